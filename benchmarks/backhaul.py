"""Cost against the age of the BSC's pattern, and under each fallback, in `simulate`."""

from benchmarks.row import Row
from heliocell import load_scenario
from heliocell.analysis.tuning import run
from testbed.studies.workers import open_workers


def faults(scenario):
    def without(*daemons):
        return {
            "faults.outage": [{"daemon": name, "start_slot": 0, "slots": 10**9} for name in daemons]
        }

    # A pattern has crossed the backhaul twice: as bids, and as itself.
    ages = {
        f"pattern {age} slots old": {"faults.delay_ms": age / 2 * scenario.radio.slot_ms}
        for age in (0, 2, 10, 50)
    }
    return ages | {
        "no BSC": without("bsc"),
        "no CM at all": without(*(f"cm {name}" for name in scenario.clusters)),
        "one agent lost": without("agent bs0"),
        "no broker": without("broker"),
    }


def measure(folder):
    cases = {}
    for name, policy in (("lab4", "cell"), ("crowded", "cell")):
        base = load_scenario(name, {"control.policy": policy, "run.slots": 3000})
        cases |= {
            f"{name}, {policy}: {words}": load_scenario(base, keys)
            for words, keys in faults(base).items()
        }
    with open_workers(None, lambda done: None) as workers:
        for words, result in zip(cases, workers.map(run, list(cases.values())), strict=True):
            yield Row(words, result.cost)
