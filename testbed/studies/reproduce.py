"""The runs behind the paper's four figures, with `cell` added. Settings are from its captions."""

from dataclasses import dataclass
from typing import Any

from scipy.optimize import brentq

from heliocell.analysis.simulation import Simulation
from heliocell.analysis.stability import slotted_grid_share
from heliocell.analysis.tuning import Tuned, run, tune_for_grid_power
from heliocell.scenario.loading import load_scenario
from heliocell.scenario.schema import Scenario

POLICIES = ("baseline1", "baseline2", "paper", "cell")
CONVERGENCE = "convergence"

Row = dict[str, Any]

_PRICES = (1, 12, 20, 28, 34, 40, 43, 46, 50)
_BUDGETS_DBM = (15, 20, 25, 28, 30, 32)
_SLOTS_PER_SAMPLE = 10


@dataclass(frozen=True)
class Job:
    figure: str
    scenario: Scenario
    budget_dbm: float | None = None


def jobs(slots: int, seed: int) -> list[Job]:
    found = []
    for policy in POLICIES:
        keys = {"control.policy": policy, "run.slots": slots, "run.warmup": slots // 4}
        base = load_scenario("paper19", keys | {"run.seed": seed})
        for antennas in (2, 4):
            network = load_scenario(base, {"radio.antennas": antennas})
            if policy.startswith("baseline"):
                found += [Job("power", network, budget) for budget in _BUDGETS_DBM]
            else:
                priced = (load_scenario(network, {"cost.grid_price": each}) for each in _PRICES)
                found += [Job("power", each) for each in priced]
        for battery in (1, 2, 4, 6, 10):
            sized = load_scenario(base, {"energy.rate": 0.6, "energy.battery": battery})
            found.append(Job("battery", sized, 15))
        for load in (0.15, 0.2, 0.25, 0.3, 0.35, 0.4):
            found.append(Job("load", load_scenario(base, {"traffic.rate": load}), 25))
        found.append(Job(CONVERGENCE, base, 20))
    return found[::-1]  # The slowest first, so that all workers finish together.


def perform(job: Job) -> list[Row]:
    tuned = Tuned({}) if job.budget_dbm is None else _tune(job.scenario, job.budget_dbm)
    scenario = load_scenario(job.scenario, tuned.keys)
    settings = {
        "policy": scenario.control.policy,
        "antennas": scenario.radio.antennas,
        "battery": scenario.energy.battery,
        "load": scenario.traffic.rate,
        "on_probability": scenario.control.on_probability,
        "grid_price": scenario.cost.grid_price,
        "budget_dbm": job.budget_dbm,
        "budget": tuned.status,
    }
    if job.figure == CONVERGENCE:
        return [settings | row for row in _course(scenario)]
    result = run(scenario).to_json()
    figures = ("beams", "grid_dbm", "mean_queue", "mean_delay_slots", "loss_rate")
    return [settings | {name: result[name] for name in figures}]


def _tune(scenario: Scenario, budget_dbm: float) -> Tuned:
    """Random DTX has a closed form for its grid power, so it needs no search."""
    if not scenario.control.policy.startswith("baseline"):
        return tune_for_grid_power(scenario, budget_dbm)
    share, energy = 10 ** ((budget_dbm - scenario.radio.tx_power_dbm) / 10), scenario.energy

    def excess(p_tx: float) -> float:
        return slotted_grid_share(p_tx, energy.rate, energy.battery) - share

    p_tx = brentq(excess, 0, 1) if excess(1) > 0 else 1.0
    return Tuned({"control.on_probability": p_tx}, "met")


def _course(scenario: Scenario) -> list[Row]:
    """Means since slot 0, and the first user's tables at one unit and one packet."""
    simulation = Simulation(load_scenario(scenario, {"run.warmup": 0}))
    rows = []
    for slot in range(1, scenario.run.slots + 1):
        simulation.step()
        if slot % _SLOTS_PER_SAMPLE:
            continue
        totals = simulation.world.books.totals().users
        row = {
            "slot": slot,
            "mean_queue": totals.queued_slots.mean() / slot,
            "loss_rate": totals.dropped.sum() / max(totals.arrived.sum(), 1),
        }
        if scenario.control.policy == "paper":
            tables = simulation.tables("ue0", [station.name for station in scenario.stations])
            row |= {"q_factor": tables.q_factor[1, 1], "potential": tables.potential[1, 1]}
        rows.append(row)
    return rows
