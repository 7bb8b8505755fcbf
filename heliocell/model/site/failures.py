"""The outages that come without warning. Only the emulated world knows of them."""

from typing import Protocol

import numpy as np

from heliocell.model.site.grid import listed_outages
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.grid import HOURS_A_WEEK, RandomOutages
from heliocell.support.arrays import Bools, Floats
from heliocell.support.random_streams import Stream, generator

# Draws are made in blocks of one size, so they do not depend on how far ahead anyone looks.
_OUTAGES_A_DRAW = 64


class Failures(Protocol):
    def is_down(self, times_s: Floats) -> Bools:
        """At these standard times."""


def failures_of(scenario: Scenario, station: int, start_s: float) -> Failures:
    """Stations share a grid, and fail together, unless one has `unplanned` of its own."""
    unplanned, own = scenario.grid_of(station).unplanned, scenario.stations[station].grid
    if not (isinstance(unplanned, RandomOutages) and unplanned.per_week):
        listed = unplanned if isinstance(unplanned, list) else []
        return listed_outages(scenario, station, "unplanned", listed)
    branch = station + 1 if own and own.unplanned else 0
    return RandomFailures(unplanned, start_s, generator(scenario.run.seed, Stream.OUTAGES, branch))


class RandomFailures:
    """The grid is up at the start. It then stays up, and down, for exponential times."""

    def __init__(self, outages: RandomOutages, start_s: float, rng: np.random.Generator) -> None:
        up_hours = HOURS_A_WEEK / outages.per_week - outages.mean_hours
        self._means_s, self._rng = 3600 * np.array([up_hours, outages.mean_hours]), rng
        self._changes_s = np.array([start_s])

    def is_down(self, times_s: Floats) -> Bools:
        while self._changes_s[-1] <= times_s.max():
            lengths_s = self._rng.exponential(self._means_s, (_OUTAGES_A_DRAW, 2))
            self._changes_s = np.append(self._changes_s, self._changes_s[-1] + lengths_s.cumsum())
        return np.asarray(np.searchsorted(self._changes_s[1:], times_s, "right") % 2 == 1)
