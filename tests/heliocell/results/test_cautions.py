"""Figures that would mislead come with a caution, and a key with no effect is refused."""

import pytest

from heliocell import InputError, load_scenario, simulate
from heliocell.analysis.delay_tuning import meets
from tests.support.sites import IDEAL_VILLAGE, LAB_IN_WATTS, STEADY_VILLAGE

QUICK = STEADY_VILLAGE | {"control.policy": "at-once", "run.slots": 500}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, None),
        ({"control.policy": "maxweight"}, "100% of the packets were still queued"),
        ({"cost.delay_limit_ms": 1}, "above cost.delay_limit_ms"),
        ({"grid.outages": ["00:00-00:01"]}, "is 240 ms of the radio's"),
        ({"site.power": "femto"}, "bs0 draws 80 W more"),
    ],
)
def test_a_caution_names_what_is_doubtful(keys, words):
    result = simulate(IDEAL_VILLAGE, overrides=QUICK | keys)
    assert [words in each for each in result.cautions] == ([True] if words else [])
    assert meets([result], limit_ms=50) == ("control.policy" not in keys)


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
