import numpy as np
import pytest

from heliocell import load_scenario, simulate
from heliocell.analysis.stability import BATTERY_FORMULAS, PoissonNetwork, slotted_grid_share
from tests.support.processes import heliocell, heliocell_json


@pytest.mark.parametrize("formula", BATTERY_FORMULAS)
def test_battery_formulas_match_the_reference(reference, formula):
    for key, shares in reference["grid_share of random DTX, harvest 0.5, battery 4"].items():
        share = BATTERY_FORMULAS[formula](float(key.split()[1]), 0.5, 4)
        assert share == pytest.approx(shares[formula], abs=1e-5)


@pytest.mark.parametrize("formula", BATTERY_FORMULAS.values())
def test_a_huge_battery_draws_only_the_shortfall(formula):
    assert formula(0.3, 0.5, 10**9) == pytest.approx(0, abs=1e-9)
    assert formula(0.8, 0.5, 10**9) == pytest.approx(0.3)
    assert formula(0.8, 0.5, 0) == pytest.approx(0.8)


def test_the_slotted_formula_is_what_the_model_draws():
    keys = {"control.on_probability": 0.5, "radio.antennas": 1}
    result = simulate("paper19", policy="baseline1", slots=6000, overrides=keys)
    assert result.grid_share == pytest.approx(slotted_grid_share(0.5, 0.5, 4), abs=0.005)


@pytest.mark.parametrize(
    ("threshold", "budget", "limit"),
    [(0.5, 0.1, "power"), (8, 0.1, "interference"), (0.5, 1, "airtime")],
)
def test_the_best_p_tx_is_the_best_on_a_grid(threshold, budget, limit):
    model = PoissonNetwork.like(load_scenario("paper19", {"radio.sinr_threshold": threshold}))
    best = model.best(1, slotted_grid_share, budget)
    allowed = [p for p in np.linspace(0, 1, 2001) if slotted_grid_share(p, 0.5, 4) <= budget]
    assert best.p_tx == pytest.approx(max(allowed, key=lambda p: model.max_load(p, 1)), abs=1e-3)
    assert best.limited_by == limit
    assert model.max_load(best.p_tx, 4) > best.max_load


def test_the_command_shows_both_formulas():
    table = heliocell("stability", "--grid-dbm", 25).stdout
    assert table.count("25.0 dBm") == 4 and "paper" in table and "exact" in table


@pytest.mark.slow
def test_the_condition_holds_on_average_but_not_for_every_user():
    points = heliocell_json("stability", "--grid-dbm", 25, "--check")["points"]
    for point in points:
        assert point["users_simulated"] > 300
        assert 0.3 < point["users_stable"] < 1
        if point["antennas"] == 1:
            assert point["max_load"] < point["simulated_service"] < 1.2 * point["max_load"]
