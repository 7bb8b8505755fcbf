import csv
import shutil

import pandas as pd
import pytest

from heliocell import load_scenario, simulate
from testbed.report.page import render
from testbed.report.runs import open_run
from tests.support.processes import heliocell, heliocell_json
from tests.support.sites import DATA, OUTAGE, STEADY_VILLAGE, TARIFF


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
        (["compare", "village", "--grid-dbm", 5], "is for the paper's units"),
    ],
)
def test_a_study_refuses_what_it_cannot_do(arguments, words):
    assert words in heliocell(*arguments, status=2).stderr


@pytest.mark.slow
def test_compare_holds_each_policy_to_one_delay():
    arguments = ["--delay-ms", 12, "--slots", 3000, "--seeds", 1, *settings(STEADY_VILLAGE)]
    entries = {e["policy"]: e for e in heliocell_json("compare", "village", *arguments)["policies"]}
    assert list(entries) == ["always-on", "at-once", "cycle", "cell"]
    assert all(e["budget"] == "met" and e["mean_delay_ms"] <= 12 for e in entries.values())
    assert {e["site"]["dispatch"] for e in entries.values()} == {"planned"}
    assert entries["cycle"]["site"]["bill"] < entries["at-once"]["site"]["bill"]


def test_a_recording_has_the_sites_in_watts_and_runs_again(tmp_path):
    keys = settings(
        {"site.tilt_deg": 0, "station.bs1.battery_wh": 90, "energy.seconds_per_slot": 400}
    )
    result = heliocell_json("simulate", "village", "--slots", 200, *keys, "--out", tmp_path / "run")
    rows = pd.read_csv(tmp_path / "run/site.csv")
    for kind in ("harvest", "load", "grid"):
        kwh = rows.filter(like=f"{kind}_w.").sum(axis=1) @ rows["hours"] / 1000
        assert kwh == pytest.approx(result["site"][f"{kind}_kwh"], rel=1e-4) and kwh > 0
    assert rows["bill"].sum() == pytest.approx(result["site"]["bill"], rel=1e-4)
    assert simulate(load_scenario(tmp_path / "run/scenario.toml")).digest == result["digest"]


@pytest.mark.parametrize("was_killed", [False, True])
def test_a_stored_recording_of_format_2_opens_in_a_report(tmp_path, was_killed):
    folder = shutil.copytree(DATA / "recording-2", tmp_path / "run")
    if was_killed:  # before its first row
        (folder / "site.csv").write_text((folder / "site.csv").read_text().split("\n")[0])
    run = open_run(folder)
    page = render([run])
    assert run.facts["format"] == 2 and "data:image/png" in page
    assert was_killed or f"<td>{run.facts['result']['site']['grid_kwh']:.2f}</td>" in page
