"""A learner that has run for a month must still follow a change of price."""

import numpy as np
import pytest

from heliocell import Simulation, load_scenario
from heliocell.control.station.checkpoint import Checkpoint, read_checkpoint

A_MONTH = 30 * 86_400 * 100  # of 10 ms slots


def price_on_the_grid(simulation):
    return simulation.agent.report(np.zeros(4, int), np.ones(8, int)).on_price


def aged_checkpoints(folder, policy, keeps_prices=True):
    simulation = Simulation(load_scenario("lab4", {"control.policy": policy, "run.slots": 500}))
    simulation.run()
    simulation.agent.updates[:] = A_MONTH
    simulation.save_checkpoints(folder)
    if not keeps_prices:  # As the first release wrote them.
        for saved in map(read_checkpoint, list(folder.iterdir())):
            Checkpoint(saved.station, saved.policy, saved.users, saved.tables).save(folder)
    return {"control.policy": policy, "checkpoint.start_folder": str(folder)}


@pytest.mark.parametrize(
    ("policy", "keeps_prices", "slots", "error"),
    [("paper", True, 100, 0.01), ("paper", False, 3000, 0.06), ("cell", True, 100, 0.01)],
)
def test_an_old_learner_follows_a_new_price(tmp_path, policy, keeps_prices, slots, error):
    keys = aged_checkpoints(tmp_path, policy, keeps_prices)
    simulation = Simulation(
        load_scenario("lab4", keys | {"cost.grid_price": 200, "run.slots": slots})
    )
    simulation.run()
    assert price_on_the_grid(simulation) == pytest.approx([200] * 4, rel=error)


def test_only_the_station_whose_price_changed_restarts_its_step(tmp_path):
    keys = aged_checkpoints(tmp_path, "paper") | {"station.bs1.users.ue2.drop_price": 7}
    steps = Simulation(load_scenario("lab4", keys)).agent.step_size()
    assert steps == pytest.approx([0.001] * 2 + [0.5] * 2 + [0.001] * 4, rel=0.01)


def test_a_floor_of_zero_is_the_paper_s_ever_falling_step(tmp_path):
    keys = aged_checkpoints(tmp_path, "paper") | {"control.step_floor": 0}
    assert Simulation(load_scenario("lab4", keys)).agent.step_size().max() < 1e-6
