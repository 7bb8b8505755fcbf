"""`cell` against its tuned rivals on `village`, what each of its parts earns, and conserving."""

from concurrent.futures import ProcessPoolExecutor
from statistics import fmean
from unittest.mock import patch

from benchmarks.row import Row
from heliocell import load_scenario, simulate
from heliocell.analysis.confidence import half_width
from heliocell.control.station.sending.sender import Sender
from heliocell.model.site.grid import Grid
from tests.support.processes import heliocell_json
from tests.support.sites import CONSERVE, NIGHTLY_OUTAGE, ONE_CELL

SEEDS = range(1, 6)
SEASONS = {"December": "12-07 00:00", "June": "06-07 00:00"}
FIGURES = (
    "mean_delay_ms",
    "mean_w",
    "equal_charge_bill",
    "dark_hours",
    "w_above_cell_percent",
    "bill_above_cell_percent",
)
AT_20_MS = {"cost.delay_limit_ms": 20, "cost.weight": 0, "site.conserve": None}
ALIGNED = {"radio.signal_offsets": "aligned"}
# Each takes one thing away from `cell`: its keys, and whether the neighbours' prices reach it.
WITHOUT = {
    "sleep": ({"site.power.sleep": []}, True),
    "batching (at-once)": ({"control.policy": "at-once"}, True),
    "the neighbours' prices": ({}, False),
    "staggered signals": (ALIGNED, True),
    "prices and staggered signals": (ALIGNED, False),
    "the planner": ({"site.dispatch": "battery-first"}, True),
}


def mean_row(name, values, unit=""):
    return Row(name, fmean(values), unit, give_or_take=half_width(values))


def against_rivals(folder):
    for season, start in SEASONS.items():
        arguments = ["--delay-ms", "5,20,50", "--seeds", len(SEEDS), "--out", folder / season]
        report = heliocell_json(
            "compare", "village", "--set", f"energy.start={start}", *arguments, timeout=7200
        )
        for point in report["curve"]:
            name = f"{season}, {point['delay_limit_ms']:g} ms, {point['policy']} {point['tuned']}"
            for figure in FIGURES:
                if point[figure] is not None:
                    yield Row(
                        f"{name}: {figure}", point[figure], give_or_take=point[f"{figure}_ci95"]
                    )


def week(keys, has_prices, seed):
    with patch.object(Sender, "take", Sender.take if has_prices else lambda *_: None):
        result = simulate("village", seed=seed, overrides=AT_20_MS | keys)
    site, usual_per_kwh = result.site, Grid(load_scenario("village")).usual_per_kwh
    bill = site["bill"] + usual_per_kwh * (site["start_kwh"] - site["stored_kwh"])
    return {
        "W": site["load_w"],
        "bill": bill,
        "ms": result.mean_delay_ms,
        "dark h": site["dark_hours"],
    }


def parts(pool):
    cases = {"nothing": ({}, True)} | WITHOUT
    jobs = {
        name: [pool.submit(week, *case, seed) for seed in SEEDS] for name, case in cases.items()
    }
    whole = [job.result() for job in jobs["nothing"]]
    for name in cases:
        weeks = [job.result() for job in jobs[name]]
        for figure in whole[0]:
            yield mean_row(f"without {name}: {figure}", [each[figure] for each in weeks])
        for figure in ("W", "bill"):
            rises = [100 * (a[figure] / b[figure] - 1) for a, b in zip(weeks, whole, strict=True)]
            yield mean_row(f"without {name}: more {figure}", rises, "%")


def nights(keys, seed):
    return simulate(ONE_CELL, slots=40_320, seed=seed, overrides=NIGHTLY_OUTAGE | keys)


def conserving(pool):
    cases = {
        "never conserving": {},
        "conserving": CONSERVE,
        "cycle, conserving": CONSERVE
        | {"control.policy": "cycle", "control.cycle_ms": 20, "control.on_ms": 5},
        "a battery that suffices": CONSERVE | {"site.battery_wh": 2000},
    }
    for name, keys in cases.items():
        results = list(pool.map(nights, [keys] * len(SEEDS), SEEDS))
        for figure in ("dark_hours", "conserve_hours"):
            yield mean_row(f"{name}: {figure}", [each.site[figure] for each in results], "h")
        yield mean_row(f"{name}: delay", [each.mean_delay_ms for each in results], "ms")
        yield mean_row(f"{name}: loss", [100 * each.loss_rate for each in results], "%")


def measure(folder):
    yield from against_rivals(folder)
    with ProcessPoolExecutor() as pool:
        yield from parts(pool)
        yield from conserving(pool)
