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
