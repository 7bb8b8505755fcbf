import csv

import pytest

from heliocell import simulate
from tests.support.processes import heliocell, heliocell_json
from tests.support.sites import OUTAGE, TARIFF


def settings(keys):
    return [part for key, value in keys.items() for part in ("--set", f"{key}={value}")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "keys", "where"),
    [(TARIFF, {}, []), (OUTAGE, {"site.dispatch": "battery-first"}, ["--dask", "local"])],
    ids=["planned", "battery first, on Dask"],
)
def test_size_agrees_with_simulate_over_a_fortnight(tmp_path, scenario, keys, where):
    sizes = ["--panel-wp", "0,500", "--battery-wh", "0:2000:3", "--days", 14, *settings(keys)]
    prices = ["--panel-price", 0.5, "--battery-price", 0.2, "--max-dark-hours", 25]
    report = heliocell_json("size", scenario, *sizes, *prices, *where, "--out", tmp_path)
    rows = {(row["panel_wp"], row["battery_wh"]): row for row in report["rows"]}
    simulated = simulate(scenario, overrides=keys).site
    for key in ("grid_kwh", "bill", "dark_hours"):
        assert rows[500, 1000][key] == pytest.approx(simulated[key], rel=0.05), key
    assert rows[0, 0]["grid_kwh"] == pytest.approx(0.06 * (336 - rows[0, 0]["dark_hours"]))
    assert rows[500, 1000]["total_cost"] == pytest.approx(450 + rows[500, 1000]["bill"] * 3650 / 14)
    allowed = [row["total_cost"] for row in rows.values() if row["dark_hours"] <= 25]
    assert report["cheapest"]["total_cost"] == min(allowed)
    assert len(list(csv.DictReader((tmp_path / "size.csv").read_text().splitlines()))) == 6
    assert (tmp_path / "size.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["size", "lab4"], "site: is missing"),
        (["size", "--panel-wp", "big"], "--panel-wp big: write sizes"),
        (["size", "--availability", "high"], "write a share"),
        (["compare", "village", "--grid-dbm", 5], "is for the paper's units"),
    ],
)
def test_a_study_refuses_what_it_cannot_do(arguments, words):
    assert words in heliocell(*arguments, status=2).stderr


SHADED = {
    "energy.sun": "greensboro",
    "energy.start": "03-01",
    "energy.seconds_per_slot": 900,
    "traffic.rate": 0,
    "site.power": "{idle_w = 60, active_w = 120}",
    "grid.connected": "false",
    "station.bs1.panel_loss": 0.6,
}


@pytest.mark.slow
def test_a_shaded_station_gets_a_larger_system_and_simulate_confirms_each(tmp_path):
    asked = ["--each", "--availability", "99%", "--days", 20, "--out", tmp_path]
    report = heliocell_json("size", "two-stations", *asked, *settings(SHADED))
    sunny, shaded = (best := report["by_station"]).values()
    assert shaded["panel_wp"] + shaded["battery_wh"] > 1.3 * (
        sunny["panel_wp"] + sunny["battery_wh"]
    )
    sizes = {f"station.{b}.{key}": best[b][key] for b in best for key in ("panel_wp", "battery_wh")}
    result = heliocell_json("simulate", "two-stations", "--slots", 1920, *settings(SHADED | sizes))
    for name, own in result["by_station"].items():
        assert own["availability"] == pytest.approx(best[name]["availability"], abs=0.002)
        assert own["availability"] >= 0.99
    assert {row["station"] for row in report["rows"]} == {"bs0", "bs1"}
