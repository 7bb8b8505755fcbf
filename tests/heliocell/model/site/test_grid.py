from datetime import UTC, datetime

import numpy as np
import pytest

from heliocell import load_scenario
from heliocell.model.site.grid import Grid
from tests.support.paths import DATA


def grid(**keys):
    return Grid(load_scenario(DATA / "quiet.toml", {f"grid.{k}": v for k, v in keys.items()}))


def test_the_dearest_price_is_the_highest_wherever_it_stands():
    assert grid(price_per_kwh={"00:00": 0.1, "17:00": 0.5, "22:00": 0.2}).dearest_per_kwh == 0.5


@pytest.mark.parametrize(
    ("keys", "dark_price"),
    [
        ({}, 2),
        ({"price_per_kwh": 225}, 1800),
        ({"price_per_kwh": {"00:00": 0.1, "07:00": 0.25, "19:00": 0.6}}, 2),
        ({"price_per_kwh": {"00:00": 0.002, "13:00": 0.5}}, 1.5),
        ({"price_per_kwh": {"00:00": 0, "20:00": -0.5}}, 4),
        ({"price_per_kwh": 0}, 2),
        ({"price_per_kwh": 225, "connected": False}, 2),
        ({"price_per_kwh": 225, "dark_price_per_hour": 0}, 0),
    ],
)
def test_darkness_costs_8_kwh_at_the_median_price_and_at_least_3_at_the_dearest(keys, dark_price):
    assert grid(**keys).dark_price_per_hour == dark_price


def at(*times):
    return np.array([datetime.fromisoformat(t).replace(tzinfo=UTC).timestamp() for t in times])


def test_the_last_price_of_the_day_holds_past_midnight():
    tariff = grid(price_per_kwh={"22:00": -0.05, "7:00": 0.3})
    times = at("2001-06-01 06:59", "2001-06-01 07:00", "2001-06-01 22:00")
    assert tariff.price_per_kwh(times).tolist() == [-0.05, 0.3, -0.05]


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
