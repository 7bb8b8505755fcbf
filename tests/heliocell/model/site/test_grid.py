import re

import pytest

from heliocell import InputError, load_scenario, simulate
from heliocell.model.site.grid import Grid
from tests.support.sites import QUIET, at


def grid(**keys):
    return Grid(load_scenario(QUIET, {f"grid.{k}": v for k, v in keys.items()}))


def test_the_dearest_price_is_the_highest_wherever_it_stands():
    assert (
        grid(price_per_kwh={"00:00": 0.1, "17:00": 0.5, "22:00": 0.2}).tariff.range.dearest == 0.5
    )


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
        ("02-28 22:00-06:00", ["02-28 22:00", "03-01 05:59"], ["02-28 21:59", "03-01 06:00"]),
        ("02-29 22:00-06:00", [], ["02-28 23:00", "03-01 01:00"]),
        ("2024-03-05T19:00:00/2024-03-05T21:00:00", ["03-05 20:59"], ["03-05 21:00"]),
    ],
)
def test_outages_are_daily_or_dated(window, down, up):
    is_up = grid(outages=[window]).is_up(at(*(f"2001-{time}" for time in down + up)))
    assert is_up.tolist() == [False] * len(down) + [True] * len(up)


SUMMER_PEAK = {"days": "mon-fri", "months": "jun-sep", "hours": "17:00-22:00", "price": 0.55}
WINTER_NIGHTS = {"months": "November-feb", "hours": "22:00-06:00,13:00-14:00", "price": 0.05}


@pytest.mark.parametrize(
    ("time", "price"),
    [
        ("2024-06-21 17:00", 0.55),  # a Friday
        ("2024-06-21 22:00", 0.12),
        ("2024-06-22 17:00", 0.12),
        ("2024-05-31 17:00", 0.12),
        ("2024-09-30 21:59", 0.55),
        ("2024-02-29 05:59", 0.05),
        ("2024-11-01 13:30", 0.05),
        ("2024-03-01 05:00", 0.12),
    ],
)
def test_the_first_rule_that_fits_counts(time, price):
    tariff = grid(price_per_kwh=[SUMMER_PEAK, WINTER_NIGHTS, {"price": 0.12}])
    assert tariff.price_per_kwh(at(time)) == price


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ([SUMMER_PEAK], "has no price for 00:00 on a Monday in January"),
        ([{"price": 1}, SUMMER_PEAK], "rule 2 never counts"),
        ([{"days": "weekdays", "price": 1}], "[0].days: is 'weekdays'"),
        ([{"hours": "17-22", "price": 1}], "[0].hours: is '17-22'"),
        ([{"day": "mon", "price": 1}], "Did you mean 'days'"),
    ],
)
def test_rules_that_leave_a_doubt_are_refused(rules, words):
    with pytest.raises(InputError, match=re.escape(words)):
        grid(price_per_kwh=rules)


def test_a_weekday_that_is_guessed_is_said(caplog):
    keys = {"grid.price_per_kwh": [SUMMER_PEAK, {"price": 0.12}]}
    simulate(QUIET, slots=1, overrides=keys | {"energy.start": "2024-12-07"})
    assert not caplog.text
    simulate(QUIET, slots=1, overrides=keys)
    assert "12-07 is taken for a Friday" in caplog.text


@pytest.mark.parametrize(("year", "dark_hours"), [("2024-", 2), ("2025-", 0), ("", 2)])
def test_an_outage_with_a_year_is_of_that_year_if_the_run_has_one(year, dark_hours):
    keys = {"grid.outages": ["2024-12-07T03:00+02:00/2024-12-07T05:00+02:00"]}
    keys |= {"energy.timezone": "America/New_York", "site.battery_wh": 0}
    keys |= {"energy.start": f"{year}12-06 18:00"}
    assert simulate(QUIET, slots=60, overrides=keys).site["dark_hours"] == pytest.approx(dark_hours)


def test_a_whole_number_is_a_price_like_any_other():
    """To copy a scenario writes it out, which must raise no warning."""
    copy = load_scenario(load_scenario(QUIET, {"grid.price_per_kwh": 2}), {"run.seed": 2})
    assert copy.grid.price_per_kwh == 2
