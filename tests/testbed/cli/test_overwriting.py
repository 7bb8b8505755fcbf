"""No command overwrites a recording, or its user's own files, by accident."""

import shutil
from pathlib import Path

import pytest

from tests.support.deployments import ONE_HOST, write_inventory
from tests.support.full_disk import files_in
from tests.support.paths import DATA

RECORDING = DATA / "recording-1"
SWEEP = "sweep two-stations --over run.seed=1 --slots 20 --workers 1"
SIZE = "size village --days 1 --panel-wp 0 --battery-wh 0 --workers 1"
OWNED, INPUT = "belongs to the recording in", "is one of this command's inputs"


@pytest.fixture(autouse=True)
def a_recording_and_files_of_mine(tmp_path):
    shutil.copytree(RECORDING, tmp_path / "run")
    (tmp_path / "mine.toml").write_text("layout.stations = 1\n")
    (tmp_path / "out").mkdir()


def assert_refused(command, line, words):
    before = files_in(Path.cwd())
    status, _, errors = command(line)
    assert (status, len(errors)) == (2, 1) and words in errors[0]
    assert files_in(Path.cwd()) == before


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("report run --out run/trace.csv", OWNED),
        ("report run --out out/../run/run.json", OWNED),
        ("report run --out run/changes.jsonl", OWNED),
        ("report run --out run/checkpoints/bs0.cell.npz", OWNED),
        ("report run --out mine.toml", "is not a report"),
        ("new run/site.csv", OWNED),
        ("examples run/inputs", OWNED),
        (f"{SWEEP} --out run/inputs", OWNED),
        ("simulate --slots 5 --out run/checkpoints", OWNED),
        ("run two-stations --slots 5 --set checkpoint.folder=run/checkpoints", OWNED),
    ],
)
def test_a_place_that_is_taken_is_refused(command, line, words):
    assert_refused(command, line, words)


def test_an_agent_does_not_save_over_a_recording_s_tables(command, monkeypatch):
    monkeypatch.setattr("testbed.cli.daemons._serve", lambda make: None)
    line = "agent --station bs0 --set checkpoint.folder=run/checkpoints"
    assert_refused(command, line, OWNED)
    Path("run/run.json").write_text('{"format": 1, "result": null}')  # It is still being made.
    assert command(line)[0] == 0


@pytest.mark.parametrize(
    ("line", "link", "target", "words"),
    [
        ("report run", "run/report.html", "run/trace.csv", OWNED),
        (f"{SWEEP} --out out", "out/runs.jsonl", "run/trace.csv", OWNED),
        (f"{SIZE} --out out", "out/size.png", "run/scenario.toml", OWNED),
        ("reproduce --slots 20 --out out", "out/convergence.csv", "run/trace.csv", OWNED),
        ("sweep mine.toml --over run.slots=9 --out out", "out/sweep.csv", "mine.toml", INPUT),
    ],
)
def test_a_link_hides_nothing(command, line, link, target, words):
    Path(link).symlink_to(Path(target).absolute())
    assert_refused(command, line, words)


def test_a_study_does_not_replace_the_file_that_it_reads(command):
    Path("out/sweep.csv").write_text("1\n0\n")
    assert_refused(command, f"{SWEEP} --set traffic.trace=out/sweep.csv --out out", INPUT)


@pytest.mark.parametrize("part", ["checkpoints/bs0.paper.npz", "changes.jsonl", "site.csv"])
def test_a_run_does_not_take_over_what_is_left_of_another(command, part):
    Path("out", part).parent.mkdir(exist_ok=True)
    Path("out", part).write_text("mine")
    assert_refused(command, "simulate two-stations --slots 5 --out out", "already has")


def test_a_report_replaces_an_earlier_one(command):
    shutil.copytree("run", "second")
    assert command("report run")[0] == command("report run second")[0] == 0
    assert "<td>second</td>" in Path("run/report.html").read_text()


@pytest.mark.slow
def test_a_study_replaces_its_earlier_files_even_beside_a_recording(command):
    Path("run/size.csv").write_text("earlier")
    assert command(f"{SIZE} --out run")[0] == 0
    assert Path("run/size.csv").read_text().startswith("panel_wp")


@pytest.mark.slow
def test_deploy_replaces_only_its_own_files_and_never_its_scenario(command, tmp_path):
    inventory = write_inventory(tmp_path / "lab", ONE_HOST, {})
    line = f"deploy {inventory} --out out --trust"
    (mine := Path("out/.gitignore")).write_text("mine")
    status, _, errors = command(line)
    assert (status, mine.read_text()) == (2, "mine") and "not written by deploy" in errors[0]
    mine.unlink()
    assert command(line)[0] == command(f"{line} --renew")[0] == 0
    shutil.copy("lab/scenario.toml", "out/compose/bsc/scenario.toml")
    inventory.write_text(
        inventory.read_text().replace('"scenario.', '"../out/compose/bsc/scenario.')
    )
    assert_refused(command, line, INPUT)
