import re

import pytest

from heliocell import InputError, load_scenario
from heliocell.model.site.grid import Grid
from heliocell.scenario.loading import to_toml
from tests.support.sites import IDEAL_VILLAGE, LAB_IN_WATTS, TARIFF


def test_a_station_overrides_only_the_keys_that_it_names(tmp_path):
    keys = LAB_IN_WATTS | {"station.bs2.site.power": "pico"}
    (tmp_path / "copy.toml").write_text(to_toml(load_scenario("lab4", keys)))
    sites = list(map(load_scenario(tmp_path / "copy.toml").site_of, range(3)))
    assert [site.battery_wh for site in sites] == [600, 150, 600]
    assert [site.power.active_w for site in sites] == [112, 112, 13.6]
    assert {(site.panel_wp, site.dispatch) for site in sites} == {(800, "planned")}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"site.power": "mikro"}, "micro"),
        ({"site.power": {"idle_w": 60, "active_w": 50}}, "is below idle_w"),
        ({"site.forecast": "histroy"}, 'is not "history"'),
        ({"site.forecast": "sun/#"}, "no wildcard"),
        ({"grid.outages": ["7pm-9pm"]}, "is not a span of time"),
        ({"grid.price_per_kwh": {"25:00": 1}}, "is not a time of day"),
        ({"grid.price_per_kwh": {"00:00": 1, "24:00": 2}}, "twice"),
        ({"grid.price_per_kwh": "absent.csv"}, "absent.csv"),
    ],
)
def test_a_bad_key_is_named(keys, words):
    with pytest.raises(InputError, match=f"{next(iter(keys))}.*{re.escape(words)}"):
        Grid(load_scenario(TARIFF, keys))


@pytest.mark.parametrize("keys", [{"grid.connected": False}, {"station.bs0.battery_wh": 5}])
def test_watts_need_a_site_section(keys):
    with pytest.raises(InputError, match=r"\[site\]"):
        load_scenario("lab4", keys)


def test_a_relay_s_command_for_the_battery_is_not_taken_for_a_battery_in_units():
    keys = {
        "station.bs0.telemetry": {"profile": "victron"},
        "station.bs0.relay.topic": "cmnd/a/POWER",
    }
    keys |= {"station.bs0.relay.battery": "OFF", "station.bs0.relay.grid": "ON"}
    assert load_scenario(IDEAL_VILLAGE, keys).stations[0].relay.battery == "OFF"
