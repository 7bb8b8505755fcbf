import pytest

from heliocell import simulate


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "on_probability", "independent_cost"),
    [("thrifty", 0.45, 5.19), ("crowded", 0.55, 12.1), ("busy", 0.65, 12.1)],
)
def test_paper_costs_what_an_independent_simulation_found(
    scenario, on_probability, independent_cost
):
    result = simulate(scenario, slots=40_000, overrides={"control.on_probability": on_probability})
    assert 0.9 * independent_cost < result.cost <= 1.05 * independent_cost


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "tradeoff", "target"),
    [("thrifty", 2.2, 4.8), ("crowded", 0.01, 7.1), ("busy", 0.01, 8.1)],
)
def test_cell_meets_its_target_and_beats_maxweight(scenario, tradeoff, target):
    keys = {"control.tradeoff": tradeoff}
    cell, rival = (
        simulate(scenario, policy=p, slots=12_000, overrides=keys) for p in ("cell", "maxweight")
    )
    assert cell.cost <= min(target, rival.cost)
    assert cell.worst_user_loss_rate <= 0.02


@pytest.mark.slow
@pytest.mark.parametrize("name", ["two-stations", "two-users"])
def test_cell_is_near_the_optimum(reference, name):
    cost = simulate(name, policy="cell", slots=60_000).cost
    assert cost <= 1.05 * reference["optimal_cost"][f"{name}.toml"]


@pytest.mark.slow
@pytest.mark.parametrize("battery", [4, 2880])
def test_cell_leads_under_real_sun(battery):
    keys = {"energy.sun": "greensboro", "energy.start": "06-21 00:00", "energy.battery": battery}
    keys |= {"cost.grid_price": 80, "control.tradeoff": 0.01}
    cell, *rivals = (
        simulate(policy=p, slots=17_280, overrides=keys).cost
        for p in ("cell", "paper", "maxweight")
    )
    assert cell < min(rivals)
