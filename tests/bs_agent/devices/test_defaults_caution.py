import pytest

from bs_agent.devices.site import defaults_caution
from heliocell import load_scenario
from tests.support.paths import DATA

TWO_ON_ONE_DEVICE = [
    {
        "name": f"bs{b}",
        "position_m": [900 * b, 0],
        "users": [{"name": f"ue{b}", "position_m": [300, 0]}],
        "telemetry": {"profile": "victron", "capacity_wh": 4800},
    }
    for b in range(2)
]


def test_an_earlier_release_s_recording_opens_and_its_wrong_battery_is_named():
    assert defaults_caution(load_scenario(DATA / "real-battery-recorded-2.toml"), 0) == (
        "in telemetry, capacity_wh = 1000 overrides [site]'s 2,400 Wh and "
        "reserve_percent = 20 overrides [site]'s 50%; remove whichever is wrong"
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"station.bs0.telemetry.reserve_percent": 60}, "= 60 overrides [site]'s 50%;"),
        ({"site.reserve_percent": 20, "station.bs0.telemetry.reserve_percent": 5}, "'s 20%;"),
        ({"station.bs0.battery_wh": 90, "station.bs0.telemetry.capacity_wh": 2400}, "'s 90 Wh;"),
    ],
)
def test_telemetry_that_disagrees_with_its_site_gets_a_caution(keys, words):
    assert words in defaults_caution(load_scenario(DATA / "real-battery.toml", keys), 0)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"station.bs0.telemetry.capacity_wh": 2400, "station.bs0.telemetry.reserve_percent": 50},
        {"site.battery_wh": None, "station.bs0.telemetry.capacity_wh": 500},
        {"site.reserve_percent": None, "station.bs0.telemetry.reserve_percent": 30},
        {"station": TWO_ON_ONE_DEVICE},
    ],
)
def test_telemetry_that_agrees_or_stands_alone_gets_none(keys):
    assert defaults_caution(load_scenario(DATA / "real-battery.toml", keys), 0) is None
