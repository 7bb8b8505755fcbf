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
        ({"price_per_kwh": {"00:00": 0.1, "07:00": 0.25, "19:00": 9}}, 2),
        ({"price_per_kwh": {"00:00": 0, "20:00": -0.5}}, 4),
        ({"price_per_kwh": 0}, 2),
        ({"price_per_kwh": 225, "connected": False}, 2),
        ({"price_per_kwh": 225, "dark_price_per_hour": 0}, 0),
    ],
)
def test_darkness_costs_8_kwh_at_the_median_price_unless_it_is_given(keys, dark_price):
    assert grid(**keys).dark_price_per_hour == dark_price
