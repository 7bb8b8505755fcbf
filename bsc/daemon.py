"""The BSC's daemon: its core, with a stream from each agent and one to each CM."""

from functools import partial

from bsc.inspection import explanation, pattern_view
from heliocell.control.messages import Announcement, Message, Node
from heliocell.control.network.core import NetworkCore
from heliocell.control.policies.warm_up import warm_bsc
from heliocell.runtime.changes import describe
from heliocell.runtime.tier_daemon import TierDaemon
from heliocell.scenario.schema import Scenario
from heliocell.wire.frames import read_bid, write_announcement
from heliocell.wire.roster import Roster
from heliocell.wire.shapes import StationShape
from heliocell.wire.v1.backhaul_pb2 import Frame
from heliocell.wire.v1.changes_pb2 import Change, ChangeRequest

# The slot after the last one decided may be under way, so a change waits for the one after that.
_NOTICE_SLOTS = 1


class BscDaemon(TierDaemon[NetworkCore]):
    def __init__(self, scenario: Scenario) -> None:
        roster = Roster(scenario)
        super().__init__(scenario, roster, roster.bsc)
        network = self.network
        warm_bsc(network)
        self.core = core = NetworkCore(self.policy, network, self._send, self.begin_slot)
        for b, agent in enumerate(roster.agents):
            self.accept_from(agent, partial(self._receive_bid, StationShape.of(network, b)))
        self._cms = [self.accept_from(cm, lambda frame: None) for cm in roster.cms]
        self.views["Pattern"] = lambda request: pattern_view(core.snapshot(), network)
        self.views["Explanation"] = lambda request: explanation(
            core.snapshot(), network, self.policy_name, request.station
        )
        self.actions["Apply"] = self._apply

    def adopt_policy(self) -> None:
        self.core.adopt(self.policy)

    def _receive_bid(self, shape: StationShape, frame: Frame) -> None:
        self.deliver(read_bid(frame, shape, at_cm=False))

    def _send(self, cm: Node, message: Message) -> None:
        assert isinstance(message, Announcement)
        self._cms[cm.number].send(write_announcement(message))

    async def _apply(self, request: ChangeRequest, by: str) -> Change:
        what = describe(request, self.network)
        return self.changes.record(by, self.run, self.slots_done + _NOTICE_SLOTS, what, request)
