"""What `heliocell run --clock realtime` gives a user, beside the floor and `simulate`."""

import os
from statistics import median
from typing import NamedTuple

from benchmarks.row import Row
from benchmarks.runs import ROUNDS, floor_run, watched_run
from heliocell import load_scenario, simulate

# The floor learns nothing, so a shorter run does for it.
FLOOR_SECONDS = 5


class Case(NamedTuple):
    name: str
    slot_ms: float
    slots: int
    loop: str = "station"
    policy: str = "cell"
    most_late_percent: float | None = None
    most_cost_ratio: float | None = None

    def __str__(self):
        return f"{self.name} at {self.slot_ms} ms, {self.policy}, {self.loop} loop"

    def keys(self):
        keys = {"radio.slot_ms": self.slot_ms, "run.slots": self.slots, "run.clock": "realtime"}
        return keys | {"control.loop": self.loop, "control.policy": self.policy}

    def scenario(self):
        return load_scenario(self.name, self.keys())

    def run(self, folder, **options):
        settings = (f"--set={key}={value}" for key, value in self.keys().items())
        seconds = self.slots * self.slot_ms / 1000
        return watched_run(folder, [self.name, *settings], seconds, **options)

    def floor(self, folder):
        short = self._replace(slots=round(1000 * FLOOR_SECONDS / self.slot_ms))
        return floor_run(folder, short.scenario())


CASES = [
    Case("two-stations", 1, 15_000, most_cost_ratio=1.15),
    Case("lab4", 2, 7500, most_late_percent=30, most_cost_ratio=1.15),
    Case("lab4", 10, 2000, most_late_percent=0.5),
    Case("crowded", 10, 2000, most_late_percent=10, most_cost_ratio=1.15),
    Case("lab4", 5, 3000, "cluster", "paper", most_cost_ratio=1.25),
    Case("lab4", 10, 1500, "cluster"),
    Case("crowded", 10, 1500, "cluster"),
]


def measure(folder):
    runs, floors = {case: [] for case in CASES}, {case: [] for case in CASES}
    for _ in range(ROUNDS):  # In turns, because a shared machine's speed drifts.
        for case in CASES:
            floors[case].append(case.floor(folder))
            runs[case].append(case.run(folder))
    for case in CASES:
        yield from rows(case, runs[case], floors[case])


def late_percent(results):
    return [100 * each["deadline_miss_rate"] for each in results]


def rows(case, runs, floors):
    def loop_ms(results):
        return [each["loop_latency_ms"]["median"] for each in results]

    pace = median(each["wall_seconds"] / each["simulated_seconds"] for each in runs)
    cost, promised = median(each["cost"] for each in runs), simulate(case.scenario()).cost
    cpu_percent = [100 * each["cores"] / os.cpu_count() for each in runs]
    yield Row.of_runs(f"{case}: loop", loop_ms(runs), "ms")
    yield Row.of_runs(f"{case}: loop, the floor", loop_ms(floors), "ms")
    yield Row.of_runs(f"{case}: late", late_percent(runs), "%", case.most_late_percent)
    yield Row.of_runs(f"{case}: late, the floor", late_percent(floors), "%")
    yield Row.of_runs(f"{case}: share of the host's CPU", cpu_percent, "%")
    yield Row(f"{case}: wall time over simulated", pace, at_most=1.02)
    yield Row(f"{case}: cost over simulate's", cost / promised, at_most=case.most_cost_ratio)
