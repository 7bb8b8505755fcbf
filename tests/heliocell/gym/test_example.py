"""docs/examples/learned.py, from a copy in another folder than the working one."""

import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from heliocell import InputError, simulate
from tests.support.paths import ROOT
from tests.support.processes import heliocell_json

SLOTS = 400


@pytest.fixture
def example(tmp_path, monkeypatch):
    for name in "copy", "elsewhere":
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    return Path(shutil.copy(ROOT / "docs/examples/learned.py", tmp_path / "copy"))


def in_the_environment(example, seed):
    """The saved controller's cost by its rewards, and the episode's digest."""
    names = runpy.run_path(str(example))
    env = names["make_environment"](SLOTS)
    cost = names["episode_cost"](env, np.loadtxt(names["SAVED"]), seed)
    return pytest.approx(cost), env.unwrapped.result().digest


def test_the_controller_decides_alike_as_a_policy_and_in_the_environment(example):
    np.savetxt(example.with_suffix(".txt"), [4.5, 2.2, 0, 1.5, 0.3])
    result = simulate(policy=f"{example}:Learned", slots=SLOTS, warmup=0, seed=4)
    assert (result.cost, result.digest) == in_the_environment(example, seed=4)


def test_before_training_the_policy_says_how_to_train(example):
    with pytest.raises(InputError, match=r"To train, run: python \S+learned\.py"):
        simulate(policy=f"{example}:Learned")


def test_the_manuals_first_program_runs(capsys):
    page = (ROOT / "docs/how-to/policies.md").read_text()
    program = re.search(r"```python\n(import gymnasium.*?)```", page, re.DOTALL)
    exec(program[1], {})
    by_rewards, by_result = map(float, capsys.readouterr().out.split())
    assert by_rewards == pytest.approx(by_result)


@pytest.mark.slow
def test_it_trains_and_then_runs_in_compare_and_on_the_daemons(example):
    progress = subprocess.check_output([sys.executable, example], text=True)
    assert "Round 6 of 6" in progress
    learned, untrained = "../copy/learned.py:Learned", "../copy/learned.py:Untrained"
    run = "--slots", SLOTS, "--warmup", 0, "--seed", 2

    on_daemons = heliocell_json("run", "lab4", "--policy", learned, *run)
    simulated = simulate(policy=learned, slots=SLOTS, warmup=0, seed=2)
    assert (on_daemons["cost"], on_daemons["digest"]) == in_the_environment(example, seed=2)
    assert on_daemons["digest"] == simulated.digest

    policies = "--policy", f"{learned},{untrained}"
    compared = heliocell_json("compare", "lab4", *policies, "--seeds", 2, "--workers", 2)
    after, before = (each["cost"] for each in compared["policies"])
    assert after < before
