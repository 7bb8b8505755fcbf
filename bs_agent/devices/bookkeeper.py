"""Keeps a real site's books: it works out what fed the load that the meter shows."""

import numpy as np

from bs_agent.devices.books import LoadReading, MeasuredBooks, SiteState
from bs_agent.devices.grid_watch import GridWatch
from bs_agent.devices.site import PlainSite
from heliocell.model.site.grid import Grid
from heliocell.model.site.measured import BooksReport

# A site that draws less than this has no power.
_LEAST_LIT_W = 1.0
_PRICES_SAMPLED = 1000


class Bookkeeper:
    def __init__(self, hardware: PlainSite, watch: GridWatch, battery_wh: float) -> None:
        self.books = MeasuredBooks()
        self._hardware, self._watch, self._battery_wh = hardware, watch, battery_wh
        self._has_resumed = False

    def tick(
        self, now: float, unix_s: float, elapsed_s: float, modelled_w: float, grid: Grid
    ) -> None:
        load = self._hardware.sensors.read_load(now)
        state = self._state(now, load, modelled_w, grid.settings.connected)
        if not self._has_resumed and (left_s := self.books.kept_until_unix_s):
            self._book_absence(left_s, unix_s, state, grid)
        self._has_resumed = True
        self.books.add(unix_s, elapsed_s / 3600, state, load)

    def report(self, grid: Grid) -> BooksReport | None:
        """None until the books have begun."""
        books, battery, watch = self.books, self._hardware.battery, self._watch
        if not self._has_resumed:
            return None
        unix_s, percent = np.array([books.kept_until_unix_s]), battery.soc_percent
        return BooksReport(
            began_unix_s=books.began_unix_s,
            totals=books.totals,
            measures_grid=watch.measured is not None,
            unix_s=unix_s.item(),
            utc_offset_s=round((grid.zone.wall_s(grid.zone.from_utc_s(unix_s)) - unix_s).item()),
            price_per_kwh=watch.price_per_kwh,
            has_grid=watch.has_grid,
            stored_wh=None if percent is None else self._battery_wh * percent / 100,
            soc_percent=percent,
            knows_harvest=battery.harvest.watts is not None,
        )

    def _state(
        self, now: float, load: LoadReading, modelled_w: float, is_connected: bool
    ) -> SiteState:
        relay, battery, watch = self._hardware.relay, self._hardware.battery, self._watch
        harvest_w = battery.harvest.watts or 0.0
        if relay:
            is_confirmed = (state := relay.state(now)) is not None
            needs_grid = float(not (state if is_confirmed else relay.last_reported))
        else:  # It is taken to use its battery first, and then the grid for what the sun lacks.
            load_w = load.watts or self.books.recent_w or modelled_w
            needs_grid = max(1 - harvest_w / (load_w or 1), 0) * (not battery.spare_percent)
        is_dark = not watch.has_grid and self._is_cut_off(load, bool(needs_grid))
        # A site that its relay puts on the grid is lit only if a listed outage did not come.
        may_have_grid = watch.has_grid or bool(relay and watch.measured is None and is_connected)
        grid_share = needs_grid if may_have_grid else 0.0
        return SiteState(
            watch.has_grid, is_dark, grid_share, watch.price_per_kwh, modelled_w, harvest_w
        )

    def _is_cut_off(self, load: LoadReading, needs_grid: bool) -> bool:
        """While there is no grid. A meter that the site powers falls silent only after a while."""
        if needs_grid and self._hardware.relay and self._watch.measured is False:
            return True
        if load.watts is not None:
            return load.watts < _LEAST_LIT_W
        return needs_grid and not (load.count_wh is not None and self.books.is_counter_rising)

    def _book_absence(self, left_s: float, unix_s: float, state: SiteState, grid: Grid) -> None:
        """An agent that stops leaves its relay on the grid."""
        times_s = grid.zone.from_utc_s(np.linspace(left_s, unix_s, _PRICES_SAMPLED))
        away = state._replace(
            has_grid=True,
            is_dark=False,
            grid_share=1.0 if self._hardware.relay else state.grid_share,
            price_per_kwh=float(grid.price_per_kwh(times_s).mean()),
            harvest_w=0.0,
        )
        self.books.add(unix_s, max(unix_s - left_s, 0) / 3600, away, LoadReading())
