"""Whether planning and solving make commands late: `village` in real time, with and without."""

import tracemalloc
from statistics import median

from benchmarks.row import Row
from benchmarks.runs import ROUNDS, real_run
from heliocell import Simulation, load_scenario
from tests.support.sites import ONE_CELL

SECONDS, SLOT_MS = 20, 5
# An hour of the site's day passes in 240 slots. So a plan is made thousands of times as often as
# at a real site.
# With `cycle` the radio does the same whatever the price, so only the planner differs.
CYCLE = {"control.policy": "cycle", "control.cycle_ms": 20, "control.on_ms": 5}
CASES = {
    "neither": CYCLE | {"site.dispatch": "battery-first"},
    "planning": CYCLE,
    "solving": {"site.dispatch": "battery-first", "cost.weight": 0},
    "both": {},
}


def scenario(slot_ms, keys):
    clock = {
        "radio.slot_ms": slot_ms,
        "run.slots": 1000 * SECONDS // slot_ms,
        "run.clock": "realtime",
    }
    return load_scenario("village", keys | clock | {"grid.outages": []})


def tables_mb(keys):
    """The most that one station's learning, tables and solving take at once."""
    simulation = Simulation(load_scenario(ONE_CELL, keys))
    simulation.step()
    tracemalloc.start()
    for _ in range(3000):
        simulation.step()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def measure(folder):
    for period_ms in (20, 160):
        keys = {"radio.signals": {"preset": "nr", "period_ms": period_ms}, "traffic.buffer": 1000}
        yield Row(f"tables, period of {period_ms} ms", tables_mb(keys), "MB", at_most=20)
    runs = {case: [] for case in CASES}
    for _ in range(ROUNDS):  # In turns, because a shared machine's speed drifts.
        for case, keys in CASES.items():
            runs[case].append(real_run(folder, scenario(SLOT_MS, keys)))
    for case, results in runs.items():
        late = [100 * each["deadline_miss_rate"] for each in results]
        yield Row(f"{case}: late", median(late), "%")
        yield Row(f"{case}: late, worst run", max(late), "%")
        yield Row(f"{case}: p99", median(each["loop_latency_ms"]["p99"] for each in results), "ms")
