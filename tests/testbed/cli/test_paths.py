"""Where a scenario's paths lead, and recordings that travel."""

import shutil
from pathlib import Path

import pytest

from heliocell import InputError, load_scenario, simulate
from heliocell.results import inputs
from heliocell.results.recording import recording
from heliocell.scenario.loading import read_toml, to_toml
from testbed.simulator import Simulator
from tests.support.paths import EXAMPLES

PATIENT = (EXAMPLES / "patient.py").read_text()
NEEDS_A_FILE = 'from pathlib import Path\nPath(__file__).with_name("weights.txt").read_text()\n'


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A folder with a scenario and its policy. The working folder is the one above."""
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "project").mkdir()
    (folder / "mine.py").write_text(PATIENT + NEEDS_A_FILE)
    (folder / "weights.txt").touch()
    (folder / "s.toml").write_text('layout.stations = 2\ncontrol.policy = "mine.py:Patient"\n')
    return folder


def record(scenario, out):
    return Simulator(scenario, lambda done: None, print, out).run()


def test_a_files_policy_is_beside_it_and_a_typed_one_in_the_working_folder(project):
    (project.parent / "mine.py").write_text(PATIENT)
    scenario = load_scenario("project/s.toml", {"run.seed": 2})
    assert scenario.policy_file == project / "mine.py"
    assert simulate(scenario, slots=5).policy == "mine.py:Patient"
    Path("copy.toml").write_text(to_toml(scenario))
    assert load_scenario("copy.toml").policy_file == project / "mine.py"
    typed = load_scenario(scenario, {"control.policy": "mine.py:Patient"})
    assert typed.policy_file == project.parent / "mine.py"
    (project / "mine.py").unlink()  # Files for the first release rely on the working folder.
    assert load_scenario("project/s.toml").policy_file == project.parent / "mine.py"


def test_every_typed_path_is_in_the_working_folder(project):
    typed = {"checkpoint.folder": "tables", "mqtt": {"username": "u", "password_file": "word"}}
    scenario = load_scenario("lab4", typed)
    assert scenario.checkpoint.folder == str(project.parent / "tables")
    assert scenario.mqtt.password_file == str(project.parent / "word")


def test_a_policy_file_without_its_class_gets_the_whole_name(project):
    with pytest.raises(InputError, match=r"Write project/mine.py:Patient$"):
        simulate(policy="project/mine.py")


def test_a_recording_runs_again_after_it_has_moved_and_its_inputs_are_gone(project, tmp_path):
    for name, text in (("traffic", "1\n0\n0\n"), ("energy", "0\n1\n")):
        (project / name).mkdir()
        (project / name / "trace.csv").write_text(text)
    keys = {"run.slots": 40, "channel.record_file": "project/h.sigmf-meta"}
    earlier = record(load_scenario("project/s.toml", keys), project / "earlier")
    assert simulate(project / "earlier/scenario.toml").digest == earlier.digest
    keys = {
        "run.slots": 40,
        "traffic.trace": "project/traffic/trace.csv",
        "energy.trace": "project/energy/trace.csv",
        "channel.file": "project/h.sigmf-meta",
        "checkpoint.start_folder": "project/earlier",
    }
    first = record(load_scenario("project/s.toml", keys), project / "out")
    moved = Path(shutil.move(project / "out", tmp_path / "moved"))
    shutil.rmtree(project)
    assert str(tmp_path) not in (moved / "scenario.toml").read_text()
    assert simulate(moved / "scenario.toml").digest == first.digest


def test_a_secret_or_a_large_file_is_pointed_at_and_not_copied(project, monkeypatch):
    monkeypatch.setattr(inputs, "MAX_COPIED_MB", 0)
    for name in ("word", "trace.csv"):
        (project / name).write_text("1\n")
    mqtt = {"username": "u", "password_file": "project/word", "ca_file": "/etc/ssl/ca.pem"}
    scenario = load_scenario("lab4", {"traffic.trace": "project/trace.csv", "mqtt": mqtt})
    with recording(project / "out", scenario):
        keys = read_toml(project / "out/scenario.toml")
        assert not (project / "out/inputs").exists()
    assert keys["traffic"]["trace"] == "../trace.csv"
    assert keys["mqtt"] == mqtt | {"password_file": "../word"}
