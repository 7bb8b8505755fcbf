"""What a dark site loses, and how `site.conserve` puts darkness off."""

import pytest

from heliocell import Simulation, load_scenario, simulate
from tests.support.fake_time import FakeLab
from tests.support.sites import CONSERVE, NIGHTLY_OUTAGE, ONE_CELL

# A day is 2,880 slots, and the outage is its second half.
NIGHT = NIGHTLY_OUTAGE | {"energy.seconds_per_slot": 30, "run.slots": 2880}


def test_a_dark_site_loses_its_packets_and_misses_its_signals():
    keys = {
        "grid.outages": ["01:00-02:00"],
        "energy.seconds_per_slot": 18,
        "cost.delay_limit_ms": 99,
    }
    simulation = Simulation(load_scenario(ONE_CELL, keys | {"energy.start": "12-07 00:00"}))
    world = simulation.world
    for _ in range(200):
        simulation.step()
    waiting, arrived = world.queues.sum(), world.books.users.arrived.sum()
    for _ in range(200):
        simulation.step()
        assert not world.queues.any()
    result = simulation.result()
    assert waiting and result.packets["dropped"] == waiting + result.packets["arrived"] - arrived
    assert (result.signals_missed, result.overloaded) == (20, False)


@pytest.mark.slow
def test_conserving_more_than_halves_the_dark_hours():
    plain, conserving = (simulate(ONE_CELL, overrides=NIGHT | keys).site for keys in ({}, CONSERVE))
    assert conserving["dark_hours"] < plain["dark_hours"] / 2 and plain["dark_hours"] > 5
    assert plain["conserve_hours"] == 0 and 6 < conserving["conserve_hours"] <= 12.5


@pytest.mark.parametrize(
    "keys",
    [
        {"site.battery_wh": 800},
        {"grid.outages": []},
        {"grid.connected": False, "site.battery_wh": 1500},
        {"site.battery_wh": 400, "site.panel_wp": 0, "site.grid_charging": True},
    ],
    ids=["a large battery", "no outage", "no grid", "charged from the grid"],
)
def test_it_does_not_conserve_where_there_is_no_need(keys):
    site = simulate(ONE_CELL, overrides=NIGHT | CONSERVE | keys).site
    assert site["conserve_hours"] == site["dark_hours"] == 0


def test_the_cores_conserve_as_simulate_does():
    keys = NIGHT | CONSERVE | {"energy.start": "12-07 17:00"}
    lab = FakeLab(ONE_CELL, keys, lockstep=True)
    lab.on(500)
    assert lab.result().site["conserve_hours"] > 2
    assert lab.result().digest == simulate(ONE_CELL, slots=500, overrides=keys).digest
