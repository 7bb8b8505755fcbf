"""Power levels in the paper's units, where level n uses n of them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliocell import InputError, Simulation, load_scenario, simulate
from heliocell.model.commands import BATTERY, GRID, Commands
from tests.support.fake_time import FakeLab

# So noisy that the lowest level often fails.
STEPPED = {
    "control.policy": "cell",
    "radio.power_levels": 4,
    "radio.tx_power_dbm": 12,
    "energy.process": "poisson",
    "energy.rate": 0.8,
    "energy.battery": 8,
    "run.warmup": 0,
}


@given(st.lists(st.tuples(st.sampled_from([BATTERY, GRID]), st.integers(1, 4)), min_size=1))
def test_level_n_takes_n_units_and_the_grid_gives_what_the_battery_lacks(slots):
    world = Simulation(load_scenario("two-users", STEPPED | {"traffic.rate": 0})).world
    antennas, battery, bought = world.network.radio.antennas, 0, 0
    for source, level in slots:
        beam = np.full((1, antennas), np.sqrt(level / 4 / antennas), np.complex64)
        outcome = world.step(Commands(np.array([source]), np.array([0]), beam))
        used = min(level, battery) if source == BATTERY else 0
        battery, bought = min(battery - used + outcome.harvest[0], 8), bought + level - used
        assert world.battery[0] == battery
    assert world.books.totals().paid == pytest.approx(bought * world.network.grid_price[0])


def test_a_policy_that_picks_no_level_draws_full_power():
    keys = STEPPED | {"control.policy": "maxweight", "energy.rate": 0}
    result = simulate("lab4", slots=100, overrides=keys)
    assert result.grid_dbm == pytest.approx(12 + 10 * np.log10(result.active_share))


@pytest.mark.parametrize("loop", ["cluster", "station"])
def test_cell_steps_up_where_that_pays_and_its_agents_keep_count_of_the_units(loop):
    keys = STEPPED | {"control.loop": loop, "run.slots": 200}
    lab = FakeLab("lab4", keys)
    for _ in range(200):
        before = lab.world.battery.tolist()
        lab.step()
        agents = lab.deployment.agents
        assert [lab.cores[each].snapshot().charge.level for each in agents] == before
    counts = lab.world.books.stations
    assert 1.1 < (counts.used + counts.grid_units).sum() / counts.active_slots.sum() < 3
    assert lab.result().digest == simulate(overrides=keys).digest


def test_more_levels_of_the_same_step_help_where_noise_rules():
    one = STEPPED | {"radio.power_levels": 1, "radio.tx_power_dbm": 12 - 10 * np.log10(4)}
    costs = [simulate("lab4", slots=800, overrides=keys).cost for keys in (STEPPED, one)]
    assert costs[0] < 0.9 * costs[1]


def test_a_real_battery_in_units_has_one_level():
    with pytest.raises(InputError, match=r"radio\.power_levels.*\[site\]"):
        load_scenario("lab4", STEPPED | {"station.bs0.telemetry": {"profile": "victron"}})
