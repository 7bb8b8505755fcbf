"""An agent part that makes an `Offer` for each of its stations, by one `Pacer` each."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from heliocell.control.interfaces import Agent, Cells, Experience, Report
from heliocell.control.offers import Offer, Situation
from heliocell.model.network import Network
from heliocell.model.site.power_states import PowerStates
from heliocell.support.arrays import Ints


class Pacer(ABC):
    """Says when one station sleeps, and what its packets are worth while it is awake."""

    def __init__(self, network: Network, station: int) -> None:
        self.network, self.station, self.users = network, station, network.users_of(station)
        self.draw = (
            network.draws[station]
            if network.draws
            else PowerStates.in_units(network.radio.power_levels)
        )
        self.price_share = 1.0  # of the dearest price on the grid

    @abstractmethod
    def offer(self, now: Situation) -> Offer: ...

    def planned_wait_slots(self) -> float | None:
        return None

    def holding(self, now: Situation, rest: int) -> Offer:
        """An offer to send nothing."""
        nothing = [0.0] * len(now.queues)
        return Offer(nothing, nothing, 0.0, rest)


class PacedAgent(Agent):
    def __init__(self, cells: Cells, make_pacer: Callable[[Network, int], Pacer]) -> None:
        super().__init__(cells)
        stations = range(cells.stations.start, cells.stations.stop)
        self._pacers = [make_pacer(cells.network, b) for b in stations]

    def offer(self, station: int, now: Situation) -> Offer:
        return self._pacers[station].offer(now)

    def follow_energy_price(self, station: int, share: float) -> None:
        self._pacers[station].price_share = share

    def planned_wait_slots(self, station: int) -> float | None:
        return self._pacers[station].planned_wait_slots()

    def report(self, battery: Ints, queues: Ints) -> Report:
        """Its offers take the place of this."""
        weight = np.zeros(len(queues))
        return Report(np.zeros(len(battery)), weight, weight)

    def learn_from(self, lesson: Experience, slot_ms: float) -> None:
        """A pacer learns as it offers."""
