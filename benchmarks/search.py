"""What the BSC gives up by descent, against trying every pattern of 19 stations."""

from benchmarks.row import Row
from heliocell import load_scenario
from heliocell.analysis.tuning import run
from testbed.studies.workers import open_workers

# Exhaustive search doubles in time with each station that has something to send. In `crowded` and
# `busy` that is nearly all of them, and a run long enough to compare takes too long.
SCENARIO = "thrifty"


def measure(folder):
    scenarios = [
        load_scenario(SCENARIO, {"control.search": search, "run.slots": 3000})
        for search in ("exhaustive", "descent")
    ]
    with open_workers(None, lambda done: None) as workers:
        best, found = (result.cost for result in workers.map(run, scenarios))
    yield Row(
        f"Descent's cost above exhaustive search, {SCENARIO}", 100 * (found / best - 1), "%", 1
    )
