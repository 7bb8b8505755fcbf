import numpy as np
import pytest

from heliocell import load_scenario, simulate
from heliocell.control.station.energy.outage_history import OutageHistory
from heliocell.model.site.true_grids import TrueGrids
from heliocell.scenario.settings.grid import RandomOutages
from tests.support.fake_time import AGENT0, FakeLab
from tests.support.sites import LAB_IN_WATTS, QUIET, SOUND_GRID

FLAKY = {"grid.unplanned": {"per_week": 4, "mean_hours": 3}}
WEEK_S = 7 * 86_400


def test_they_come_as_often_and_last_as_long_as_asked_and_stations_share_them():
    keys = LAB_IN_WATTS | FLAKY | {"grid.outages": [], "station.bs3.unplanned": {"per_week": 4}}
    is_up = TrueGrids(load_scenario("lab4", keys), 0).is_up(np.arange(0, 300 * WEEK_S, 300.0))
    outages = np.sum(is_up[:-1, 0] & ~is_up[1:, 0])
    assert outages / 300 == pytest.approx(4, rel=0.1)
    assert np.sum(~is_up[:, 0]) / 12 / outages == pytest.approx(3, rel=0.1)
    assert (is_up[:, 0] == is_up[:, 1]).all() and np.mean(~is_up[:, 0] & ~is_up[:, 3]) < 0.02


def test_no_controller_is_told_of_one():
    def digest(unplanned, slots):
        return simulate("lab4", slots=slots, overrides=LAB_IN_WATTS | unplanned).digest

    failure = {"grid.unplanned": ["12-06 05:00-09:00"]}
    assert digest(failure, 20) == digest({}, 20) and digest(failure, 36) != digest({}, 36)


def test_the_first_guess_gives_way_to_what_is_seen():
    sound, flaky = (OutageHistory(RandomOutages(per_week=7.0)) for _ in range(2))
    assert sound.risk() == pytest.approx((1 / 24, 4))
    for _ in range(30):
        sound.add(42, is_up=True)
        flaky.add(41, is_up=True)
        flaky.add(0.5, is_up=False)
        flaky.add(0.5, is_up=False)
    flaky.add(1, is_up=True)
    assert sound.risk().per_hour == 0
    assert flaky.risk() == pytest.approx((1 / 41, 1.1), rel=0.08)


def test_when_the_grid_is_lost_it_plans_again_within_the_step():
    keys = SOUND_GRID | {"grid.unplanned": ["00:05-03:00"], "energy.seconds_per_slot": 60}
    lab = FakeLab(QUIET, keys, lockstep=True)
    lab.on(4)
    dispatcher = lab.cores[AGENT0].engine.energy.dispatcher
    assert dispatcher.plan.outlook.has_grid.all()
    lab.on(3)
    assert np.flatnonzero(~dispatcher.plan.outlook.has_grid).tolist() == list(range(16))


@pytest.mark.parametrize("lockstep", [True, False], ids=["lockstep", "real time"])
def test_the_cores_decide_as_simulate_does(lockstep):
    keys = LAB_IN_WATTS | {"grid.unplanned": {"per_week": 60, "mean_hours": 1}}
    keys |= {"energy.seconds_per_slot": 300}
    lab = FakeLab("lab4", keys, lockstep)
    lab.on(60)
    ran, simulated = lab.result(), simulate("lab4", slots=60, overrides=keys)
    assert (ran.digest, ran.site) == (simulated.digest, simulated.site)
    assert simulated.site["dark_hours"] > 0


@pytest.mark.slow
def test_the_planner_is_dark_for_under_a_third_as_long_as_battery_first():
    keys = FLAKY | {"energy.seconds_per_slot": 900}
    planned, first = (
        sum(
            simulate(
                QUIET, slots=672, seed=seed, overrides=keys | {"site.dispatch": dispatch}
            ).site["dark_hours"]
            for seed in (1, 2, 3)
        )
        for dispatch in ("planned", "battery-first")
    )
    assert planned < first / 3
