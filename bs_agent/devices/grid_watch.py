"""Whether a real site has its grid, by its sensor and by the outages that were announced."""

import math

import numpy as np

from bs_agent.devices.sensors import SiteSensors
from heliocell.control.station.energy.outage_history import OutageHistory
from heliocell.model.site.grid import Grid

# The relay is on the battery from this long before an outage to as long after it, as clocks differ
# and a grid that has just returned may fail again.
_MARGIN_S = 120
_LOOKS_S = np.linspace(-_MARGIN_S, _MARGIN_S, 9)


class GridWatch:
    def __init__(self, sensors: SiteSensors, history: OutageHistory) -> None:
        self._sensors, self._history = sensors, history
        self.measured: bool | None = None
        self.has_seen_grid = np.zeros(1)  # An array, for a checkpoint.
        self.price_per_kwh = 0.0
        self.is_outage_near = False  # one that was announced
        self._is_announced_up = True
        self._looked_at_s = self._lost_at = self._now = -math.inf

    @property
    def has_grid(self) -> bool:
        return self._is_announced_up if self.measured is None else self.measured

    @property
    def must_avoid_grid(self) -> bool:
        return self.is_outage_near or self._now - self._lost_at < _MARGIN_S

    def read(self, now: float, clock_s: float, grid: Grid) -> None:
        """`now` is steady, and `clock_s` is the site's standard time."""
        if clock_s // 1 != self._looked_at_s:
            self._looked_at_s, is_up = clock_s // 1, grid.is_up(clock_s + _LOOKS_S)
            self.is_outage_near = not is_up.all()
            self._is_announced_up = is_up.item(len(is_up) // 2)
            self.price_per_kwh = grid.price_per_kwh(np.array([clock_s])).item()
        self.measured, self._now = self._sensors.has_grid(now), now
        # An inverter that was never wired to the grid must not pass for an endless outage.
        self.has_seen_grid[0] = self.has_seen_grid[0] or bool(self.measured)
        if not (self._sensors.is_grid_asked_for or self.has_seen_grid[0]):
            self.measured = None
        if self.measured is False or (self.measured is None and self._history.is_grid_lost):
            self._lost_at = now
