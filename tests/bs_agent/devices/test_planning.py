"""The planner at a real battery's relay: on fake time, and then on Mosquitto."""

import signal
import time

import numpy as np
import pytest

from bs_agent.devices.switching import Condition, Stage, Switching
from heliocell import InputError, Simulation, load_scenario
from heliocell.control.station.checkpoint import read_checkpoint
from heliocell.control.station.energy.interface import SlotUse
from heliocell.model.commands import BATTERY, GRID
from tests.support.devices import TasmotaRelay, Victron
from tests.support.fake_time import FakeLab
from tests.support.modelled_site import (
    DAY,
    EVERY_FLAW,
    HOUR,
    Flaws,
    PlannedModelledSite,
    days_of_sun,
    steady,
)
from tests.support.processes import heliocell, heliocell_json, wait_for
from tests.support.sites import LAB_IN_WATTS, SOUND_GRID

DEAR_EVENINGS = SOUND_GRID | {
    "grid.price_per_kwh": {"00:00": 0.12, "07:00": 0.25, "17:00": 0.55, "22:00": 0.25}
}
DARK_EVENINGS = {"grid.outages": ["19:00-23:00"]}
FIRST = {"site.dispatch": "battery-first"}
VICTRON = {"station.bs0.telemetry": {"profile": "victron"}}


def test_the_charge_is_kept_for_an_outage_and_the_relay_is_on_it_before_that_begins():
    keys = {"grid.outages": ["04:00-06:00"]}
    planned, first = (
        PlannedModelledSite(steady(0), keys | more, percent=32).run(7 * HOUR)
        for more in ({}, FIRST)
    )
    assert planned.dark_s == 0 and first.dark_s == pytest.approx(2 * HOUR, abs=20)
    assert 4 * HOUR - 300 < planned.switched_at[0] < 4 * HOUR - 60
    assert "its plan keeps the charge for later" in planned.reasons


def test_an_outage_does_not_override_the_reserve():
    site = PlannedModelledSite(steady(0), {"grid.connected": False}, percent=26).run(3 * HOUR)
    assert 20 < site.lowest_percent < 23 and not site.is_on_battery


def test_a_plan_leaves_the_battery_only_if_the_cap_has_room_for_an_outage():
    switching, stages = Switching(min_dwell_s=0, max_per_day=4), []
    saving, outage = Condition(why_planned="saving"), Condition(is_grid_down=True)
    for now, condition in enumerate([Condition(), saving, Condition(), outage, saving]):
        switching.step(now, condition, relay_is_on_battery=switching.stage is not Stage.GRID)
        stages.append(switching.stage.name)
    assert stages == ["STARTING", "GRID", "GRID", "STARTING", "BATTERY"]


def test_in_an_outage_a_relay_that_seldom_answers_keeps_the_site_lit():
    flaws, keys = Flaws(lost_commands=0.5, lost_replies=0.7), {"grid.outages": ["01:00-03:00"]}
    assert PlannedModelledSite(steady(0), keys, percent=45, flaws=flaws).run(3 * HOUR).dark_s == 0


def test_in_an_outage_an_emptied_battery_resumes_sooner():
    site = PlannedModelledSite(steady(60), {"grid.outages": ["00:00-04:00"]}, percent=22)
    assert site.run(2 * HOUR).dark_s == pytest.approx(0.025 * 1200 / 60 * HOUR, abs=60)


def test_a_full_battery_is_used_so_that_the_sun_can_be_seen():
    site = PlannedModelledSite(steady(200), {"grid.outages": ["12:00-24:00"]}, percent=99)
    assert site.run(HOUR).battery_s > 0.99 * HOUR and site.controller.harvest_w > 38


def test_a_sleeping_model_does_not_weaken_the_check_for_a_frozen_reading():
    power = {"idle_w": 40, "active_w": 40, "sleep": [{"w": 4}]}
    frozen = Flaws(soc_frozen_from_s=0)
    site = PlannedModelledSite(
        steady(0), FIRST | {"site.power": power}, percent=30, flaws=frozen, draw_w=None
    )
    for _ in range(4 * 360):
        site.controller.learn(SlotUse(sleep_depth=1, rest=1, load=None), slot_ms=1)
        site.run(10)
    assert site.lowest_percent > 20 and site.controller.load_w == pytest.approx(4)


def test_the_sun_that_a_full_battery_turns_away_still_counts():
    site = PlannedModelledSite(steady(200), FIRST, percent=90).run(2 * HOUR + 10)
    assert site.percent == pytest.approx(100)
    assert site.controller.harvest_w == pytest.approx(200, rel=0.03)


