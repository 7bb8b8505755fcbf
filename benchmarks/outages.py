"""What the planner keeps against outages without warning, and what that costs."""

from concurrent.futures import ProcessPoolExecutor
from statistics import fmean

from benchmarks.row import Row
from heliocell import Simulation, load_scenario
from heliocell.analysis.confidence import half_width
from tests.support.sites import QUIET, SOUND_GRID, TARIFF

SEEDS, WEEKS, SLOTS_A_WEEK = range(1, 6), 8, 7 * 96
SITES = {"300 Wp, 600 Wh, flat price": QUIET, "500 Wp, 1,000 Wh, dear evenings": TARIFF}
FLAKY = {"grid.unplanned": {"per_week": 4, "mean_hours": 3}}
FIRST = {"site.dispatch": "battery-first"}
# The price of the charge that a stretch leaves missing.
PRICE_PER_KWH = 0.25


def books(scenario, keys, from_week=0):
    """The dark hours, and the bill at equal final charge."""
    simulation = Simulation(load_scenario(scenario, keys | {"energy.seconds_per_slot": 900}))
    marks = []
    for weeks in (from_week, WEEKS - from_week):
        for _ in range(weeks * SLOTS_A_WEEK):
            simulation.step()
        site = simulation.result().site
        bill = site["bill"] - PRICE_PER_KWH * site["stored_kwh"]
        marks.append((site["dark_hours"], bill))
    return [after - before for before, after in zip(*marks, strict=True)]


def measure(folder):
    with ProcessPoolExecutor(2) as pool:
        for name, scenario in SITES.items():
            planned, first = (
                list(
                    pool.map(
                        books, [scenario] * len(SEEDS), [keys | {"run.seed": s} for s in SEEDS]
                    )
                )
                for keys in (FLAKY, FLAKY | FIRST)
            )
            dark = [fmean(run[0] for run in runs) for runs in (planned, first)]
            yield Row(f"{name}: dark, planned", dark[0], "h")
            yield Row(f"{name}: dark, battery first", dark[1], "h")
            yield Row(f"{name}: planned over battery first", dark[0] / dark[1], "x", 1 / 3)
            more = [100 * (a[1] / b[1] - 1) for a, b in zip(planned, first, strict=True)]
            yield Row(
                f"{name}: bill above battery first's",
                fmean(more),
                "%",
                give_or_take=half_width(more),
            )
            wary, trusting = pool.map(books, [scenario] * 2, [{}, SOUND_GRID], [1, 1])
            more = 100 * (wary[1] / trusting[1] - 1)
            yield Row(f"{name}, no outages: bill of the first guess, after a week", more, "%", 3)
            wary, trusting = pool.map(books, [scenario] * 2, [{}, SOUND_GRID])
            yield Row(
                f"{name}, no outages: the same, from the start",
                100 * (wary[1] / trusting[1] - 1),
                "%",
            )
