"""A battery as learners see it: unit by unit if it is small, and else as a few levels."""

from bisect import bisect_left

import numpy as np

from heliocell.support.arrays import Floats, Ints

LARGEST_EXACT_BATTERY = 32
COARSE_LEVELS = 12


def level_units(capacity: int) -> Ints:
    """The charge that each level stands for.

    Coarse levels are spaced geometrically: a unit matters most when the battery is nearly empty.
    """
    if capacity <= LARGEST_EXACT_BATTERY:
        return np.arange(capacity + 1)
    spaced = np.geomspace(1, capacity, COARSE_LEVELS - 1).round().astype(np.int64)
    return np.unique(np.append(spaced, 0))


class BatteryLevels:
    """Levels for several batteries, padded to the same number L.

    Between two levels a table is interpolated. So one unit moves the battery to the next level
    with probability one over the units between them.
    """

    def __init__(self, capacity: Ints) -> None:
        each = [level_units(int(size)) for size in capacity]
        self.count = max(map(len, each))
        self.exact = bool((capacity <= LARGEST_EXACT_BATTERY).all())
        self.units = np.array([np.pad(u, (0, self.count - len(u)), "edge") for u in each])
        self._capacity = capacity[:, None]
        self._top = np.array([len(units) - 1 for units in each])
        self._gap = np.diff(self.units, axis=1, append=self._capacity).clip(min=1)
        self._midpoints = self.units + self._gap / 2
        self._first_midpoints: list[float] = self._midpoints[0].tolist()
        self._below = np.maximum(np.arange(self.count) - 1, 0)
        self._fall = (1 / self._gap[:, self._below])[:, :, None]

    def level(self, battery: Ints) -> Ints:
        """The nearest level to each charge."""
        nearest = battery if self.exact else (battery[:, None] > self._midpoints).sum(axis=1)
        level: Ints = np.minimum(nearest, self._top)
        return level

    def level_of_one(self, battery: int) -> int:
        """`level`, where there is one battery."""
        return min(bisect_left(self._first_midpoints, battery), self.count - 1)

    def after_use(self, table: Floats) -> Floats:
        """X(E⁻) for a table X of shape [..., batteries, L, any]."""
        lower = table.take(self._below, axis=-2)
        return lower if self.exact else lower * self._fall + table * (1 - self._fall)

    def after_harvest(self, harvest: Ints) -> tuple[Ints, Floats | None]:
        """The level at or below each level's new charge, and the chance of being one above it."""
        charge = np.minimum(self.units + harvest[:, None], self._capacity)
        if self.exact:
            return charge, None
        level = (self.units[:, None, :] <= charge[:, :, None]).sum(axis=2) - 1
        level = np.minimum(level, self._top[:, None])
        rows = np.arange(len(level))[:, None]
        return level, (charge - self.units[rows, level]) / self._gap[rows, level]
