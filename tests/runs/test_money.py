"""The unit of money changes no decision, and with no grid its price changes none."""

import pytest

from heliocell import simulate
from tests.support.paths import DATA
from tests.support.sites import IDEAL_VILLAGE

QUIET = DATA / "quiet.toml"
DARK_EVENINGS = {"grid.outages": ["18:00-24:00"]}
NO_GRID = {"grid.connected": False, "site.panel_wp": 400, "site.battery_wh": 700}
# A day and a half, with the outage.
VILLAGE = {"energy.start": "12-09 12:00", "energy.seconds_per_slot": 1800, "run.slots": 72}


@pytest.mark.parametrize(
    "tariff", [225, {"00:00": 0.002, "13:00": 0.3}], ids=["naira", "mostly cheap"]
)
def test_the_charge_is_kept_for_an_outage_whatever_the_prices(tariff):
    site = simulate(QUIET, overrides=DARK_EVENINGS | {"grid.price_per_kwh": tariff}).site
    assert site["dark_hours"] == pytest.approx(20.6, abs=0.05)


@pytest.mark.slow
def test_a_village_with_no_grid_stays_lit_at_a_price_of_0():
    keys = NO_GRID | {"grid.price_per_kwh": 0}
    assert simulate(IDEAL_VILLAGE, slots=5760, overrides=keys).site["dark_hours"] == 0


def in_money_worth(unit, tariff, keys):
    money = {key: value / unit for key, value in keys.items() if "_per_" in key}
    prices = {"grid.price_per_kwh": {clock: price / unit for clock, price in tariff.items()}}
    result = simulate(IDEAL_VILLAGE, overrides=VILLAGE | keys | money | prices)
    return result.digest, pytest.approx(result.site["bill"] * unit)


@pytest.mark.parametrize(
    ("tariff", "keys"),
    [
        ({"00:00": 0.1, "17:00": 0.5}, {"site.wear_per_kwh": 0.05}),
        ({"00:00": 0, "17:00": -0.2, "20:00": 0.3}, {"site.grid_charging": True}),
        ({"00:00": 0}, {"grid.dark_price_per_hour": 3}),
        ({"00:00": 0.2}, NO_GRID | {"site.wear_per_kwh": 0.05}),
    ],
    ids=["wear", "mostly free", "free", "no grid"],
)
@pytest.mark.slow
def test_any_unit_of_money_gives_the_same_decisions(tariff, keys):
    usual = in_money_worth(1, tariff, keys)
    assert in_money_worth(1 / 900, tariff, keys) == usual == in_money_worth(1e7, tariff, keys)


@pytest.mark.slow
def test_with_no_grid_every_price_gives_the_same_decisions():
    tariffs = [0, 0.25, 225, {"00:00": 0.1, "17:00": 0.5}]
    runs = (VILLAGE | NO_GRID | {"grid.price_per_kwh": each} for each in tariffs)
    assert len({simulate(IDEAL_VILLAGE, overrides=keys).digest for keys in runs}) == 1
