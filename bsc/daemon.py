"""The BSC's daemon in the cluster loop."""

from bsc.inspection import explanation, pattern_view
from bsc.links import BscLinks
from bsc.slot_view import BscSlots
from heliocell.control.interfaces import goes_by_prices_when_late
from heliocell.control.network.core import NetworkCore
from heliocell.control.policies.warm_up import warm_bsc
from heliocell.runtime.tier_daemon import TierDaemon
from heliocell.scenario.schema import Scenario
from heliocell.wire.roster import Roster
from heliocell.wire.v1.changes_pb2 import Change, ChangeRequest
from heliocell.wire.v1.inspect_pb2 import Explanation, StationRequest

# The slot after the last one decided may be under way, so a change waits for the one after that.
_NOTICE_SLOTS = 1


class BscDaemon(TierDaemon[NetworkCore]):
    def __init__(self, scenario: Scenario) -> None:
        roster = Roster(scenario)
        super().__init__(scenario, roster, roster.bsc)
        network = self.network
        warm_bsc(network)
        self.core = core = NetworkCore(self.policy, network, BscLinks(self).send, self.begin_slot)
        self.views["Pattern"] = lambda request: pattern_view(core.snapshot(), network)
        self.views["Explanation"] = self._explain
        self.views["Slot"] = BscSlots(self).view
        self.actions["Apply"] = self._apply

    def adopt_policy(self) -> None:
        self.core.adopt(self.policy)

    def _explain(self, request: StationRequest) -> Explanation:
        last = self.core.snapshot()
        view = explanation(last, self.network, self.policy_name, request.station)
        if last and last.is_real_time and goes_by_prices_when_late(self.policy, self.network):
            view.reason += " But in real time this pattern is late, and the CM chooses by prices."
        return view

    async def _apply(self, request: ChangeRequest, by: str) -> Change:
        earliest = max(self.slots_done, self.newest_slot()) + _NOTICE_SLOTS
        return self.changes.accept(request, by, self.run, earliest)
