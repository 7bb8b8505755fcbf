import numpy as np
import pytest

from heliocell import load_scenario, simulate
from heliocell.analysis.sizing import PRICE_SHARES, Size, SizingJob, run_sizes
from tests.support.paths import DATA
from tests.support.processes import heliocell_json

QUIET = DATA / "quiet.toml"
OUTAGE = {"grid.outages": ["19:35-20:25"]}


def a_week_with_no_battery(keys):
    load_w = np.full((len(PRICE_SHARES), 24), 60.0)
    return run_sizes(SizingJob(load_scenario(QUIET, keys), 0, load_w, [Size(0, 0)], days=7))


@pytest.mark.parametrize("dispatch", ["planned", "battery-first"])
@pytest.mark.parametrize(("outage", "minutes"), [("19:35-20:25", 50), ("03:01-03:03", 2)])
def test_an_outage_counts_by_the_minute(dispatch, outage, minutes):
    totals = a_week_with_no_battery({"grid.outages": [outage], "site.dispatch": dispatch})
    assert totals.dark_hours == pytest.approx([7 * minutes / 60])


def test_so_does_a_price():
    totals = a_week_with_no_battery({"grid.price_per_kwh": {"17:35": 3, "17:55": 0}})
    assert totals.bill == pytest.approx([7 * 0.06 * 3 * 20 / 60])


@pytest.mark.slow
def test_size_gives_the_dark_hours_that_simulate_does(tmp_path):
    sizes = ["--panel-wp", 0, "--battery-wh", "0,100", "--days", 7, "--out", tmp_path]
    report = heliocell_json("size", QUIET, *sizes, "--set", 'grid.outages=["19:35-20:25"]')
    for row in report["rows"]:
        keys = OUTAGE | {"site.panel_wp": 0, "site.battery_wh": row["battery_wh"]}
        simulated = simulate(QUIET, overrides=keys).site["dark_hours"]
        assert row["dark_hours"] == pytest.approx(simulated, rel=0.02)
    assert report["rows"][0]["dark_hours"] == pytest.approx(5.83, abs=0.005)
