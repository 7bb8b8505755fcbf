"""Figures that would mislead come with a caution, and a key with no effect is refused."""

import pytest

from heliocell import InputError, load_scenario, simulate
from heliocell.analysis.delay_tuning import meets
from heliocell.results.summary import summarise
from tests.support.scripted_cell import scripted_cell
from tests.support.sites import IDEAL_VILLAGE, LAB_IN_WATTS, ONE_CELL, STEADY_VILLAGE

QUICK = STEADY_VILLAGE | {"control.policy": "at-once", "run.slots": 500}
QUICK |= {"radio.signals": "nr", "cost.delay_limit_ms": None}
CONSERVE = {"site.conserve": {"delay_limit_ms": 300}}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, None),
        ({"control.policy": "maxweight"}, "100% of the packets were still queued"),
        ({"grid.outages": ["00:00-00:01"]}, None),
        ({"radio.signals": "none"}, "no phone could find such a cell"),
        ({"radio.signals": "none", "site.power": {"idle_w": 50, "active_w": 90}}, None),
        (CONSERVE, "With no battery, bs0 has no plan, so site.conserve is never used"),
        (CONSERVE | {"site.battery_wh": 9, "site.dispatch": "battery-first"}, "battery-first"),
        (CONSERVE | {"site.battery_wh": 9}, None),
        ({"site.power": "femto"}, "bs0 draws 80 W more"),
    ],
)
def test_a_caution_names_what_is_doubtful(keys, words):
    result = simulate(IDEAL_VILLAGE, overrides=QUICK | keys)
    assert [words in each for each in result.cautions] == ([True] if words else [])
    assert meets([result], limit_ms=50) == ("control.policy" not in keys)


def calls(limit_ms, own_limit_ms=None, serves=(9, 13), conserves=False):
    """Two users get a packet every 20 slots, and wait for just so many slots, or for ever."""
    users = [{"name": f"ue{k}", "position_m": [50, k]} for k in range(2)]
    users[1] |= {"delay_limit_ms": own_limit_ms} if own_limit_ms else {}
    keys = {"station.bs0.users": users, "cost.delay_limit_ms": limit_ms, "run.slots": 500}
    keys |= CONSERVE | {"site.battery_wh": 9, "energy.seconds_per_slot": 18, "traffic.rate": 0}
    scenario = load_scenario(ONE_CELL, keys)
    world, step = scripted_cell(scenario)
    world.sites.conserve(0, conserves)
    for slot in range(500):
        user = serves.index(slot % 20) if slot % 20 in serves else None
        step(user, arrivals={0: 1, 1: 1} if slot % 20 == 0 else None)
    return summarise(scenario, world)


@pytest.mark.parametrize(
    ("limit_ms", "own_limit_ms", "words"),
    [
        (10.5, None, []),
        (10.4, None, ["of bs0 is 11.0 ms. That is above cost.delay_limit_ms, which is 10.4."]),
        (9, 13, []),
        (None, 12, ["of ue1 is 13.0 ms. That is above its own delay_limit_ms, which is 12."]),
        (8, 5, ["of ue1 is 13.0 ms", "of bs0 is 9.0 ms"]),
    ],
)
def test_a_delay_limit_that_was_missed_is_named(limit_ms, own_limit_ms, words):
    result = calls(limit_ms, own_limit_ms)
    assert all(each in caution for each, caution in zip(words, result.cautions, strict=True))
    assert result.delay_limit_met is (not words)


def test_a_missed_limit_tells_of_conserving_and_of_a_user_that_got_nothing():
    [caution] = calls(5, conserves=True).cautions
    assert caution.endswith("But bs0 conserved for 2.5 h, when the limit was 300.")
    starved = calls(None, 100, serves=(9,))
    assert starved.delay_limit_met is False and "No packet of ue1" in starved.cautions[-1]
    assert calls(None).delay_limit_met is None


def test_many_missed_limits_are_counted():
    keys = QUICK | {"cost.delay_limit_ms": 1, "control.policy": "maxweight"}
    cautions = simulate(IDEAL_VILLAGE, overrides=keys).cautions
    assert len(cautions) == 5 and cautions[-1].startswith("In all, 4 stations")


@pytest.mark.parametrize(
    ("scenario", "keys", "words"),
    [
        ("village", {"traffic.rate": 0.9}, "traffic.rate: has no effect"),
        ("lab4", LAB_IN_WATTS | {"station.bs0.battery": 900}, "Use battery_wh"),
        ("village", {"cost.delay_limit_ms": 0.5}, "less than a slot"),
        ("village", {"grid.outages": ["03-11 19:00 to 03-10 06:00"]}, "swapped"),
        ("village", {"site.power": {"preset": "micro", "full_w": 9}}, "for the 3GPP presets"),
    ],
)
def test_an_easy_slip_is_refused(scenario, keys, words):
    with pytest.raises(InputError, match=words):
        load_scenario(scenario, keys)
