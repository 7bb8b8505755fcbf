"""agents --bids--> BSC --pattern and tolls--> CMs."""

from functools import partial

from heliocell.control.patterns import HeldPattern
from heliocell.control.policies import prepare
from heliocell.control.policy import Pattern
from heliocell.control.warm_up import warm_bsc
from heliocell.model.scenario import Scenario
from heliocell.wire.bids import BidBook
from heliocell.wire.daemon import Daemon
from heliocell.wire.roster import Roster
from heliocell.wire.rounds import Rounds
from heliocell.wire.v1.backhaul_pb2 import Frame, OnOffPattern


class BscDaemon(Daemon):
    def __init__(self, scenario: Scenario) -> None:
        roster = Roster(scenario)
        super().__init__(scenario, roster, roster.bsc)
        policy, network = prepare(scenario)
        warm_bsc(policy, network)
        self._chooser = HeldPattern(policy.bsc(network), network.control.dtx_period)
        self._bids = BidBook(network)
        self._rounds = Rounds(self.waiter)
        for b, agent in enumerate(roster.agents):
            self._rounds.agents[b] = self.called_by(agent, partial(self._receive_bid, b))
        self._cms = [
            (self.called_by(cm, lambda frame: None), network.cluster_users(c))
            for c, cm in enumerate(roster.cms)
        ]

    async def main_loop(self) -> None:
        while True:
            header = await self._rounds.next()
            if self.enter(header.run, header.slot):
                self._chooser.release()
            for b, agent in self._rounds.agents.items():
                if b not in self._rounds.present and not agent.alive:
                    self._bids.withdraw(b)
            self._announce(header, self._chooser.choose(self.slot, self._bids.report))

    def _receive_bid(self, station: int, frame: Frame) -> None:
        self._bids.enter(station, frame.bid)
        self._rounds.add(station, frame)

    def _announce(self, header: Frame, pattern: Pattern) -> None:
        on = pattern.on.tobytes()
        for cm, users in self._cms:
            body = OnOffPattern(on=on, tolls=pattern.toll[users].tolist())
            cm.send(Frame(run=header.run, slot=header.slot, pattern=body))
