"""The speed of `simulate` and `size` on `village`, and how well they agree."""

import time

from benchmarks.row import Row
from heliocell import simulate
from tests.support.processes import heliocell, heliocell_json


def seconds(*arguments):
    started = time.monotonic()
    heliocell(*arguments)
    return time.monotonic() - started


def measure(folder):
    yield Row("simulate village", seconds("simulate", "village"), "s")
    yield Row("size village", seconds("size", "village", "--out", folder), "s")
    flaky = ["--set", "grid.unplanned={per_week = 4, mean_hours = 3}"]
    each = ["size", "village", "--each", "--availability", 0.999, "--out", folder]
    yield Row("size village --each", seconds(*each), "s", 120)
    yield Row("The same, with outages without warning", seconds(*each, *flaky), "s", 120)
    sizes = ["--panel-wp", 450, "--battery-wh", 1000, "--days", 14, "--out", folder]
    (sized,) = heliocell_json("size", "village", *sizes)["rows"]
    simulated = simulate("village", slots=2 * 40_320).site
    for key in ("load_kwh", "grid_kwh", "bill"):
        yield Row(
            f"size above simulate, a fortnight: {key}", 100 * (sized[key] / simulated[key] - 1), "%"
        )
