"""A full disk gives one line, and leaves nothing half written."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.support.deployments import ONE_HOST, write_inventory
from tests.support.full_disk import disk_full_at, files_in
from tests.support.paths import DATA
from tests.support.processes import HELIOCELL

RECORDING = DATA / "recording-1"
SIMULATE = "simulate two-stations --json --slots"
SWEEP = "sweep two-stations --slots 20 --workers 1 --out out --over run.seed=1"
SIZE = "size village --days 1 --panel-wp 0 --workers 1 --out out --battery-wh 0"


def assert_one_line_and_no_change(command, line, room, file):
    before = files_in(Path.cwd())
    with disk_full_at(room):
        status, _, errors = command(line)
    assert (status, errors) == (2, [f"error: {file}: File too large."])
    assert files_in(Path.cwd()) == before


@pytest.fixture
def compiled(command):
    """The kernels' cache is on the same disk."""
    command(f"{SIMULATE} 5")


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("new site.toml", "site.toml"),
        ("report run", "run/report.html"),
        (f"{SIMULATE} 5 --out out", "out/scenario.toml"),
        (f"{SIMULATE} 5 --out run/again --set traffic.trace=t.csv", "run/again/inputs/t.csv"),
    ],
)
def test_a_command_that_cannot_write_changes_nothing(command, compiled, line, file):
    shutil.copytree(RECORDING, "run")
    Path("t.csv").write_text("1\n" * 400)
    Path("run/report.html").write_text("<title>heliocell report</title>")
    Path("run/again/inputs").mkdir(parents=True)
    assert_one_line_and_no_change(command, line, 500, file)


def test_examples_can_be_written_again_once_there_is_room(command):
    with disk_full_at(100):
        assert command("examples")[0] == 2
    status, output, _ = command("examples")
    assert status == 0 and "differs" not in output


def test_a_result_that_cannot_be_saved_is_printed_and_its_loss_is_said(command):
    command(f"{SIMULATE} 5 --policy baseline1")  # It has no tables. This compiles its kernels.
    with disk_full_at(2000):
        status, output, errors = command(f"{SIMULATE} 20 --policy baseline1 --out out")
    assert (status, json.loads(output)["slots"]) == (1, 20)
    assert errors == ["error: Could not save the result in out/run.json (File too large)."]
    assert {path.name for path in Path("out").iterdir()} == {
        "run.json",
        "scenario.toml",
        "trace.csv",
    }
    assert json.loads(Path("out/run.json").read_text())["result"] is None


def test_all_that_a_run_lost_is_said_in_one_line(command, compiled):
    with disk_full_at(2000):
        status, _, (error,) = command(f"{SIMULATE} 200 --out out")
    assert status == 1 and "the tables in out" in error and "some or all slots" in error
    assert not Path("out").exists()


def test_a_channel_recording_keeps_only_whole_frames(command):
    command(f"{SIMULATE} 300 --set channel.record_file=all.npy")
    whole = np.load("all.npy")
    with disk_full_at(128 + 150 * whole[0].nbytes + 5):
        status, _, errors = command(f"{SIMULATE} 300 --set channel.record_file=cut.npy")
    assert np.array_equal(np.load("cut.npy"), whole[:150])
    assert (status, len(errors)) == (1, 1)


@pytest.mark.parametrize("name", ["h.npy", "h.sigmf-meta"])
def test_a_channel_recording_that_cannot_begin_leaves_no_file(command, compiled, name):
    with disk_full_at(50):
        status, _, errors = command(f"{SIMULATE} 5 --set channel.record_file={name}")
    assert (status, len(errors), files_in(Path.cwd())) == (2, 1, {})


@pytest.mark.slow
def test_a_sweep_keeps_its_journal_whole_and_resumes(command):
    assert command(SWEEP)[0] == 0
    room = Path("out/runs.jsonl").stat().st_size + 100
    assert_one_line_and_no_change(command, f"{SWEEP},2", room, "out/runs.jsonl")
    assert "2 runs" in command(f"{SWEEP},2")[1]


@pytest.mark.slow
def test_a_study_keeps_its_earlier_table_with_its_earlier_figure(command):
    assert command(SIZE)[0] == 0
    assert_one_line_and_no_change(command, f"{SIZE},100", 10_000, "out/size.png")


@pytest.mark.slow
def test_deploy_keeps_the_earlier_deployment(command, tmp_path):
    line = f"deploy {write_inventory(tmp_path, ONE_HOST, {})} --out out"
    assert command(line)[0] == 0
    write_inventory(tmp_path, ONE_HOST, {"run.seed": 9})
    before = files_in(tmp_path)
    with disk_full_at(100_000):
        status, _, (error,) = command(line)
    assert status == 2 and error.endswith(".whl: File too large.") and files_in(tmp_path) == before


@pytest.mark.slow
def test_output_that_is_sent_to_a_full_disk_gives_one_line(tmp_path):
    with (tmp_path / "list").open("w") as file, disk_full_at(0):
        done = subprocess.run([*HELIOCELL, "--version"], stdout=file, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (1, b"error: File too large.\n")
