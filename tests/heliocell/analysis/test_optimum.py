import pytest

from heliocell import InputError, load_scenario, simulate
from heliocell.analysis.bound import lower_bound
from heliocell.analysis.confidence import half_width
from heliocell.analysis.optimum import solve
from tests.support.processes import heliocell, heliocell_json

SMALL = ["two-stations", "two-users"]


@pytest.mark.parametrize(
    "name", ["two-stations", pytest.param("two-users", marks=pytest.mark.slow)]
)
def test_solve_matches_the_reference(reference, name):
    solved = heliocell_json("solve", name)
    assert solved["optimal_cost"] == pytest.approx(reference["optimal_cost"][f"{name}.toml"], 1e-3)
    assert solved["lower_bound"] < solved["optimal_cost"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "keys"),
    [
        *((name, {}) for name in SMALL),
        ("two-users", {"traffic.process": "poisson", "cost.drop_price": 30, "radio.antennas": 2}),
        (
            "two-stations",
            {
                "radio.antennas": 2,
                "station.bs1.cluster": "cm0",
                "radio.beams": "slnr",
                "radio.sinr_threshold": 200,
            },
        ),
    ],
)
def test_simulating_the_optimum_costs_what_was_solved(name, keys):
    result = simulate(name, policy="optimal", slots=100_000, overrides=keys)
    assert abs(result.cost - solve(load_scenario(name, keys)).cost) < half_width(
        result.trend["cost"]
    )


def test_a_large_scenario_is_refused_with_its_state_count():
    assert "about 10^59 states" in heliocell("solve", "busy", status=2).stderr
    with pytest.raises(InputError, match="2,684,354,560,000 states"):
        simulate("lab4", policy="optimal")


def test_the_optimum_does_not_run_on_daemons():
    assert "simulate" in heliocell("run", "two-users", "--policy", "optimal", status=2).stderr


@pytest.mark.parametrize(("name", "bound"), [("thrifty", 4.62), ("crowded", 5.33), ("busy", 7.67)])
def test_the_bound_matches_an_independent_one(name, bound):
    assert lower_bound(load_scenario(name)) == pytest.approx(bound, abs=0.005)


@pytest.mark.parametrize("objective", ["queue", "delay", "outage"])
def test_the_bound_is_the_optimum_where_nothing_fails(objective):
    keys = {"radio.tx_power_dbm": 90, "traffic.process": "poisson", "cost.drop_price": 9}
    keys |= {"cost.objective": objective, "cost.outage_threshold": 2}
    scenario = load_scenario("two-users", keys)
    assert lower_bound(scenario) == pytest.approx(solve(scenario).cost, rel=1e-3)


@pytest.mark.parametrize("relaxation", ["_STATES", "_LARGEST_BATTERY"])
@pytest.mark.parametrize("process", ["bernoulli", "bursts"])
def test_a_relaxed_bound_is_lower_but_not_idle(monkeypatch, relaxation, process):
    keys = {"traffic.process": process, "traffic.buffer": 4, "traffic.rate": 0.35}
    scenario = load_scenario("busy", keys)
    exact = lower_bound(scenario)
    monkeypatch.setattr(f"heliocell.analysis.bound.{relaxation}", 1)
    assert 0.2 * exact < lower_bound(scenario) <= exact * (1 + 1e-4)


@pytest.mark.slow
def test_the_bound_holds_under_bursts_and_is_absent_under_sun():
    keys = {"traffic.process": "bursts", "energy.process": "bursts", "radio.sinr_threshold": 0.01}
    result = simulate("lab4", policy="cell", slots=20_000, overrides=keys)
    bound = lower_bound(load_scenario("lab4", keys))
    assert 0.7 * result.cost < bound < result.cost + half_width(result.trend["cost"])
    assert lower_bound(load_scenario("greensboro")) is None
