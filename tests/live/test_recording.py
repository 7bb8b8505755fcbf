import json
from pathlib import Path

import pandas as pd
import pytest

from heliocell import simulate
from testbed.report.runs import open_run
from tests.support.processes import HELIOCELL, Background, heliocell, heliocell_json, wait_for

FORMAT_1 = Path(__file__).parents[1] / "data/recording-1"


@pytest.mark.slow
def test_run_and_simulate_record_the_same_trace_and_it_adds_up(tmp_path):
    arguments = ["lab4", "--slots", 230, "--seed", 4, "--set", 'station.bs0.users.ue0.name="=1,2"']
    result = heliocell_json("run", *arguments, "--out", tmp_path / "run")
    heliocell("simulate", *arguments, "--out", tmp_path / "simulated")
    trace = pd.read_csv(tmp_path / "run/trace.csv")
    assert trace.equals(pd.read_csv(tmp_path / "simulated/trace.csv"))
    assert trace["slot"].tolist() == list(range(230)) and "queue.=1,2" in trace
    assert trace["delivered"].sum() == result["packets"]["delivered"]
    assert trace.filter(like="queue.")[23:].to_numpy().mean() == pytest.approx(result["mean_queue"])
    facts = json.loads((tmp_path / "run/run.json").read_text())
    assert (facts["format"], facts["seed"], facts["result"]) == (1, 4, result)
    assert simulate(tmp_path / "run/scenario.toml").digest == result["digest"]
    assert "already has" in heliocell("simulate", "--out", tmp_path / "run", status=2).stderr


@pytest.mark.slow
def test_a_report_overlays_a_killed_run_on_an_old_one(tmp_path):
    folder = tmp_path / "<b>$killed$"
    with Background([*HELIOCELL, "simulate", "--slots", 10**9, "--out", folder], tmp_path / "log"):
        wait_for(
            lambda: (
                folder.joinpath("trace.csv").exists()
                and folder.joinpath("trace.csv").stat().st_size > 50_000
            )
        )
    trace = pd.read_csv(folder / "trace.csv")
    assert trace["slot"].tolist() == list(range(len(trace))) and not trace.isna().any().any()
    page = Path(heliocell("report", folder, FORMAT_1).stdout.strip()).read_text()
    assert "&lt;b&gt;$killed$ did not finish" in page and "<b>" not in page
    assert (
        "control.policy" in page
        and "data:image/png" in page
        and "http" not in page.split("base64")[0]
    )


def test_a_format_1_recording_opens_whole():
    run = open_run(FORMAT_1)
    assert len(run.trace) == run.summary()["slots"] == 60
    assert run.trace["arrived"].sum() == run.summary()["packets"]["arrived"]


def test_a_folder_that_is_no_recording_is_refused(tmp_path):
    assert "not a recording" in heliocell("report", tmp_path, status=2).stderr
    (tmp_path / "run.json").write_text('{"format": 3}')
    assert "Upgrade" in heliocell("report", tmp_path, status=2).stderr
