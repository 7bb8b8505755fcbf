"""What `heliocell run --clock realtime` gives a user, beside what `simulate` promises."""

from statistics import median

from benchmarks.row import Row
from benchmarks.runs import real_run
from heliocell import load_scenario, simulate

CASES = [("two-stations", 10), ("lab4", 20), ("lab4", 10), ("lab4", 5), ("crowded", 10)]
SLOTS, ROUNDS = 1500, 3


def measure(folder):
    keys = {"control.policy": "cell", "run.clock": "realtime", "run.slots": SLOTS}
    scenarios = {
        f"{name} at {ms} ms": load_scenario(name, keys | {"radio.slot_ms": ms})
        for name, ms in CASES
    }
    runs = {case: [] for case in scenarios}
    for _ in range(ROUNDS):  # In turns, because a shared machine's speed drifts.
        for case, scenario in scenarios.items():
            runs[case].append(real_run(folder, scenario))
    for case, results in runs.items():
        late = [100 * each["deadline_miss_rate"] for each in results]
        yield Row(f"{case}: late commands", median(late), "%")
        yield Row(f"{case}: late commands, worst run", max(late), "%")
        yield Row(f"{case}: loop", median(r["loop_latency_ms"]["median"] for r in results), "ms")
        yield Row(f"{case}: lost slots", median(each["lost_slots"] for each in results))
        yield Row(f"{case}: cost", median(each["cost"] for each in results))
        yield Row(f"{case}: cost in simulate", simulate(scenarios[case]).cost)
