"""agents --bids--> BSC --pattern and tolls--> CMs."""

from functools import partial

from bsc import inspection
from heliocell.control.held_pattern import HeldPattern
from heliocell.control.interfaces import Pattern
from heliocell.control.policies.warm_up import warm_bsc
from heliocell.runtime.daemon import Daemon
from heliocell.runtime.rounds import Rounds
from heliocell.scenario.schema import Scenario
from heliocell.wire.bids import BidBook
from heliocell.wire.roster import Roster
from heliocell.wire.v1.backhaul_pb2 import Frame, OnOffPattern


class BscDaemon(Daemon):
    def __init__(self, scenario: Scenario) -> None:
        roster = Roster(scenario)
        super().__init__(scenario, roster, roster.bsc)
        warm_bsc(self.policy, self.network)
        self.adopt_policy()
        self._bids = BidBook(self.network)
        self.rounds = Rounds(self.waiter)
        for b, agent in enumerate(roster.agents):
            self.rounds.agents[b] = self.accept_from(agent, partial(self._receive_bid, b))
        self._cms = [
            (self.accept_from(cm, lambda frame: None), self.network.cluster_users(c))
            for c, cm in enumerate(roster.cms)
        ]
        self.views["Pattern"] = partial(inspection.pattern_view, self)
        self.views["Explanation"] = partial(inspection.explanation, self)
        self.actions["Apply"] = partial(inspection.apply, self)

    def adopt_policy(self) -> None:
        self.chooser = HeldPattern(self.policy.bsc(self.network), self.network.control.dtx_period)
        self.pattern: Pattern | None = None

    async def main_loop(self) -> None:
        while True:
            header = await self.rounds.next()
            if self.begin_slot(header.run, header.slot):
                self.chooser.release()
            for b, agent in self.rounds.agents.items():
                if b not in self.rounds.present and not agent.alive:
                    self._bids.withdraw(b)
            self.pattern = self.chooser.choose(self.slot, self._bids.report)
            self._announce(self.pattern)
            self.slots_done = self.slot + 1

    def _receive_bid(self, station: int, frame: Frame) -> None:
        self._bids.enter(station, frame.bid)
        self.rounds.add(station, frame)

    def _announce(self, pattern: Pattern) -> None:
        on, idle = pattern.on.tobytes(), b"" if pattern.idle is None else pattern.idle.tobytes()
        for cm, users in self._cms:
            body = OnOffPattern(on=on, idle=idle, tolls=pattern.toll[users].tolist())
            cm.send(Frame(run=self.run, slot=self.slot, pattern=body))
