"""What the BSC gives up by descent, against the best of all patterns of 19 stations."""

from itertools import product

import numpy as np

from benchmarks.row import Row
from heliocell import load_scenario
from heliocell.analysis.confidence import half_width
from heliocell.analysis.tuning import run
from testbed.studies.workers import open_workers


def measure(folder, slots=2000):
    cases = list(product(("crowded", "busy", "thrifty"), ("paper", "cell")))
    scenarios = [
        load_scenario(
            name, {"control.policy": policy, "control.search": search, "run.slots": slots}
        )
        for name, policy in cases
        for search in ("exhaustive", "descent")
    ]
    with open_workers(None, lambda done: None) as workers:
        results = workers.map(run, scenarios)
    for (name, policy), best, found in zip(cases, results[::2], results[1::2], strict=True):
        excess = 100 * np.subtract(found.trend["cost"], best.trend["cost"]) / best.cost
        words = f"Descent's cost above exhaustive search, {name}, {policy}"
        yield Row(
            words, 100 * (found.cost / best.cost - 1), "%", 1, give_or_take=half_width(excess)
        )
