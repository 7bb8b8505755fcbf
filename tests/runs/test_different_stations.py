"""Stations with a grid, a sun or a daily load of their own."""

import shutil

import pandas as pd
import pytest

from heliocell import InputError, load_scenario, simulate
from heliocell.model.arrivals import packet_timeline
from tests.support.paths import DATA
from tests.support.recordings import recorded
from tests.support.sites import QUIET

TWO = {
    "energy.start": "06-21",
    "energy.seconds_per_slot": 3600,
    "site.power": {"idle_w": 100, "active_w": 100},
    "run.slots": 24,
    "run.warmup": 0,
}


def test_each_pays_its_own_tariff_and_has_its_own_outages_and_a_recording_carries_them(tmp_path):
    calendar = tmp_path / "calendar.csv"
    calendar.write_text("2024-06-21 00:00,2024-06-21 02:00\n")
    keys = TWO | {"grid.price_per_kwh": DATA / "prices/euro-cents.csv", "grid.unit": "ct/kWh"}
    keys |= {"station.bs1.grid.price_per_kwh": DATA / "prices/plain.csv"}
    keys |= {"station.bs1.outages": ["23:00-24:00", str(calendar)]}
    result = recorded(load_scenario("two-stations", keys), tmp_path / "run")
    whole_day = 0.1 * sum(0.1 + 0.01 * hour for hour in range(24))
    bills = [own["bill"] for own in result.by_station.values()]
    assert bills == pytest.approx([whole_day, whole_day - 0.1 * (0.1 + 0.11 + 0.33)])
    rows = pd.read_csv(tmp_path / "run/site.csv")
    assert (rows["has_grid.bs0"].sum(), rows["dark_hours.bs1"].sum()) == (24, 3)
    calendar.unlink()
    moved = shutil.move(tmp_path / "run", tmp_path / "moved")
    assert simulate(moved / "scenario.toml").site == result.site


def test_each_has_its_own_sun_on_the_same_date():
    def harvest(keys):
        keys = TWO | {"site.panel_wp": 10} | keys
        return [
            own["grid_kwh"] for own in simulate("two-stations", overrides=keys).by_station.values()
        ]

    (south, _), (north, _) = (harvest({"energy.sun": sun}) for sun in ("greensboro", "sand-point"))
    own = {"station.bs0.sun": "greensboro", "station.bs1.sun": "sand-point"}
    assert harvest(own) == [south, north] and south != north


def test_each_has_its_own_daily_load():
    keys = {"station.bs1.daily": [1] * 6 + [0] * 18, "traffic.process": "periodic"}
    scenario = load_scenario("two-stations", TWO | keys | {"traffic.rate": 1})
    assert packet_timeline(scenario).window(0, 24).sum(axis=0).tolist() == [24, 6]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"station.bs1.sun": "greensboro"}, "energy.sun: is missing"),
        ({"station.bs1.outages": ["01:00-02:00"]}, r"needs a \[site\]"),
        (TWO | {"station.bs1.price_per_kwh": "absent.csv"}, r"station\[1\].grid.price_per_kwh"),
    ],
)
def test_a_key_that_cannot_apply_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        simulate("two-stations", overrides=keys)


def test_a_real_battery_is_simulated_at_its_own_size():
    real = {"profile": "victron", "capacity_wh": 2400}
    site = simulate(QUIET, slots=1, overrides={"station.bs0.telemetry": real}).site
    assert site["start_kwh"] == 1.2
