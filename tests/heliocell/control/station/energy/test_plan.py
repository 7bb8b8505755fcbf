"""Plans small enough to work out by hand: a steady 100 W, no sun, and steps of an hour."""

import numpy as np
import pytest

from heliocell import load_scenario
from heliocell.control.station.energy.dispatcher import Dispatcher
from heliocell.control.station.energy.plan import Futures
from heliocell.model.site.flow import SiteSource
from heliocell.model.site.grid import Grid
from heliocell.model.site.steps import DaySteps
from tests.support.paths import DATA
from tests.support.sites import SOUND_GRID

SITE = {"site.power": {"idle_w": 100, "active_w": 100}, "site.battery_wh": 1000}
DEAR_EVENINGS = {"grid.price_per_kwh": {"00:00": 0.2, "12:00": 0.6}}
HOURS = DaySteps(3600)


def planned(keys, steps=HOURS):
    """From midnight."""
    scenario = load_scenario(DATA / "quiet.toml", SITE | SOUND_GRID | keys)
    dispatcher = Dispatcher([scenario.site_of(0)], Grid(scenario), steps, levels=101)
    no_sun = Futures("perfect", np.zeros((steps.horizon, 1, 1)), np.ones(1))
    list(dispatcher.replan(0, no_sun, steps_per_piece=16))
    return dispatcher


@pytest.mark.parametrize("efficiency", [1, 0.8])
def test_a_kwh_in_an_outage_costs_the_kwh_that_it_forces_the_site_to_buy_later(efficiency):
    keys = {"site.efficiency": efficiency, "grid.price_per_kwh": 0.3}
    dispatcher = planned(keys | {"grid.outages": ["01-01 00:00-01:00"]})
    assert dispatcher.dispatch(0, np.array([500.0])).price_per_kwh == pytest.approx([0.3], rel=0.02)


def test_energy_is_at_its_dearest_in_an_outage_that_has_emptied_the_battery():
    dispatcher = planned({"site.reserve_percent": 20, "grid.outages": ["00:00-06:00"]})
    assert dispatcher.dispatch(2, np.array([200.0])).price_share == 1


def test_the_charge_is_kept_for_the_dear_hours_and_priced_by_what_is_paid():
    dispatcher, half = planned(DEAR_EVENINGS), np.array([500.0])
    morning, evening = (dispatcher.dispatch(hour, half) for hour in (11, 12))
    assert (morning.source, morning.price_share) == (SiteSource.GRID, 0.333)
    assert (evening.source, evening.price_share) == (SiteSource.BATTERY, 1)


@pytest.mark.parametrize(
    ("outage", "steps_without_grid"),
    [("19:00-20:00", [76, 77, 78, 79]), ("19:14-19:16", [76, 77]), ("19:01-19:02", [76])],
)
def test_a_step_has_no_grid_if_any_minute_of_it_has_none(outage, steps_without_grid):
    outlook = planned({"grid.outages": [outage]}, DaySteps(900)).plan.outlook
    assert np.flatnonzero(~outlook.has_grid[:96]).tolist() == steps_without_grid


def test_a_step_costs_the_mean_of_its_minutes():
    outlook = planned({"grid.price_per_kwh": {"00:00": 0.2, "01:15": 0.6}}).plan.outlook
    assert outlook.price_per_kwh[:3] == pytest.approx([0.2, 0.5, 0.6])


def test_battery_first_takes_stored_energy_to_be_free_until_it_is_gone():
    dispatcher = planned(DEAR_EVENINGS | {"site.dispatch": "battery-first"})
    dispatcher.plan = None
    prices = [dispatcher.dispatch(12, np.array([wh])).price_per_kwh.item() for wh in (1.0, 0.0)]
    assert prices == [0, 0.6]


def test_charge_is_kept_against_an_outage_that_is_only_likely():
    """At a flat price a trusting plan spends at once, as nothing is gained by waiting."""
    wary = planned({"site.expected_outages": {"per_week": 3}})
    half = np.array([500.0])
    assert planned({}).dispatch(0, half).source == SiteSource.BATTERY
    assert wary.dispatch(0, half).source == SiteSource.GRID


def test_an_empty_site_pays_for_the_share_of_time_that_outages_take():
    """Down for 2 h after every 8 h up, an hour costs 0.8 × 0.025 for the grid, and 0.2 × 2 dark."""
    keys = {"site.battery_wh": 1, "site.expected_outages": {"per_week": 21, "mean_hours": 2}}
    costs = planned(keys, DaySteps(900)).plan.cost_to_go[:, 0, 0]
    assert (costs[0] - costs[40]) / 10 == pytest.approx(0.8 * 0.025 + 0.2 * 2, rel=0.06)
