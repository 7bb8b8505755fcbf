"""The rules of switching, each on a modelled site on fake time."""

import pytest

from tests.support.modelled_site import (
    DAY,
    ESPHOME,
    HOUR,
    TASMOTA,
    Flaws,
    ModelledSite,
    days_of_sun,
    steady,
)

DARK = steady(0)


def says(site, words):
    return any(words in str(reason) for reason in site.reasons)


def ledger_site(sun, hours_held, **options):
    keys = {"radio.slot_ms": 1000, "energy.battery": int(hours_held * HOUR)}
    return ModelledSite(sun, keys=keys, soc=None, **options)


@pytest.mark.parametrize("sag_percent", [0, 3])
def test_a_dull_day_at_the_reserve_takes_a_handful_of_switchings(sag_percent):
    site = ModelledSite(steady(20), 22, Flaws(sag_percent=sag_percent)).run(12 * HOUR)
    assert 2 <= len(site.switched_at) <= 5 and site.battery_s > 3 * HOUR
    assert says(site, "at its reserve") and says(site, "recharging to 30%")


def test_a_sag_wider_than_the_hysteresis_meets_the_cap():
    site = ModelledSite(steady(20), 31, Flaws(sag_percent=10)).run(HOUR)
    assert len(site.switched_at) == 12 and says(site, "max_switchings_per_day")
    relay = TASMOTA | {"max_switchings_per_day": 10, "min_dwell_s": 0}
    site = ModelledSite(DARK, 31, Flaws(sag_percent=10), relay=relay).run(2 * DAY)
    assert 8 <= site.most_switchings_in_a_day() <= 10


def test_a_bridge_that_reports_every_62_s_keeps_the_site_on_its_battery():
    site = ModelledSite(DARK, 90, Flaws(period_s=62)).run(12 * HOUR)
    assert len(site.switched_at) <= 3 and site.battery_s > 11.9 * HOUR


@pytest.mark.parametrize("period_s", [1, 62])
@pytest.mark.parametrize("glitch", ["0", "100", "null", "65535"])
def test_one_bad_reading_switches_nothing(glitch, period_s):
    flaws = Flaws(period_s, glitch_every_s=800, glitch=glitch)
    site = ModelledSite(DARK, 70, flaws, stale_s=200).run(HOUR)
    assert site.switched_at == [0]


def test_a_jump_is_unknown_until_it_has_stood_and_then_overrides_the_dwell_time():
    site = ModelledSite(DARK, 80, Flaws(period_s=1)).run(10)
    site.percent = 15
    assert site.run(1).is_on_battery and site.site.battery.soc_percent is None
    assert not site.run(2).is_on_battery and site.site.battery.soc_percent == 15
    site.percent = 80
    assert not site.run(55).is_on_battery and says(site, "must stay for 60 s")
    assert site.run(6).is_on_battery


def test_a_silent_device_sends_the_site_to_the_grid():
    site = ModelledSite(DARK).run(100)
    site.is_reporting = False
    assert not site.run(90).is_on_battery and says(site, "stale")


@pytest.mark.parametrize("harvest_frozen_from_s", [DAY, 12 * HOUR])
def test_a_frozen_reading_is_counted_down_until_it_moves_again(harvest_frozen_from_s):
    flaws = Flaws(soc_frozen_from_s=12 * HOUR, harvest_frozen_from_s=harvest_frozen_from_s)
    site = ModelledSite(days_of_sun(100, 0, 0), 90, flaws).run(3 * DAY)
    assert site.lowest_percent > 22 and not site.is_on_battery and says(site, "may be frozen")
    site.flaws, site.sun = Flaws(), steady(100)
    assert site.run(2 * HOUR).is_on_battery


@pytest.mark.parametrize(
    "flaws",
    [
        {"wobble_percent": 1},
        {"sag_percent": 3},
        {"glitch": "100", "glitch_every_s": 6 * HOUR, "glitch_readings": 4},
        {
            "sag_percent": 3,
            "glitch": "0",
            "glitch_every_s": HOUR,
            "glitch_readings": 4,
            "wobble_percent": 1,
        },
    ],
    ids=str,
)
def test_a_frozen_reading_that_stirs_is_still_frozen(flaws):
    site = ModelledSite(DARK, 90, Flaws(period_s=62, soc_frozen_from_s=0, **flaws)).run(1.5 * DAY)
    assert site.lowest_percent > 22 and says(site, "may be frozen")


def test_shallow_cycles_are_not_taken_for_a_frozen_reading():
    keys = {"radio.slot_ms": 1000, "energy.battery": HOUR}
    site = ModelledSite(days_of_sun(300), 96, Flaws(period_s=62), keys=keys, mode="ledger")
    assert site.run(3 * DAY).site.battery.gauge.drawn_percent < 20 and site.lowest_percent > 95


