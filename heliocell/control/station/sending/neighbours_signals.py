"""The interference from the neighbours' signals, whose timetable a station knows."""

import numpy as np

from heliocell.model.network import Derived, Network


class NeighboursSignals:
    """It takes them to have their usual period, which includes any longer one."""

    def __init__(self, network: Network, station: int) -> None:
        shares = np.array([each.signals.air_shares for each in network.power_states])
        shares[station] = 0
        # Only the gains change during a run.
        self._by_slot = Derived(network, lambda: (network.gains_at(station) @ shares).T.tolist())

    def at(self, slot: int, user: int) -> float:
        """In units of the noise."""
        by_slot: list[list[float]] = self._by_slot()
        return by_slot[slot % len(by_slot)][user]
