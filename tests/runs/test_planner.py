import json

import pytest

from heliocell import simulate
from tests.support.fake_time import FakeLab
from tests.support.paths import DATA
from tests.support.sites import (
    IDEAL_VILLAGE,
    LAB_IN_WATTS,
    OUTAGE,
    SOUND_GRID,
    STEADY_VILLAGE,
    TARIFF,
)

VALUES = json.loads((DATA / "site-values.json").read_text())
QUARTER_HOURS = {"energy.seconds_per_slot": 900}


@pytest.mark.slow
@pytest.mark.parametrize("scenario", [TARIFF, OUTAGE], ids=lambda path: path.stem)
def test_with_the_future_known_it_pays_what_the_best_plan_does(scenario):
    site = simulate(scenario, overrides={"site.forecast": "perfect"}).site
    # The best plan ends with the charge that it began with, so ours buys back what it lacks.
    bill = site["bill"] + 0.25 * (site["start_kwh"] - site["stored_kwh"])
    assert bill == pytest.approx(VALUES[scenario.stem]["best_plan"]["bill"], rel=0.05)
    assert site["dark_hours"] == 0


@pytest.mark.slow
def test_from_history_it_saves_money_and_stays_lit():
    assert simulate(TARIFF).site["bill"] <= 1.25
    assert simulate(OUTAGE).site["dark_hours"] <= 2


def one_night(scenario, **keys):
    """A day without a panel, in which the battery covers under half of the load."""
    keys = {key.replace("__", "."): value for key, value in keys.items()}
    keys = QUARTER_HOURS | SOUND_GRID | {"site.panel_wp": 0} | keys
    return simulate(scenario, slots=96, overrides=keys).site


def test_it_keeps_its_charge_for_an_outage():
    assert one_night(OUTAGE, site__dispatch="battery-first")["dark_hours"] == 5
    keys = {"grid__outages": ["12-06 19:00-24:00"]}
    assert one_night(OUTAGE, **keys)["dark_hours"] == 0


def test_it_keeps_its_charge_for_the_dear_hours():
    planned, first = one_night(TARIFF), one_night(TARIFF, site__dispatch="battery-first")
    assert planned["bill"] == pytest.approx(0.06 * (7 * 0.12 + 12 * 0.25), abs=0.05)
    assert planned["bill"] < first["bill"] - 0.05


def test_it_charges_from_a_cheap_grid_only_if_it_may():
    keys = {"site__start_percent": 0, "grid__price_per_kwh": {"00:00": -0.1, "06:00": 0.4}}
    assert one_night(TARIFF, **keys)["loss_kwh"] == 0
    assert one_night(TARIFF, site__grid_charging=True, **keys)["bill"] < 0


def test_it_leaves_a_battery_alone_whose_wear_costs_more_than_the_grid():
    assert one_night(TARIFF, site__wear_per_kwh=0.6)["stored_kwh"] == 0.5


@pytest.mark.slow
def test_cell_waits_where_energy_is_dear_and_not_where_it_is_free():
    keys = STEADY_VILLAGE | {"site.battery_wh": 500}
    free = simulate(IDEAL_VILLAGE, slots=600, overrides=keys | {"site.dispatch": "battery-first"})
    dear = simulate(IDEAL_VILLAGE, slots=600, overrides=keys)
    assert dear.mean_delay_ms > 5 * free.mean_delay_ms
    assert dear.site["load_kwh"] < 0.7 * free.site["load_kwh"]


@pytest.mark.slow
@pytest.mark.parametrize("lockstep", [True, False], ids=["lockstep", "real time"])
@pytest.mark.parametrize("loop", ["cluster", "station"])
def test_the_cores_decide_as_simulate_does(loop, lockstep):
    keys = LAB_IN_WATTS | {"control.loop": loop}
    lab = FakeLab("lab4", keys, lockstep)
    lab.on(100)
    ran, simulated = lab.result(), simulate("lab4", slots=100, overrides=keys)
    assert (ran.digest, ran.site) == (simulated.digest, simulated.site)
    assert simulated.site["dark_hours"] > 0
