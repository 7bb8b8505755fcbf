"""Writes a row of CSV, in watts, for every quarter of an hour of the sites' day.

That is the emulated day, unless every site is real and one has a meter. What is unknown is empty.

`site.csv` has each row's first `slot`, `local_time`, `hours`, `grid_price_per_kwh`, `has_grid`
and `bill`: the stations' mean price, whether all have a grid, and their sum. Each station has its
own of those three, its `dark_hours`, its mean `harvest_w`, `load_w`, `grid_w` and `unserved_w`, and
its `charge_percent` at the row's start. A real site with a meter also has `modelled_w` and
`gap_hours`, and `wall_time` then dates each row.
"""

from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from heliocell.model.site.measured import BooksReport, MeasuredTotals
from heliocell.model.site.sites import EmulatedSites, SiteCounts
from heliocell.model.site.steps import DaySteps
from heliocell.results.row_file import RowFile
from heliocell.results.site import wall_time
from heliocell.support.arrays import Floats
from heliocell.support.errors import Note

_OF_THE_GRID = ("grid_price_per_kwh", "has_grid", "bill")
_WATTS = ("harvest_w", "load_w", "grid_w", "unserved_w")
_PER_STATION = (*_WATTS, "charge_percent", *_OF_THE_GRID, "dark_hours")
_PER_METER = ("modelled_w", "gap_hours")
_WALL_STEP_S = 900

Cells = dict[str, float | None]


class _Mark(NamedTuple):
    """How things stood between two slots."""

    slot: int
    counts: Floats
    stored_wh: Floats
    measured: dict[int, tuple[MeasuredTotals, BooksReport]]
    wall_time: datetime | None  # of the latest report


class SiteTrace:
    def __init__(self, path: Path, sites: EmulatedSites, stations: list[str], note: Note) -> None:
        self._sites, self._steps = sites, DaySteps(sites.slot_s)
        self._goes_by_wall_clock = bool(sites.metered and not sites.is_emulated.any())
        titles = ["slot", "local_time", "hours", *_OF_THE_GRID]
        titles += [f"{kind}.{name}" for kind in _PER_STATION for name in stations]
        titles += [f"{kind}.{stations[b]}" for kind in _PER_METER for b in sites.metered]
        self._file = RowFile(path, titles + ["wall_time"] * bool(sites.metered), note)
        self._slots_done = 0
        self._start, self._step = self._mark(), self._present_step()

    def add(self, slots_done: int) -> None:
        """Call it after each slot."""
        self._slots_done = slots_done
        if (step := self._present_step()) != self._step:
            self._end_row()
            self._step = step

    def close(self) -> None:
        if self._slots_done > self._start.slot:
            self._end_row()
        self._file.close()

    def _present_step(self) -> int | None:
        sites = self._sites
        if not self._goes_by_wall_clock:
            return self._steps.step_of(sites.clock_s(self._slots_done))
        return max(
            (int(b.latest.unix_s // _WALL_STEP_S) for b in sites.measured.values()), default=None
        )

    def _mark(self) -> _Mark:
        sites = self._sites
        measured = {b: (books.totals, books.latest) for b, books in sites.measured.items()}
        latest = max((wall_time(report) for _, report in measured.values()), default=None)
        return _Mark(self._slots_done, np.array(sites.counts), sites.stored_wh, measured, latest)

    def _end_row(self) -> None:
        start, end, sites = self._start, self._mark(), self._sites
        self._start, wall = end, start.wall_time or end.wall_time
        time = sites.zone.wall_time(sites.clock_s(start.slot))
        hours = (end.slot - start.slot) * sites.slot_s / 3600
        cells = self._emulated_cells(start, end, hours)
        cells |= {b: self._measured_cells(b, start, end) for b in end.measured}
        if self._goes_by_wall_clock:
            if not (start.wall_time and end.wall_time):
                return
            time, hours = start.wall_time, (end.wall_time - start.wall_time).total_seconds() / 3600
        stations = range(len(sites.settings))
        figures = [hours, *_over_all_sites(list(cells.values()))]
        figures += [cells.get(b, {}).get(kind) for kind in _PER_STATION for b in stations]
        figures += [cells.get(b, {}).get(kind) for kind in _PER_METER for b in sites.metered]
        row = [
            start.slot,
            f"{time:%m-%d %H:%M}",
            *("" if x is None else f"{x:.6g}" for x in figures),
        ]
        dated = [wall.isoformat(timespec="seconds") if wall else ""] * bool(sites.metered)
        self._file.write([row + dated])

    def _emulated_cells(self, start: _Mark, end: _Mark, hours: float) -> dict[int, Cells]:
        sites, rise = self._sites, SiteCounts(*(end.counts - start.counts))
        middle_s = np.array([sites.clock_s((start.slot + end.slot) / 2)])
        capacity_wh = np.array([site.battery_wh for site in sites.settings])
        columns = {
            "harvest_w": rise.harvest_wh / hours,
            "load_w": rise.load_wh / hours,
            "grid_w": rise.grid_wh / hours,
            "unserved_w": rise.unserved_wh / hours,
            "charge_percent": 100 * start.stored_wh / capacity_wh.clip(min=1e-9),
            "grid_price_per_kwh": sites.grids.price_per_kwh(middle_s)[0],
            "has_grid": sites.has_grid((start.slot + end.slot) // 2),
            "bill": rise.bill,
            "dark_hours": rise.dark_hours,
        }
        emulated = np.flatnonzero(sites.is_emulated).tolist()
        return {b: {kind: each.item(b) for kind, each in columns.items()} for b in emulated}

    def _measured_cells(self, b: int, start: _Mark, end: _Mark) -> Cells:
        (totals, report), before = end.measured[b], start.measured.get(b)
        rise, first = (totals.since(before[0]), before[1]) if before else (totals, report)
        if rise.hours <= 0:
            return {}
        load_w, knows_grid = rise.load_w, report.measures_grid or rise.knows_load
        return {
            "harvest_w": 1000 * rise.harvest_kwh / rise.hours if report.knows_harvest else None,
            "load_w": load_w,
            "grid_w": load_w and load_w * rise.grid_kwh / rise.load_kwh,
            "charge_percent": first.soc_percent,
            "grid_price_per_kwh": first.price_per_kwh,
            "has_grid": rise.outage_hours < rise.hours / 2 if knows_grid else None,
            "bill": rise.bill if rise.knows_load else None,
            "dark_hours": rise.dark_hours if knows_grid else None,
            "modelled_w": rise.mean_w(rise.modelled_kwh),
            "gap_hours": rise.gap_hours,
        }


def _over_all_sites(sites: list[Cells]) -> list[float | None]:
    """The mean price, whether all have a grid, and the whole bill."""
    prices, grids, bills = (
        [value for cells in sites if (value := cells.get(kind)) is not None]
        for kind in _OF_THE_GRID
    )
    mean_price = sum(prices) / len(prices) if prices else None
    return [mean_price, min(grids, default=None), sum(bills) if bills else None]
