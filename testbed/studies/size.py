"""Panel against battery: what each pair of sizes buys from the grid, pays, and spends dark."""

from functools import partial
from typing import Any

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


def measure_loads_w(scenario: Scenario, workers: Workers) -> Floats:
    """[B, PRICE_SHARES, hours of the day]"""
    return np.stack(workers.map(partial(measure_load_w, scenario), PRICE_SHARES), axis=1)


def usual_sizes(loads_w: Floats) -> tuple[list[float], list[float]]:
    """Round sizes of panel and of battery, to suit the load."""
    mean_w = max(float(loads_w[:, -1].mean()), 1)
    panel, battery = (
        float(f"{most * mean_w / USUAL_COUNT:.1g}") for most in (_MOST_WP_PER_W, _MOST_WH_PER_W)
    )
    steps = range(1, USUAL_COUNT + 1)
    return [n * panel for n in steps], [n * battery for n in steps]


def size_rows(
    scenario: Scenario, loads_w: Floats, sizes: list[Size], days: int, workers: Workers
) -> list[dict[str, Any]]:
    """A row for each size, which every station has. Figures are sums over the stations."""
    jobs = [
        SizingJob(scenario, b, load_w, sizes[first : first + SIZES_PER_JOB], days)
        for b, load_w in enumerate(loads_w)
        for first in range(0, len(sizes), SIZES_PER_JOB)
    ]
    by_station = np.hstack(workers.map(run_sizes, jobs)).reshape(-1, len(loads_w), len(sizes))
    totals = SiteCounts(*by_station.sum(axis=1))
    return [
        size._asdict()
        | {
            f"{name}_kwh": getattr(totals, f"{name}_wh").item(n) / 1000
            for name in ("load", "harvest", "spilled", "grid")
        }
        | {"bill": totals.bill.item(n), "dark_hours": totals.dark_hours.item(n)}
        for n, size in enumerate(sizes)
    ]


def with_costs(
    rows: list[dict[str, Any]], per_wp: float, per_wh: float, years: float, stations: int, days: int
) -> list[dict[str, Any]]:
    """The total is the hardware and its years of bills. Nothing is discounted."""
    costed = []
    for row in rows:
        one = row["panel_wp"] * per_wp + row["battery_wh"] * per_wh
        bills = row["bill"] * years * 365 / days
        costed.append(row | {"hardware_cost": stations * one, "total_cost": stations * one + bills})
    return costed


def cheapest(rows: list[dict[str, Any]], most_dark_hours: float) -> dict[str, Any] | None:
    allowed = [row for row in rows if row["dark_hours"] <= most_dark_hours + 1e-6]
    return min(allowed, key=lambda row: row["total_cost"], default=None)
