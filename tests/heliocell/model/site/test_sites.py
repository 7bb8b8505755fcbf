import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliocell import Simulation, load_scenario, simulate
from heliocell.model.commands import BATTERY, GRID, NOBODY, OFF
from heliocell.model.site.flow import SiteSource
from tests.support.paths import DATA
from tests.support.sites import LAB_IN_WATTS, OUTAGE, TARIFF

VALUES = json.loads((DATA / "site-values.json").read_text())
LIMITS = st.one_of(st.none(), st.floats(0, 300))


@given(
    site=st.fixed_dictionaries(
        {
            "panel_wp": st.floats(0, 2000),
            "battery_wh": st.floats(0, 3000),
            "efficiency": st.floats(0.5, 1),
            "start_percent": st.floats(0, 100),
            "reserve_percent": st.floats(0, 90),
            "max_charge_w": LIMITS,
            "max_discharge_w": LIMITS,
        }
    ),
    is_connected=st.booleans(),
    seed=st.integers(0, 999),
)
def test_energy_balances_and_the_batterys_limits_hold(site, is_connected, seed):
    keys = {f"site.{key}": value for key, value in site.items() if value is not None}
    keys |= {"site.grid_charging": True, "grid.connected": is_connected}
    sites = Simulation(load_scenario(OUTAGE, keys | {"energy.seconds_per_slot": 3600})).world.sites
    rng, efficiency = np.random.default_rng(seed), site["efficiency"]
    most_in, most_out = (site[key] for key in ("max_charge_w", "max_discharge_w"))
    for slot in range(72):
        before = sites.stored_wh.item()
        sites.switch(0, rng.choice(list(SiteSource)))
        sites.power(slot, rng.choice([OFF, BATTERY], 1), np.zeros(1, int), np.ones(1), None)
        after = sites.stored_wh.item()
        reserve = site["battery_wh"] * site["reserve_percent"] / 100
        assert min(before, reserve) - 1e-9 <= after <= site["battery_wh"] + 1e-9
        assert most_in is None or after - before <= most_in * efficiency + 1e-9
        assert most_out is None or before - after <= most_out / efficiency + 1e-9
    counts = sites.counts
    assert sites.start_wh + counts.harvest_wh + counts.grid_wh == pytest.approx(
        counts.load_wh + counts.spilled_wh + counts.loss_wh + sites.stored_wh, abs=1e-6
    )
    assert all(total >= -1e-9 for total in counts)
    assert is_connected or counts.grid_wh == 0


@pytest.mark.parametrize("scenario", [TARIFF, OUTAGE], ids=lambda path: path.stem)
def test_battery_first_gives_the_independent_books(scenario):
    keys = {"site.dispatch": "battery-first", "energy.seconds_per_slot": 1200}
    site = simulate(scenario, slots=1008, overrides=keys).site
    exact = VALUES[scenario.stem]
    for key, value in (exact["battery-first"] | {"harvest_kwh": exact["harvest_kwh"]}).items():
        assert site[key] == pytest.approx(value, rel=0.01, abs=1e-3), key


def test_a_site_draws_more_while_it_sends_and_sends_nothing_in_the_dark():
    keys = {"traffic.rate": 1, "site.panel_wp": 0, "site.battery_wh": 0, "radio.tx_power_dbm": 40}
    keys |= {"site.power": {"idle_w": 60, "active_w": 120, "slope": 2}}
    keys |= {"energy.seconds_per_slot": 3600, "control.policy": "maxweight", "run.slots": 24}
    simulation = Simulation(load_scenario(OUTAGE, keys))
    slots = [simulation.step() for _ in range(24)]
    sent = sum(int(slot.source[0] != OFF) for slot in slots)
    assert sent > 10 and all(slot.user[0] == NOBODY for slot in slots[19:])
    site = simulation.run().site
    assert site["grid_kwh"] == pytest.approx((19 * 60 + sent * (60 + 2 * 10)) / 1000)
    assert site["dark_hours"] == pytest.approx(5)
    assert site["bill"] == pytest.approx(0.25 * site["grid_kwh"])


def test_wear_is_billed_on_what_the_battery_gives_out():
    keys = {"site.panel_wp": 0, "site.wear_per_kwh": 0.1, "site.dispatch": "battery-first"}
    site = simulate(TARIFF, slots=30, overrides=keys).site
    assert (site["grid_kwh"], site["bill"]) == (0, pytest.approx(0.06 * 0.1))


def test_a_result_sums_its_stations_and_balances():
    site = simulate("lab4", slots=200, overrides=LAB_IN_WATTS).site
    assert site["start_kwh"] == pytest.approx((3 * 600 + 150) / 2000) and site["hours"] == 50
    came = site["start_kwh"] + site["harvest_kwh"] + site["grid_kwh"]
    assert came == pytest.approx(
        sum(site[f"{key}_kwh"] for key in ("load", "spilled", "loss", "stored"))
    )


@pytest.mark.parametrize(
    ("switched_to", "percent", "fed_by"),
    [(SiteSource.BATTERY, 50, BATTERY), (SiteSource.GRID, 50, GRID), (SiteSource.BATTERY, 0, GRID)],
)
def test_a_slot_counts_for_the_source_that_really_fed_it(switched_to, percent, fed_by):
    sites = Simulation(load_scenario(TARIFF, {"site.start_percent": percent})).world.sites
    sites.switch(0, switched_to)
    for slot, commanded in enumerate((BATTERY, GRID)):  # It is night.
        sites.power(slot, source := np.array([commanded]), np.zeros(1, int), np.ones(1), None)
        assert source == fed_by
