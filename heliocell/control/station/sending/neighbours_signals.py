"""The interference from the neighbours' signals, whose timetable a station knows."""

import numpy as np

from heliocell.model.network import Derived, Network


class NeighboursSignals:
    """It takes them to have their usual period, which includes any longer one."""

    def __init__(self, network: Network, station: int) -> None:
        self._network, self._station = network, station
        self._by_slot = Derived(network, self._reckon)

    def at(self, slot: int, user: int) -> float:
        """In units of the noise."""
        by_slot = self._by_slot()
        return by_slot[slot % len(by_slot)][user]

    def _reckon(self) -> list[list[float]]:
        timetables = [each.signals for each in self._network.power_states]
        shares = np.array([each.air_shares for each in timetables])
        shares[self._station] = 0
        heard: list[list[float]] = (self._network.gains_at(self._station) @ shares).T.tolist()
        return heard
