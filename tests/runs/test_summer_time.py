"""Tariffs, outages and the sun's files through both changes of the clocks."""

import time
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliocell import InputError, load_scenario
from heliocell.model.site.grid import Grid
from heliocell.model.site.panels import Panels
from heliocell.support.site_zone import SiteZone
from tests.support.recordings import recorded
from tests.support.sites import QUIET, at

CHANGES = [
    ("Europe/Berlin", "2024-03-30", 23),
    ("Europe/Berlin", "2024-10-26", 25),
    ("Australia/Sydney", "2024-10-05", 23),
    ("Australia/Sydney", "2024-04-06", 25),
]


@pytest.mark.parametrize(("zone", "eve", "day_hours"), CHANGES)
def test_a_tariff_and_an_outage_keep_their_hours_on_the_wall(tmp_path, zone, eve, day_hours):
    keys = {"energy.timezone": zone, "energy.start": eve, "energy.seconds_per_slot": 3600}
    keys |= {"site.battery_wh": 0, "site.panel_wp": 0, "run.slots": 48 + day_hours}
    keys |= {"grid.price_per_kwh": [{"hours": "17:00-18:00", "price": 1}, {"price": 0}]}
    scenario = load_scenario(QUIET, keys | {"grid.outages": ["07:00-08:00"]})
    recorded(scenario, tmp_path / "run")
    rows = pd.read_csv(tmp_path / "run/site.csv")
    for is_it, hour in ((rows["bill"] > 0, 17), (rows["dark_hours.bs0"] > 0, 7)):
        assert rows["local_time"][is_it].str[6:].tolist() == [f"{hour:02}:00"] * 3
        assert rows["slot"][is_it].tolist() == [hour, hour + day_hours, hour + day_hours + 24]


@given(
    st.sampled_from(["Europe/Dublin", "America/Santiago", "Australia/Lord_Howe", "Asia/Kolkata"]),
    st.sampled_from(["2024-03-30", "2024-04-06", "2024-09-07", "2024-10-05", "2024-10-26"]),
)
def test_both_clocks_agree_with_python_s(name, eve):
    zone, start = SiteZone.named(name), datetime.fromisoformat(eve).replace(tzinfo=UTC)
    local = [(start + timedelta(minutes=10 * n)).astimezone(ZoneInfo(name)) for n in range(400)]
    standard_s = zone.from_utc_s(np.array([each.timestamp() for each in local]))
    wall_s = at(*(f"{each:%Y-%m-%d %H:%M}" for each in local))
    assert (zone.wall_s(standard_s) == wall_s).all()
    assert (zone.standard_s(wall_s, np.array([bool(t.fold) for t in local])) == standard_s).all()


def brightest_hour(keys):
    """By the wall clock."""
    keys |= {"energy.start": "2024-06-21", "energy.timezone": "Europe/Berlin"}
    return Panels(load_scenario(QUIET, keys)).mean_w(3600.0 * np.arange(25)).argmax()


def test_a_logger_s_file_follows_summer_time_and_borrowed_weather_keeps_its_noon(tmp_path):
    rows = (f"2024-06-21 {h}:00,{max(400 - 80 * abs(h - 13), 0)}\n" for h in range(24))
    (tmp_path / "roof.csv").write_text("time,pv_w\n" + "".join(rows))
    assert brightest_hour({"energy.sun": tmp_path / "roof.csv"}) == 13
    assert 12 <= brightest_hour({}) <= 15


@pytest.fixture
def host_in_berlin(monkeypatch):
    monkeypatch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


@pytest.mark.parametrize(
    ("keys", "winter_utc", "summer_utc"),
    [
        ({}, "18:30", "17:30"),
        ({"energy.utc_offset_h": 1}, "18:30", "17:30"),
        ({"energy.utc_offset_h": 3}, "16:30", "16:30"),
        ({"energy.timezone": "Africa/Lagos"}, "18:30", "18:30"),
    ],
)
def test_a_real_site_follows_its_host_unless_it_is_elsewhere(
    host_in_berlin, keys, winter_utc, summer_utc
):
    real = {"station.bs0.telemetry": {"profile": "victron"}, "grid.outages": ["19:00-20:00"]}
    grid = Grid(load_scenario(QUIET, real | keys))
    utc_s = at(f"2026-01-15 {winter_utc}", f"2026-07-15 {summer_utc}")
    assert not grid.is_up(grid.zone.from_utc_s(utc_s)).any()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"energy.timezone": "europe/berln"}, "Europe/Berlin"),
        ({"energy.timezone": "Asia/Tokyo", "energy.utc_offset_h": 1}, "is not that of Asia/Tokyo"),
    ],
)
def test_a_wrong_zone_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        load_scenario(QUIET, keys)
