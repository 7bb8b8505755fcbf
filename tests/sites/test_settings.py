import re
from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pvlib
import pytest

from heliocell import InputError, load_scenario
from heliocell.model.site.grid import Grid
from heliocell.model.site.panels import Panels
from heliocell.scenario.loading import to_toml
from tests.support.processes import heliocell
from tests.support.sites import LAB_IN_WATTS, TARIFF


def at(*times):
    return np.array([datetime.fromisoformat(t).replace(tzinfo=UTC).timestamp() for t in times])


def grid(**keys):
    return Grid(load_scenario(TARIFF, {f"grid.{key}": value for key, value in keys.items()}))


def test_a_station_overrides_only_the_keys_that_it_names(tmp_path):
    keys = LAB_IN_WATTS | {"station.bs2.site.power": "pico"}
    (tmp_path / "copy.toml").write_text(to_toml(load_scenario("lab4", keys)))
    sites = list(map(load_scenario(tmp_path / "copy.toml").site_of, range(3)))
    assert [site.battery_wh for site in sites] == [600, 150, 600]
    assert [site.power.active_w for site in sites] == [112, 112, 13.6]
    assert {(site.panel_wp, site.dispatch) for site in sites} == {(800, "planned")}


def test_the_last_price_of_the_day_holds_past_midnight():
    tariff = grid(price_per_kwh={"22:00": -0.05, "7:00": 0.3})
    times = at("2001-06-01 06:59", "2001-06-01 07:00", "2001-06-01 22:00")
    assert tariff.price_per_kwh(times).tolist() == [-0.05, 0.3, -0.05]


@pytest.mark.parametrize(
    "text",
    [
        "time,price\n2024-03-01 00:00,0.1\n2024-03-01 13:00,-0.02\n",
        "\ufeffZeit;Preis\r\n2023-03-01T00:00+01:00;0,1\r\n2023-03-01T13:00+01:00;-0,02\r\n",
        "start\tEUR/MWh\n2024-03-01 13:00\t-20\n2024-03-01 00:00\t100\n\n",
        '"MTU (CET/CEST)","Price [EUR/MWh]","Currency"\n'
        '"01.03.2024 00:00 - 01.03.2024 13:00","100","EUR"\n'
        '"01.03.2024 13:00 - 02.03.2024 00:00","-20","EUR"\n',
        "from,to,p/kWh\n2024-03-01T05:00:00Z,2024-03-01T18:00:00Z,10\n"
        "2024-03-01T18:00:00Z,2024-03-02T05:00:00Z,-2\n",
        "Time (UTC),ct/kWh\n2024-03-01 05:00,10\n2024-03-01 18:00,-2\n",
        "Date,Time,Price\n2/29/2024,12:00 AM,$0.10\n3/1/2024,1:00 PM,-$0.02\n",
    ],
)
def test_a_file_of_prices_matches_by_date_in_any_year(tmp_path, text):
    (tmp_path / "prices.csv").write_text(text, newline="")
    keys = {"grid.price_per_kwh": str(tmp_path / "prices.csv"), "energy.utc_offset_h": -5}
    tariff = Grid(load_scenario(TARIFF, keys))
    times = at("2001-03-01 12:59", "2001-03-01 13:00")
    assert tariff.price_per_kwh(times) == pytest.approx([0.1, -0.02])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2024-03-01T05:00Z,0.1", "Set energy.utc_offset_h"),
        ("01/03/2024 05:00,0.1", "line 1: its day cannot be told from its month"),
        ("time,buy,sell\n2024-03-01 05:00,0.3,0.1", "line 2: has 2 numbers"),
        ("2024-03-01 05:00,0.3\n2024-03-01 06:00,n/a", "line 2: is not a time and a price"),
        ("2024-02-30 05:00,0.3", "line 1: '2024-02-30 05:00' is not a time"),
    ],
)
def test_a_doubtful_file_of_prices_is_refused(tmp_path, text, words):
    (tmp_path / "prices.csv").write_text(text)
    with pytest.raises(InputError, match=re.escape(words)):
        grid(price_per_kwh=str(tmp_path / "prices.csv"))


def test_a_file_of_prices_says_when_it_has_run_out(tmp_path):
    (tmp_path / "day.csv").write_text("".join(f"2024-06-21 {h}:00,0.{h}\n" for h in range(10, 24)))
    tariff = grid(price_per_kwh=str(tmp_path / "day.csv"))
    assert tariff.price_caution(*at("2001-06-21 10:00", "2001-06-21 23:59")) is None
    assert "06-21 10:00 to 06-21 23:00" in tariff.price_caution(
        *at("2001-06-21 10:00", "2001-06-23")
    )


@pytest.mark.parametrize(
    ("window", "down", "up"),
    [
        ("19:00-24:00", ["03-05 19:00", "12-31 23:59"], ["03-05 18:59", "03-06 00:00"]),
        ("22:00-02:00", ["03-05 22:00", "03-06 01:59"], ["03-05 21:59", "03-06 02:00"]),
        ("12-08 19:00-23:00", ["12-08 22:59"], ["12-08 23:00", "12-09 20:00"]),
        ("12-31 19:00 to 01-02 06:00", ["12-31 19:00", "01-01 12:00"], ["01-02 06:00"]),
    ],
)
def test_outages_are_daily_or_dated(window, down, up):
    is_up = grid(outages=[window]).is_up(at(*(f"2001-{time}" for time in down + up)))
    assert is_up.tolist() == [False] * len(down) + [True] * len(up)


@pytest.mark.parametrize(("tilt", "azimuth"), [(36, None), (90, 90)])
def test_a_tilted_panel_gets_what_pvlib_gives_from_the_files_own_beam(tilt, azimuth):
    file = Path(find_spec("pvlib").origin).parent / "data/723170TYA.CSV"
    weather, place = pvlib.iotools.read_tmy3(file, coerce_year=2001)
    middles = weather.index - np.timedelta64(30, "m")
    sun = pvlib.solarposition.get_solarposition(middles, place["latitude"], place["longitude"])
    angles = (sun[name].to_numpy() for name in ("apparent_zenith", "azimuth"))
    parts = (weather[name].to_numpy() for name in ("dni", "ghi", "dhi"))
    exact = pvlib.irradiance.get_total_irradiance(tilt, azimuth or 180, *angles, *parts)
    keys = {"site.tilt_deg": tilt, "site.panel_wp": 1000, "site.panel_loss": 0}
    keys |= {"energy.start": "01-01"} | ({"site.azimuth_deg": azimuth} if azimuth else {})
    watts = Panels(load_scenario(TARIFF, keys)).mean_w(3600.0 * np.arange(8761))[:, 0]
    assert watts.sum() == pytest.approx(exact["poa_global"].sum(), rel=0.02)
    assert np.corrcoef(watts, exact["poa_global"])[0, 1] > 0.995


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


def test_solve_refuses_a_site():
    assert "site: the optimum is for the paper's" in heliocell("solve", TARIFF, status=2).stderr
