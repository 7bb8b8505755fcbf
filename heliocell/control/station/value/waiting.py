"""Rules for waiting, and the agent part that follows one."""

from abc import ABC, abstractmethod

import numpy as np

from heliocell.control.interfaces import Agent, Cells, Experience, Report
from heliocell.control.offers import Offer, Situation
from heliocell.model.network import Network
from heliocell.support.arrays import Ints


class WaitingRule(ABC):
    """Says when one station sleeps, and what its packets are worth while it is awake."""

    def __init__(self, network: Network, station: int) -> None:
        self.network, self.station, self.users = network, station, network.users_of(station)
        self.power = network.power_states[station]
        self.price_share = 1.0  # what energy costs now, as a share of the grid's dearest

    @abstractmethod
    def offer(self, now: Situation) -> Offer:
        """For every slot. A sleeping station cannot send, and is woken by `holding(now, AWAKE)`."""

    def planned_wait_slots(self) -> float | None:
        return None

    def holding(self, now: Situation, rest: int) -> Offer:
        """An offer to send nothing."""
        nothing = [0.0] * len(now.queues)
        return Offer(nothing, nothing, 0.0, rest)


class RuleAgent(Agent):
    """Its offers take the place of a report."""

    def __init__(self, cells: Cells, rule: type[WaitingRule]) -> None:
        super().__init__(cells)
        stations = range(cells.stations.start, cells.stations.stop)
        self._rules = [rule(cells.network, b) for b in stations]

    def offer(self, station: int, now: Situation) -> Offer:
        return self._rules[station].offer(now)

    def follow_energy_price(self, station: int, share: float) -> None:
        self._rules[station].price_share = share

    def planned_wait_slots(self, station: int) -> float | None:
        return self._rules[station].planned_wait_slots()

    def report(self, battery: Ints, queues: Ints) -> Report:
        weight = np.zeros(len(queues))
        return Report(np.zeros(len(battery)), weight, weight)

    def learn_from(self, seen: Experience, slot_ms: float) -> None:
        """A rule learns as it offers."""
