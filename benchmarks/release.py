"""This checkout's time per slot against the latest release's, in turns. About 15 minutes."""

import os
import subprocess
import sys
from pathlib import Path
from statistics import median

from benchmarks.row import Row
from tests.support.processes import heliocell_json
from tests.support.sites import IDEAL_VILLAGE

RELEASE = "6a4539b"
ROOT = Path(__file__).parents[1]
ROUNDS = 7
SIMULATED = [
    ("lab4", "paper", "cluster"),
    ("busy", "paper", "cluster"),
    *((name, "cell", loop) for name in ("busy", IDEAL_VILLAGE) for loop in ("cluster", "station")),
    ("lab4", "cell", "station"),
]
ON_DAEMONS = [("lab4", "paper", 1500), (IDEAL_VILLAGE, "cell", 1500), ("busy", "cell", 300)]
# A shared host's speed drifts within seconds, so two simulations take turns of 50 slots.
TURNS = 150
TAKES_TURNS = """
import sys, time, heliocell
keys = {"control.policy": sys.argv[2], "control.loop": sys.argv[3]}
simulation = heliocell.Simulation(heliocell.load_scenario(sys.argv[1], keys))
for _ in sys.stdin:
    started = time.perf_counter()
    for _ in range(50):
        simulation.step()
    print(time.perf_counter() - started, flush=True)
"""


def measure(folder):
    released = folder / "released"
    released.mkdir()
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=released, check=True)
    for case in SIMULATED:
        yield Row(f"simulate {', '.join(case)} loop", simulate_ratio(released, case), "x", 1.05)
    for name, policy, slots in ON_DAEMONS:
        arguments = "run", name, "--policy", policy, "--slots", slots
        ratios = []
        for turn in range(ROUNDS):
            order = (released, ROOT) if turn % 2 else (ROOT, released)
            results = {tree: heliocell_json(*arguments, **inside(tree)) for tree in order}
            # In watts, `cell` decides otherwise than it did.
            assert results[ROOT]["site"] or results[ROOT]["digest"] == results[released]["digest"]
            ratios.append(results[ROOT]["wall_seconds"] / results[released]["wall_seconds"])
        words = f"run {name}, {policy} (from {min(ratios):.2f} to {max(ratios):.2f})"
        yield Row(words, median(ratios), "x", at_most=1.05)


def simulate_ratio(released, case):
    def seconds(process):
        print(file=process.stdin, flush=True)
        return float(process.stdout.readline())

    command = [sys.executable, "-c", TAKES_TURNS, *case]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen(command, **pipes, **inside(ROOT)) as ours,
        subprocess.Popen(command, **pipes, **inside(released)) as theirs,
    ):
        return median(seconds(ours) / seconds(theirs) for _ in range(TURNS))


def inside(tree):
    return {"cwd": tree, "env": os.environ | {"PYTHONPATH": str(tree)}}
