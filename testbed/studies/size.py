"""Panel against battery: what each pair of sizes buys from the grid, pays, and spends dark."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from heliocell.analysis.sizing import PRICE_SHARES, Size, SizingJob, measure_load_w, run_sizes
from heliocell.model.site.sites import SiteCounts
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Floats
from testbed.studies.workers import Workers

# More sizes in a job would no longer fit a processor's cache.
SIZES_PER_JOB = 50
USUAL_COUNT = 10
# The usual sizes go up to these multiples of a station's mean load in watts.
_MOST_WP_PER_W, _MOST_WH_PER_W = 25, 60
_ENERGIES = ("load", "harvest", "spilled", "grid")

Row = dict[str, Any]


class HardwarePrices(NamedTuple):
    per_wp: float
    per_wh: float
    years: float  # of bills, to add to them


class SizeLimits(NamedTuple):
    """What a pair must keep to. None is no limit."""

    dark_hours: float | None
    availability: float | None

    def allow(self, row: Row) -> bool:
        is_lit = self.dark_hours is None or row["dark_hours"] <= self.dark_hours + 1e-6
        return is_lit and bool(row["availability"] >= (self.availability or 0) - 1e-9)


def measure_loads_w(scenario: Scenario, days: int, workers: Workers) -> Floats:
    """[B, PRICE_SHARES, hours of the day]"""
    return np.stack(workers.map(partial(measure_load_w, scenario, days), PRICE_SHARES), axis=1)


def sizes_to_try(loads_w: Floats, panels: list[float], batteries: list[float]) -> list[Size]:
    """Where none are given, round sizes that suit these stations' mean load."""
    mean_w = max(float(loads_w[:, -1].mean()), 1)

    def usual(most_per_w: float) -> list[float]:
        step = float(f"{most_per_w * mean_w / USUAL_COUNT:.1g}")
        return [n * step for n in range(1, USUAL_COUNT + 1)]

    panels, batteries = panels or usual(_MOST_WP_PER_W), batteries or usual(_MOST_WH_PER_W)
    return [Size(panel, battery) for panel in panels for battery in batteries]


def rows_by_station(
    scenario: Scenario, loads_w: Floats, sizes: list[list[Size]], days: int, workers: Workers
) -> list[list[Row]]:
    """For each station, a row for each of its sizes. All have as many."""
    jobs = [
        SizingJob(scenario, b, load_w, own[first : first + SIZES_PER_JOB], days)
        for b, (load_w, own) in enumerate(zip(loads_w, sizes, strict=True))
        for first in range(0, len(own), SIZES_PER_JOB)
    ]
    totals = SiteCounts(*np.hstack(workers.map(run_sizes, jobs)).reshape(-1, *np.shape(sizes)[:2]))

    def row(b: int, n: int) -> Row:
        kwh = {f"{name}_kwh": getattr(totals, f"{name}_wh").item(b, n) / 1000 for name in _ENERGIES}
        dark_hours = totals.dark_hours.item(b, n)
        own = {"bill": totals.bill.item(b, n), "dark_hours": dark_hours}
        return sizes[b][n]._asdict() | kwh | own | {"availability": 1 - dark_hours / (24 * days)}

    return [[row(b, n) for n in range(len(own))] for b, own in enumerate(sizes)]


def with_costs(rows: list[Row], prices: HardwarePrices, days: int) -> list[Row]:
    """The total is the hardware and its years of bills. Nothing is discounted."""
    costed = []
    for row in rows:
        hardware = row["panel_wp"] * prices.per_wp + row["battery_wh"] * prices.per_wh
        bills = row["bill"] * prices.years * 365 / days
        costed.append(row | {"hardware_cost": hardware, "total_cost": hardware + bills})
    return costed


def summed(by_station: list[list[Row]]) -> list[Row]:
    """Where every station has the same sizes. The availability is that of the worst."""

    def combined(key: str, rows: tuple[Row, ...]) -> Any:
        values = [row[key] for row in rows]
        return min(values) if key in (*Size._fields, "availability") else sum(values)

    return [{key: combined(key, rows) for key in rows[0]} for rows in zip(*by_station, strict=True)]


def best_of(rows: list[Row], limits: SizeLimits) -> Row | None:
    """The cheapest that keeps the limits. With no prices, the one with the fewest Wp plus Wh."""
    return min(
        filter(limits.allow, rows),
        key=lambda row: row.get("total_cost", row["panel_wp"] + row["battery_wh"]),
        default=None,
    )