@pytest.mark.slow
def test_over_four_days_planning_lowers_the_bill():
    planned, first = (
        PlannedModelledSite(days_of_sun(60, 30, 90), DEAR_EVENINGS | keys, percent=50).run(4 * DAY)
        for keys in ({}, FIRST)
    )
    assert planned.bill < 0.85 * first.bill and planned.percent >= first.percent
    assert planned.most_switchings_in_a_day() <= 10


@pytest.mark.slow
@pytest.mark.parametrize("keys", [DEAR_EVENINGS, DARK_EVENINGS], ids=["tariff", "outages"])
def test_the_reserve_and_the_cap_hold_under_a_plan_whatever_the_flaws(keys):
    site = PlannedModelledSite(days_of_sun(150, 0), keys, percent=45, flaws=EVERY_FLAW).run(2 * DAY)
    assert site.battery_s > 4 * HOUR
    assert site.lowest_percent >= 20 and site.most_switchings_in_a_day() <= 60


def test_the_emulator_takes_a_real_sites_word_and_leaves_it_out_of_its_books():
    keys = LAB_IN_WATTS | VICTRON | {"grid.connected": False, "site.battery_wh": 0}
    keys["station.bs0.telemetry"] = {"profile": "victron", "capacity_wh": 500}
    sites = FakeLab("lab4", keys).world.sites
    for word in (BATTERY, GRID):
        source = np.array([word, word, 0, 0])
        sites.power(0, source, np.array([0, 2, -1, -1]), np.ones(4), None)
        assert source[0] == word
    assert not np.array(sites.counts)[:, 0].any() and sites.counts.dark_hours[2] > 0


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"station.bs0.telemetry": {"profile": "victron", "mode": "ledger"}}, "needs soc"),
        ({"site.battery_wh": 0}, "capacity_wh.*is missing"),
        ({"site.reserve_percent": 99}, "no charge"),
        ({"site.forecast": "perfect"}, "real panel"),
        ({"site.forecast": "sun/today", "site.panel_wp": 0}, "panel_wp.*a forecast needs it"),
        ({"site.grid_charging": True}, "more than a relay can do"),
    ],
)
def test_what_a_real_site_cannot_do_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        load_scenario("lab4", LAB_IN_WATTS | VICTRON | keys)


def test_a_real_battery_takes_its_size_from_site_and_simulate_emulates_it():
    scenario = load_scenario("lab4", LAB_IN_WATTS | VICTRON | {"site.reserve_percent": 35})
    telemetry = scenario.telemetry_of(0)
    assert (telemetry.capacity_wh, telemetry.stop_level_percent) == (600, 37)
    assert Simulation(scenario).result().site["stations"] == 4


@pytest.mark.slow
def test_an_agent_plans_a_real_battery_by_the_wall_clock(lab, mosquitto, tmp_path):
    hour = time.gmtime().tm_hour - 5
    keys = LAB_IN_WATTS | VICTRON | {"mqtt.port": mosquitto.port, "energy.utc_offset_h": -5}
    keys |= {"station.bs0.relay": {"topic": "cmnd/site/POWER", "min_dwell_s": 0}}
    keys |= {"run.clock": "realtime", "radio.slot_ms": 50, "run.slots": 10**9}
    # An outage of two hours is coming, and 50% is not enough for it.
    keys |= {"grid.outages": [f"{(hour + 3) % 24}:00-{(hour + 5) % 24}:00"]}
    keys |= {"checkpoint.folder": str(tmp_path / "saved"), "site.battery_wh": 300}
    with Victron(mosquitto.port, soc=50, watts=0), TasmotaRelay(mosquitto.port) as relay:
        bench = lab("lab4", keys).start_all()
        bench.wait_for_state("emulator", "running")

        def plan():
            return heliocell_json("inspect", "--station", "bs0")["plan"]

        wait_for(lambda: bench.status_of("emulator")["slot"] > 40 and relay.state, "some slots")
        steps = wait_for(lambda: plan()["steps"], "the plan")
        assert sum(not each["has_grid"] for each in steps) == 8 and steps[0]["stored_wh"] == 150
        assert "its plan keeps the charge" in heliocell("status").stdout
        assert "ON" not in [payload for _, payload, _ in relay.heard]
        said = heliocell("doctor", bench.file, "--seconds", 8, "--no-trial").stdout
        assert "300 Wh, used down to 22%" in said
        for label in ("emulator", "agent bs0"):
            bench[label].signal(signal.SIGTERM)
        result = bench.result()
        assert result["site"]["stations"] == 3 and bench["agent bs0"].wait() == 0
    slots = result["real_batteries"]["bs0"]
    assert slots["battery_slots"] == 0 < slots["grid_slots"]
    assert "history" in read_checkpoint(tmp_path / "saved/bs0.history.npz").tables
