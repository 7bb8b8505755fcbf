"""What a station has seen lately of its arrivals, harvest and acknowledgements."""

from collections.abc import Sequence

import numpy as np

from heliocell.control.interfaces import Experience, Observation
from heliocell.support.arrays import Floats, Ints

# Harvests of this many units in a slot, or more, count as one size.
HARVEST_SIZES = 33
# The first guess counts for this many slots.
_PRIOR_SLOTS = 4.0
# Traffic drifts more slowly than sunshine, and link quality more slowly still.
_PACKET_MEMORY_FACTOR = 5
_ACK_MEMORY = 500.0


class Histogram:
    """Counts of 0, 1, ... arrivals in a slot for several sources, with old slots forgotten."""

    def __init__(self, sources: int, sizes: int, first_guess: float, memory_slots: float) -> None:
        self._memory_slots = memory_slots
        self.counts = np.zeros((sources, sizes + 1))  # The last column is the total that arrived.
        self.counts[:, 0] = _PRIOR_SLOTS * (1 - first_guess)
        self.counts[:, 1] = self.counts[:, -1] = _PRIOR_SLOTS * first_guess

    def add(self, arrivals: Ints) -> None:
        """`arrivals` is [slots, sources]. A negative figure is unknown, and teaches nothing."""
        known, sizes = arrivals >= 0, self.counts.shape[1] - 1
        self.counts *= np.maximum(1 - known.sum(axis=0) / self._memory_slots, 0)[:, None]
        np.add.at(self.counts, (np.nonzero(known)[1], np.minimum(arrivals[known], sizes - 1)), 1)
        self.counts[:, -1] += (arrivals * known).sum(axis=0)

    @property
    def chances(self) -> Floats:
        counts = self.counts[:, :-1]
        shares: Floats = counts / counts.sum(axis=1, keepdims=True)
        return shares

    @property
    def rate(self) -> Floats:
        mean: Floats = self.counts[:, -1] / self.counts[:, :-1].sum(axis=1)
        return mean


class CellStatistics:
    """Histograms for cells with the same number of users. Arrays over users are flat."""

    def __init__(self, cells: int, users: int, lengths: int, memory_slots: float) -> None:
        self._cells = cells
        first_guess = 0.5 / users
        self.packets = Histogram(
            cells * users, lengths, first_guess, _PACKET_MEMORY_FACTOR * memory_slots
        )
        self.harvest = Histogram(cells, HARVEST_SIZES, 0.5, memory_slots)
        self.acks = Histogram(cells * users, 2, 0.9, _ACK_MEMORY)
        self.toll = np.zeros(cells * users)

    def add(self, seen: Sequence[Observation | Experience], stations: Ints, users: Ints) -> None:
        arrivals, harvest, served, acked, toll = map(np.array, zip(*seen, strict=True))
        self.packets.add(arrivals[:, users])
        self.harvest.add(harvest[:, stations])
        self.acks.add(np.where(served, acked, -1)[:, users])
        self.toll[:] = toll[-1, users]
