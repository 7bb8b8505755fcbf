"""A backlog in bins: packet by packet while it is short, and then in geometric steps."""

from bisect import bisect_left

import numpy as np

from heliocell.support.arrays import Floats, Ints

# Three power states then make under 100 equations, which OpenBLAS solves without its threads.
_EXACT_BINS, _COARSE_BINS = 16, 17


class BacklogBins:
    """A backlog between two bins is in either, with the chances that keep its mean."""

    def __init__(self, most_packets: int) -> None:
        exact = np.arange(min(most_packets, _EXACT_BINS))
        coarse = np.geomspace(len(exact), most_packets, _COARSE_BINS).round()
        self.packets: Floats = np.union1d(exact, coarse)
        self.count = len(self.packets)
        self._midpoints: list[float] = ((self.packets[1:] + self.packets[:-1]) / 2).tolist()

    def nearest(self, backlog: int) -> int:
        return bisect_left(self._midpoints, backlog)

    def between(self, backlogs: Floats) -> tuple[Ints, Floats]:
        """The bin below each backlog, and the chance of being in the one above it."""
        place = np.interp(backlogs, self.packets, np.arange(self.count))
        below = np.minimum(place.astype(np.int64), self.count - 2)
        return below, place - below

    def chances(self, backlogs: Floats) -> Floats:
        """[..., bins] for each of the backlogs."""
        below, rise = self.between(backlogs.ravel())
        chances, rows = np.zeros((len(below), self.count)), np.arange(len(below))
        chances[rows, below], chances[rows, below + 1] = 1 - rise, rise
        return chances.reshape(*backlogs.shape, self.count)

    def transitions(self, size_chances: Floats) -> Floats:
        """[bins, bins] as packets arrive. Their number has these chances of being in each bin."""
        below, rise = self.between(self.packets[:, None] + self.packets)
        cells = (below + self.count * np.arange(self.count)[:, None]).ravel()
        moved = np.bincount(cells, ((1 - rise) * size_chances).ravel(), self.count**2)
        moved += np.bincount(cells + 1, (rise * size_chances).ravel(), self.count**2)
        return moved.reshape(self.count, self.count).astype(np.float64, copy=False)
