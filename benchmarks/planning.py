"""Whether planning makes commands late: `village` in real time, with and without a planner."""

from statistics import median

from benchmarks.row import Row
from benchmarks.runs import ROUNDS, real_run
from heliocell import load_scenario

SECONDS = 20
# An hour of the site's day passes in 240 slots. So a plan is made thousands of times as often as
# at a real site.
DISPATCHES = ("battery-first", "planned")


def scenario(slot_ms, dispatch):
    keys = {"radio.slot_ms": slot_ms, "run.slots": 1000 * SECONDS // slot_ms}
    # With `cycle` the radio does the same whatever the price, so only the planner differs.
    keys |= {"control.policy": "cycle", "control.on_ms": 20, "site.dispatch": dispatch}
    return load_scenario("village", keys | {"run.clock": "realtime", "grid.outages": []})


def measure(folder):
    for slot_ms in (5, 10):
        runs = {dispatch: [] for dispatch in DISPATCHES}
        for _ in range(ROUNDS):  # In turns, because a shared machine's speed drifts.
            for dispatch in DISPATCHES:
                runs[dispatch].append(real_run(folder, scenario(slot_ms, dispatch)))
        for dispatch, results in runs.items():
            name = f"{slot_ms} ms, {dispatch}"
            late = [100 * each["deadline_miss_rate"] for each in results]
            yield Row(f"{name}: late", median(late), "%")
            yield Row(f"{name}: late, worst run", max(late), "%")
            yield Row(
                f"{name}: p99", median(each["loop_latency_ms"]["p99"] for each in results), "ms"
            )
