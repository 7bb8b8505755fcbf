import shutil

import pandas as pd
import pytest

from heliocell import load_scenario, simulate
from testbed.report.page import render
from testbed.report.runs import open_run
from tests.support.paths import DATA
from tests.support.processes import heliocell_json


def settings(keys):
    return [part for key, value in keys.items() for part in ("--set", f"{key}={value}")]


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
