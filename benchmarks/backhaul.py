"""Cost against the age of the BSC's pattern, and under each fallback, in `simulate`."""

from pathlib import Path

from benchmarks.row import Row
from heliocell import load_scenario
from heliocell.analysis.tuning import run
from testbed.studies.workers import open_workers

DENSE = str(Path(__file__).parent / "dense.toml")


def faults(scenario):
    def without(*daemons):
        return {
            "faults.outage": [{"daemon": name, "start_slot": 0, "slots": 10**9} for name in daemons]
        }

    # A pattern has crossed the backhaul twice: as bids, and as itself.
    ages = {
        f"pattern {age} slots old": {"faults.delay_ms": age / 2 * scenario.radio.slot_ms}
        for age in (2, 10, 50)
    }
    return {
        "a fresh pattern": {},
        **ages,
        "no BSC": without("bsc"),
        "no CM at all": without(*(f"cm {name}" for name in scenario.clusters)),
        "one agent lost": without("agent bs0"),
        "no broker": without("broker"),
    }


def measure(folder):
    cases = {}
    for name in ("lab4", "crowded", DENSE):
        base = load_scenario(name, {"control.policy": "cell", "run.slots": 5000})
        for words, keys in faults(base).items():
            cases[Path(name).stem, words] = load_scenario(base, keys)
    late = cases["dense", "pattern 2 slots old"]
    cases["dense", "2 slots late, maxweight"] = load_scenario(late, {"control.policy": "maxweight"})
    with open_workers(None, lambda done: None) as workers:
        results = workers.map(run, list(cases.values()))
    costs = {case: result.cost for case, result in zip(cases, results, strict=True)}
    for (name, words), cost in costs.items():
        target = None
        if words.endswith("slots old"):
            target = min(1.01 * costs[name, "no BSC"], 1.4 * costs[name, "a fresh pattern"])
        yield Row(f"{name}: {words}", cost, at_most=target)
