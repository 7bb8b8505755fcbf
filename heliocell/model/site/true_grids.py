"""The emulated sites' grids as they really are, with the outages that nobody announced."""

import numpy as np

from heliocell.model.site.failures import failures_of
from heliocell.model.site.grid import Grid
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Bools, Floats


class TrueGrids:
    """Arrays are [times, B]. A real site's grid is not modelled: it is free, and always up."""

    def __init__(self, scenario: Scenario, start_s: float) -> None:
        self._count = len(scenario.stations)
        emulated = [b for b, station in enumerate(scenario.stations) if not station.telemetry]
        sharing = [b for b in emulated if not scenario.stations[b].grid]
        groups = [sharing] * bool(sharing) + [[b] for b in emulated if scenario.stations[b].grid]
        self._groups = [
            (group, Grid(scenario, group[0]), failures_of(scenario, group[0], start_s))
            for group in groups
        ]
        self.is_connected = np.array([scenario.grid_of(b).connected for b in range(self._count)])

    def price_per_kwh(self, times_s: Floats) -> Floats:
        prices = np.zeros((len(times_s), self._count))
        for stations, grid, _ in self._groups:
            prices[:, stations] = grid.price_per_kwh(times_s)[:, None]
        return prices

    def is_up(self, times_s: Floats) -> Bools:
        is_up = np.ones((len(times_s), self._count), np.bool_)
        for stations, grid, failures in self._groups:
            is_up[:, stations] = (grid.is_up(times_s) & ~failures.is_down(times_s))[:, None]
        return is_up
