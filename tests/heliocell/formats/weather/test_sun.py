import csv
from importlib.resources import files

import numpy as np
import pytest

from heliocell import InputError, Simulation, load_scenario
from heliocell.model.arrivals import harvest_timeline
from heliocell.model.commands import Source

GREENSBORO = files("pvlib") / "data/723170TYA.CSV"


def hourly_ghi(*days):
    """Read without pvlib. A row is stamped with the end of its hour."""
    rows = csv.reader(GREENSBORO.read_text().splitlines()[2:])
    return np.array([float(row[4]) for row in rows if row[0][:5] in days])


def test_two_days_of_harvest_follow_the_file_and_the_grid_takes_the_night():
    simulation = Simulation(load_scenario("greensboro"))
    outcomes = [simulation.step() for _ in range(2880)]
    harvest = np.array([each.harvest for each in outcomes]).reshape(48, 60, 4).sum(axis=1)
    ghi = hourly_ghi("06/21", "06/22")
    expected = (ghi / 1000 * 1.5 * 60).cumsum()
    assert expected[-1] > 500
    assert (np.abs(harvest.cumsum(axis=0) - expected[:, None]) < 1).all()

    grid = np.array([each.source == Source.GRID for each in outcomes]).reshape(48, -1).mean(axis=1)
    assert grid[ghi == 0].mean() > 0.35
    assert grid[ghi > 500].mean() < 0.05


def test_the_year_starts_again_at_its_end():
    keys = {
        "energy.start": "12-31 00:00",
        "energy.seconds_per_slot": 3600,
        "energy.peak_rate": 1000,
    }
    harvest = harvest_timeline(load_scenario("greensboro", keys)).window(0, 48)[:, 0]
    assert harvest.tolist() == [*hourly_ghi("12/31"), *hourly_ghi("01/01")]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"energy.sun": "nowhere.csv"}, "energy.sun: .*nowhere.csv: No such file"),
        ({"energy.sun": __file__}, "energy.sun: .*test_sun.py"),
        ({"energy.start": "02-29 05:00"}, "energy.start: "),
    ],
)
def test_unusable_sun_is_an_input_error(keys, cause):
    with pytest.raises(InputError, match=cause):
        Simulation(load_scenario("greensboro", keys))
