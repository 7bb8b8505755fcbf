"""Turns each policy's knob: to its least cost, or until it draws a given grid power."""

import math
from dataclasses import dataclass
from typing import Literal

from heliocell.analysis.simulation import Simulation
from heliocell.model.network import Network
from heliocell.results.result import Result
from heliocell.scenario.loading import load_scenario
from heliocell.scenario.schema import Scenario

Status = Literal["met", "cannot meet", "cannot spend", "falls short", "too slow"]

_ON_PROBABILITY = "control.on_probability"
_TRADEOFF = "control.tradeoff"
_GRID_PRICE = "cost.grid_price"
_RANDOM_DTX = ("baseline1", "baseline2")
_PROBABILITIES = tuple(n / 20 for n in range(2, 21))
_TRADEOFFS: tuple[float, ...] = (0.01, 0.3, 0.6, 1.2, 1.7, 2.2, 3.2, 4.2, 5.5, 7.5, 10.0, 14.0)

# A budget is met within this many dB.
BUDGET_DB = 0.25
_BISECTIONS = 11


@dataclass(frozen=True)
class Tuned:
    """`keys` are the scenario keys that were set."""

    keys: dict[str, float]
    status: Status | None = None


def run(scenario: Scenario) -> Result:
    return Simulation(scenario).run()


def tune_for_cost(scenario: Scenario) -> Tuned:
    """Scan the knob coarsely, then walk downhill from the best value."""
    policy = scenario.control.policy
    if policy == "maxweight":
        key, values = _TRADEOFF, _TRADEOFFS
    elif policy in ("paper", *_RANDOM_DTX):
        key, values = _ON_PROBABILITY, _PROBABILITIES
    else:
        return Tuned({})
    costs: dict[int, float] = {}
    untried = set(range(0, len(values), len(values) // 3))
    while untried:
        costs |= {n: run(load_scenario(scenario, {key: values[n]})).cost for n in untried}
        best = min(sorted(costs), key=costs.__getitem__)
        untried = {n for n in (best - 1, best + 1) if 0 <= n < len(values)} - set(costs)
    return Tuned({key: values[best]})


def tune_for_grid_power(scenario: Scenario, grid_dbm: float) -> Tuned:
    """Bisect between the knob's most frugal setting and its most lavish one."""
    policy = scenario.control.policy
    if policy in _RANDOM_DTX:
        key, frugal, lavish = _ON_PROBABILITY, 0.01, 1.0
    elif policy == "maxweight":
        heaviest = float(Network.from_scenario(scenario).queue_weight.max())
        key, frugal, lavish = _TRADEOFF, 2 * scenario.traffic.buffer * heaviest + 1, 0.01
    elif any(station.grid_price is not None for station in scenario.stations):
        raise scenario.error(
            "station", "a budget is met by one price for all. Remove their own grid_price."
        )
    else:
        key, frugal, lavish = _GRID_PRICE, 3000.0, 0.1

    def excess_db(value: float) -> float:
        drawn = run(load_scenario(scenario, {key: value})).grid_dbm
        return -math.inf if drawn is None else drawn - grid_dbm

    reached: set[bool] = set()
    for step in range(_BISECTIONS + 1):
        if step == 4 and len(reached) == 1:  # Every try fell on one side, so try that end itself.
            end = frugal if True in reached else lavish
            excess = excess_db(end)
            if abs(excess) <= BUDGET_DB:
                return Tuned({key: end}, "met")
            if (excess > 0) in reached:
                return Tuned({key: end}, "cannot meet" if excess > 0 else "cannot spend")
        middle = float(f"{math.sqrt(frugal * lavish):.4g}")
        excess = excess_db(middle)
        if abs(excess) <= BUDGET_DB:
            return Tuned({key: middle}, "met")
        reached.add(excess > 0)
        frugal, lavish = (frugal, middle) if excess > 0 else (middle, lavish)
    return Tuned({key: frugal}, "falls short")  # Its power jumps past the budget.