def test_a_full_battery_whose_reading_was_frozen_gets_a_trial():
    site = ModelledSite(DARK, 100, Flaws(period_s=62, soc_frozen_from_s=0)).run(DAY)
    assert not site.is_on_battery
    site.percent, site.flaws, before_s = 100, Flaws(period_s=62), site.battery_s
    assert site.run(DAY).battery_s > before_s + 12 * HOUR


def test_trials_of_a_reading_that_stays_frozen_grow_rare():
    site = ModelledSite(DARK, 100, Flaws(period_s=62, soc_frozen_from_s=0)).run(4 * DAY)
    assert len(site.switched_at) == 6 and site.lowest_percent > 22


def test_a_ledger_is_filled_if_a_full_battery_keeps_its_charger_idle():
    keys = {"radio.slot_ms": 1000, "energy.battery": 10 * HOUR}
    site = ModelledSite(days_of_sun(300), 100, Flaws(period_s=62), keys=keys, mode="ledger")
    assert site.run(DAY).battery_s == 0 and site.run(DAY).battery_s > 20 * HOUR


def test_a_spent_ledger_must_refill_by_half():
    site = ledger_site(steady(20), hours_held=0.2, flaws=Flaws(period_s=0.5)).run(1600)
    # 60 s pay back what the dwell time overdrew.
    assert site.switched_at[2] - site.switched_at[1] == pytest.approx(60 + 720, abs=5)


def test_a_lost_command_does_not_lock_out_a_relay_that_sends_only_changes():
    site = ledger_site(steady(60), hours_held=1, relay=ESPHOME, flaws=Flaws(lost_commands=1))
    site.reply()
    site.run(30).flaws = Flaws()
    assert site.run(200).is_on_battery


def test_a_ledger_is_debited_with_no_traffic():
    site = ledger_site(days_of_sun(100), hours_held=2).run(DAY)
    assert 18.5 * HOUR < site.switched_at[-1] < 20 * HOUR and not site.is_on_battery
    assert says(site, "ledger is")


def test_a_ledger_with_no_slots_goes_to_the_grid():
    site = ledger_site(steady(100), hours_held=2).run(600)
    assert site.is_on_battery
    site.slots_run = False
    assert not site.run(20).is_on_battery and says(site, "no slots")


def test_a_ledger_pays_back_what_the_dwell_time_overdrew():
    site = ledger_site(steady(10), hours_held=0.001, flaws=Flaws(period_s=1)).run(200)
    assert site.switched_at[1] - site.switched_at[0] == pytest.approx(60, abs=2)
    assert len(site.switched_at) == 2 and len(site.run(100).switched_at) == 3


def test_no_dwell_time_lets_a_ledger_be_overdrawn_beyond_the_margin():
    relay = TASMOTA | {"min_dwell_s": 1e6}
    site = ledger_site(steady(10), hours_held=0.001, relay=relay).run(DAY / 2)
    assert site.lowest_percent > 80 - 2.1 and says(site, "overdrawn")


def test_an_unconfirmed_start_is_taken_back_and_counts_as_on_the_battery_meanwhile():
    site = ModelledSite(DARK, flaws=Flaws(lost_replies=1)).run(4)
    assert site.site.charge().level > 0
    assert site.run(300).commands[:4] == ["ON", "ON", "ON", "OFF"] and len(site.switched_at) == 2
    assert site.site.charge().level == 0 and "has not confirmed" in site.site.relay_trouble
    assert site.site.battery.gauge.unshown_percent == pytest.approx(1.2 * 40 * 304 / 43_200, 0.05)


@pytest.mark.parametrize(("is_on_battery", "place"), [(False, "grid"), (True, "battery")])
def test_a_stuck_relay_is_reported_and_booked_as_it_stands(is_on_battery, place):
    site = ModelledSite(DARK, 20 if is_on_battery else 80)
    site.is_on_battery, site.move_relay = is_on_battery, lambda to_battery: None
    assert site.run(20).site.relay_trouble == f"it stays on the {place} against its command"
    assert bool(site.site.charge().level) == is_on_battery


def test_a_relay_that_something_else_moves_is_left_for_the_dwell_time():
    site = ModelledSite(DARK).run(100)
    site.move_relay(False)
    site.reply()
    assert not site.run(50).is_on_battery and says(site, "by itself")
    assert site.run(30).is_on_battery


@pytest.mark.parametrize("relay", [TASMOTA, ESPHOME])
def test_commands_are_repeated_and_a_relay_that_sends_only_changes_is_still_believed(relay):
    site = ModelledSite(DARK, relay=relay).run(HOUR)
    assert site.switched_at == [0] and site.site.relay_trouble is None
    assert 110 <= len(site.commands) <= 121


def test_a_relay_that_stops_replying_is_sent_to_the_grid():
    site = ModelledSite(DARK).run(100)
    site.flaws = Flaws(lost_replies=1)
    assert site.run(60).is_on_battery
    assert not site.run(20).is_on_battery and says(site, "gone silent")
