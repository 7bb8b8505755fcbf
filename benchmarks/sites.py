"""What each part of `cell` gains on `village`, there and in other weather; and `size`'s speed."""

import time
from concurrent.futures import ProcessPoolExecutor

from benchmarks.row import Row
from heliocell import load_scenario, simulate
from heliocell.analysis.delay_tuning import tune_for_delay
from tests.support.processes import heliocell, heliocell_json

FIRST, PLANNED = {"site.dispatch": "battery-first"}, {"site.dispatch": "planned"}
ONE_LEVEL = {"radio.power_levels": 1}
NO_SLEEP = {"site.power": {"preset": "3gpp-1", "full_w": 140, "sleep": []}}
# Battery first, `cell` takes stored energy to be free. So that each step shows alone, the steps
# before the battery's are taken at one price, with no panel and no battery.
GRID_ONLY = {"site.panel_wp": 0, "site.battery_wh": 0, "grid.outages": [], "run.slots": 5760}
STEPS = {
    "always-on": {"control.policy": "always-on"} | ONE_LEVEL,
    "micro sleep (at-once)": {"control.policy": "at-once"} | ONE_LEVEL,
    "batching": NO_SLEEP | ONE_LEVEL,
    "light and deep sleep": ONE_LEVEL,
    "power levels": {},
}
WEATHERS = {
    "December": {},
    "June": {"energy.start": "06-07 00:00"},
    "Sand Point": {"energy.sun": "sand-point"},
}


def run(keys):
    return simulate("village", overrides=keys)


def cases():
    tuning = load_scenario("village", {"control.policy": "cycle", "run.seed": 2})
    cycle = tune_for_delay(tuning, tuning.cost.delay_limit_ms).keys
    for name, keys in STEPS.items():
        yield f"a day on the grid, {name}", GRID_ONLY | keys
    for weather, keys in WEATHERS.items():
        yield f"{weather}, at-once, battery first", keys | FIRST | {"control.policy": "at-once"}
        yield f"{weather}, cycle {cycle}", keys | PLANNED | cycle | {"control.policy": "cycle"}
        yield f"{weather}, cell", keys
    yield "December, at-once, planned", PLANNED | {"control.policy": "at-once"}
    yield "December, cell, battery first", FIRST
    yield "December, cell, cluster loop", {"control.loop": "cluster"}


def figures(name, result):
    site = result.site
    yield Row(f"{name}: load", 1000 * site["load_kwh"] / site["hours"] / result.stations, "W")
    yield Row(f"{name}: bill", site["bill"], "")
    yield Row(f"{name}: dark", site["dark_hours"], "h")
    yield Row(f"{name}: delay", result.mean_delay_ms, "ms")
    yield Row(f"{name}: loss", 100 * result.loss_rate, "%")


def seconds(*arguments):
    started = time.monotonic()
    heliocell(*arguments)
    return time.monotonic() - started


def measure(folder):
    names, keys = zip(*cases(), strict=True)
    with ProcessPoolExecutor() as pool:
        for name, result in zip(names, pool.map(run, keys), strict=True):
            yield from figures(name, result)
    yield Row("simulate village", seconds("simulate", "village"), "s")
    yield Row("size village", seconds("size", "village", "--out", folder), "s")
    sizes = ["--panel-wp", 200, "--battery-wh", 500, "--days", 14, "--out", folder]
    (sized,) = heliocell_json("size", "village", *sizes)["rows"]
    simulated = run({"run.slots": 2 * 40_320}).site
    for key in ("load_kwh", "grid_kwh", "bill"):
        yield Row(
            f"size above simulate, a fortnight: {key}", 100 * (sized[key] / simulated[key] - 1), "%"
        )
