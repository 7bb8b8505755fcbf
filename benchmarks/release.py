"""This checkout's time per slot against the released commit's, in turns. About 10 minutes."""

import os
import subprocess
from pathlib import Path
from statistics import median

from benchmarks.row import Row
from tests.support.processes import heliocell_json

RELEASE = "1df1ed7"
ROOT = Path(__file__).parents[1]
ROUNDS = 7
CASES = [
    ("simulate", "lab4", "paper", 10_000),
    ("simulate", "busy", "paper", 5000),
    ("simulate", "busy", "cell", 5000),
    ("run", "lab4", "paper", 1500),
    ("run", "lab4", "cell", 1500),
    ("run", "busy", "cell", 300),
]


def measure(folder):
    released = folder / "released"
    released.mkdir()
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=released, check=True)
    for command, name, policy, slots in CASES:
        arguments = command, name, "--policy", policy, "--slots", slots
        ratios = []
        for turn in range(ROUNDS):
            order = (released, ROOT) if turn % 2 else (ROOT, released)
            results = {tree: run_in(tree, arguments) for tree in order}
            assert results[ROOT]["digest"] == results[released]["digest"]
            ratios.append(results[ROOT]["wall_seconds"] / results[released]["wall_seconds"])
        words = f"{command} {name}, {policy} (from {min(ratios):.2f} to {max(ratios):.2f})"
        yield Row(words, median(ratios), "x", at_most=1.05)


def run_in(tree, arguments):
    return heliocell_json(*arguments, cwd=tree, env=os.environ | {"PYTHONPATH": str(tree)})
