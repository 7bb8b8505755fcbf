import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.paths import ROOT

USERS_TESTS = """
import time
from pathlib import Path

import heliocell
import pytest


@pytest.mark.parametrize("seed", range(4))
def test_side_by_side(heliocell_lab, seed):
    assert "/site/" in heliocell.__file__
    keys = {"run.timeout_s": 120, "control.loop": "station"}  # That loop has the least to compile.
    lab = heliocell_lab("two-stations", seed=seed, overrides=keys)
    Path(f"up-{seed}").write_text(str(lab.recording))
    while len(list(Path().glob("up-*"))) < 4:
        time.sleep(0.05)
    lab.run_to(50)
    expected = heliocell.simulate("two-stations", seed=seed, slots=50, overrides=keys)
    assert lab.result().digest == expected.digest
    assert seed != 3, "as planned"
"""


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_four_labs_run_from_a_wheel_and_a_failure_keeps_its_logs_and_recording(tmp_path):
    python, site = [sys.executable, "-m"], tmp_path / "site"
    subprocess.run(
        [*python, "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    wheel = next(tmp_path.glob("*.whl"))
    install = ["pip", "install", "-q", "--no-index", "--no-deps", "--target", site, wheel]
    subprocess.run([*python, *install], check=True)
    (theirs := tmp_path / "theirs").mkdir()
    (theirs / "test_theirs.py").write_text(USERS_TESTS)
    command = [*python, "pytest", "-n", "4", f"--basetemp={tmp_path / 'temporary'}"]
    env = os.environ | {"PYTHONPATH": str(site)}
    shown = subprocess.run(command, cwd=theirs, env=env, capture_output=True, text=True).stdout

    assert "1 failed, 3 passed" in shown and "as planned" in shown, shown
    assert re.search(r"heliocell: agent bs0 -+\n(\d.*\n)*.*agent bs0: listening on", shown)
    folders = [Path((theirs / f"up-{seed}").read_text()) for seed in range(4)]
    assert [folder.exists() for folder in folders] == [False, False, False, True]
    assert f"kept in {folders[3]}" in shown
    assert len((folders[3] / "trace.csv").read_text().splitlines()) == 51
