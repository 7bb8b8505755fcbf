import pytest

from heliocell import load_scenario, simulate
from heliocell.analysis.tuning import BUDGET_DB, run, tune_for_cost, tune_for_grid_power
from tests.support.processes import heliocell, heliocell_json
from tests.support.sites import IDEAL_VILLAGE, STEADY_VILLAGE


@pytest.mark.slow
def test_policies_meet_the_same_draws_beside_the_bound():
    report = heliocell_json(
        "compare", "lab4", "--policy", "cell,baseline1", "--slots", 1000, "--seeds", 2
    )
    cell, baseline = report["policies"]
    costs = [simulate(policy="cell", slots=1000, seed=seed).cost for seed in (1, 2)]
    assert cell["cost"] == pytest.approx(sum(costs) / 2)
    assert cell["cost_ci95"] == pytest.approx(12.706 * abs(costs[0] - costs[1]) / 2, rel=1e-3)
    assert (cell["above_best"], cell["tuned"]) == (0, {})
    assert baseline["above_best"] > 5 and "control.on_probability" in baseline["tuned"]
    assert 1 < report["lower_bound"] < cell["cost"] + cell["cost_ci95"]


def test_tuning_mends_a_poor_setting():
    scenario = load_scenario(
        "lab4", {"control.policy": "baseline1", "run.slots": 1000, "control.on_probability": 0.2}
    )
    assert (
        run(load_scenario(scenario, tune_for_cost(scenario).keys)).cost < 0.8 * run(scenario).cost
    )


@pytest.mark.parametrize("policy", ["baseline2", "cell"])
def test_a_grid_budget_is_met(policy):
    scenario = load_scenario("lab4", {"control.policy": policy, "run.slots": 1500})
    tuned = tune_for_grid_power(scenario, 22)
    assert tuned.status == "met"
    assert run(load_scenario(scenario, tuned.keys)).grid_dbm == pytest.approx(22, abs=BUDGET_DB)


@pytest.mark.slow
def test_a_budget_out_of_reach_is_said_to_be():
    arguments = ["compare", "--slots", 400, "--seeds", 1, "--grid-dbm"]
    assert "cell cannot spend" in heliocell(*arguments, 34, "--policy", "cell").stdout
    no_sun = ["--policy", "baseline1", "--set", "energy.rate=0"]
    assert "baseline1 cannot meet" in heliocell(*arguments, 0, *no_sun).stdout


def settings(keys):
    return [part for key, value in keys.items() for part in ("--set", f"{key}={value}")]


@pytest.mark.slow
def test_compare_holds_each_policy_to_one_delay():
    arguments = ["--delay-ms", 12, "--slots", 3000, "--seeds", 1, *settings(STEADY_VILLAGE)]
    entries = {
        e["policy"]: e for e in heliocell_json("compare", IDEAL_VILLAGE, *arguments)["policies"]
    }
    assert list(entries) == ["always-on", "at-once", "cycle", "cell"]
    assert all(e["budget"] == "met" and e["mean_delay_ms"] <= 12.6 for e in entries.values())
    assert {e["site"]["dispatch"] for e in entries.values()} == {"planned"}
    assert entries["cycle"]["site"]["bill"] < entries["at-once"]["site"]["bill"]
