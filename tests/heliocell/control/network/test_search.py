from itertools import product

import numpy as np
import pytest

from heliocell import Simulation, load_scenario
from heliocell.control.interfaces import Cells, Report
from heliocell.control.network.chooser import SearchChooser
from heliocell.scenario.layout import group_neighbours
from tests.support import plain

EVERY_PATTERN = np.array(list(product([False, True], repeat=7)))


def seven_cells(beams="zf", **keys):
    return plain.network_of(
        "paper19", beams, layout__stations=7, radio__antennas=3, radio__sinr_threshold=5, **keys
    )


def reports(count=12):
    rng = np.random.default_rng(1)
    for _ in range(count):
        weight = rng.exponential(size=14) * (rng.random(14) < 0.8)
        yield Report(rng.exponential(0.4, 7), weight, weight)


def objective(network, report, on, by_best_user=False):
    gain = (report.dtx_weight * Cells.whole(network).success(on)).reshape(7, 2)
    return on @ (report.on_price - (gain.max(axis=1) if by_best_user else gain.sum(axis=1)))


@pytest.mark.parametrize(("beams", "by_best_user"), [("zf", False), ("mrt", True), ("slnr", True)])
def test_exhaustive_search_finds_the_minimum(beams, by_best_user):
    network = seven_cells(beams, control__search="exhaustive")
    chooser = SearchChooser(network, by_best_user)
    for report in reports(20):
        values = [objective(network, report, on, by_best_user) for on in EVERY_PATTERN]
        assert (chooser.choose(0, report).on == EVERY_PATTERN[np.argmin(values)]).all()


@pytest.mark.parametrize("odd", [-1.0, np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("search", ["exhaustive", "descent"])
def test_a_search_ends_whatever_a_policy_reports(search, odd):
    chooser, sound = SearchChooser(seven_cells(control__search=search)), next(reports())
    expected = chooser.choose(0, sound).on
    chooser.choose(0, sound._replace(on_price=np.full(7, odd)))
    chooser.choose(0, sound._replace(dtx_weight=np.full(14, odd)))
    assert (chooser.choose(0, sound).on == expected).all()


def test_a_pattern_list_is_kept_to():
    names = [["bs0", "bs3"], ["bs1", "bs2", "bs6"], [], ["bs4", "bs5"]]
    network = seven_cells(control__patterns=names)
    allowed = np.array([[f"bs{b}" in on for b in range(7)] for on in names])
    chooser = SearchChooser(network)
    for report in reports():
        best = allowed[np.argmin([objective(network, report, on) for on in allowed])]
        assert (chooser.choose(0, report).on == best).all()


def test_no_single_flip_improves_on_descent():
    network = seven_cells(control__search="descent")
    chooser = SearchChooser(network)
    for report in reports(30):
        on = chooser.choose(0, report).on
        neighbours = [objective(network, report, on ^ flip) for flip in np.eye(7, dtype=bool)]
        assert objective(network, report, on) <= min(neighbours) + 1e-8


def test_macro_groups_are_solved_in_turn():
    network = seven_cells(control__search="groups", control__group_size=3)
    chooser = SearchChooser(network)
    for report in reports():
        on = np.array([objective(network, report, alone) < 0 for alone in np.eye(7, dtype=bool)])
        for group in group_neighbours(network.station_position_m, 3):
            held = np.delete(on == EVERY_PATTERN, group, axis=1).all(axis=1)
            on = min(EVERY_PATTERN[held], key=lambda p: objective(network, report, p))
        assert (chooser.choose(0, report).on == on).all()


@pytest.mark.parametrize("search", ["exhaustive", "groups", "descent"])
def test_last_bit_noise_does_not_break_ties(search):
    network, rng = seven_cells(control__search=search), np.random.default_rng(0)
    weight = np.array([1.0] * 2 + [0] * 12)
    for _ in range(20):
        noisy = Report(1e-15 * rng.standard_normal(7), weight + 1e-15 * rng.random(14), weight)
        assert SearchChooser(network).choose(0, noisy).on.tolist() == [True] + [False] * 6


def test_a_pattern_is_held_for_the_dtx_period():
    simulation = Simulation(load_scenario("lab4", {"control.dtx_period": 5}))
    on = np.array([simulation.step().source > 0 for _ in range(200)]).reshape(40, 5, 4)
    assert (on == on[:, :1]).all()
    assert (on[1:] != on[:-1]).any()
