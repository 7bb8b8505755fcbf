"""What the BSC gives up by descent, against trying every pattern of 19 stations."""

from statistics import fmean

from benchmarks.row import Row
from heliocell import load_scenario
from heliocell.analysis.tuning import run
from testbed.studies.workers import open_workers

SEEDS = (1, 2)


def measure(folder):
    # Interference matters most in `crowded`, so that is where descent can go most wrong.
    scenarios = [
        load_scenario("crowded", {"control.search": search, "run.slots": 1000, "run.seed": seed})
        for search in ("exhaustive", "descent")
        for seed in SEEDS
    ]
    with open_workers(None, lambda done: None) as workers:
        costs = [result.cost for result in workers.map(run, scenarios)]
    best, found = fmean(costs[: len(SEEDS)]), fmean(costs[len(SEEDS) :])
    yield Row("Descent's cost above exhaustive search", 100 * (found / best - 1), "%", 1)
