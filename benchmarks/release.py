"""This checkout's speed against the latest release's, in turns. About 15 minutes."""

import os
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from statistics import median

from benchmarks.realtime import Case, late_percent
from benchmarks.row import Row
from benchmarks.startup import compile_bytecode
from tests.support.processes import HELIOCELL, heliocell_json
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
IN_REAL_TIME = [Case("lab4", 2, 5000), Case("crowded", 10, 1000)]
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
    for tree in released, ROOT:
        compile_bytecode(tree)
    for part in simulated, in_lockstep, in_real_time, first_runs:
        yield from part(folder, released)


def simulated(folder, released):
    for case in SIMULATED:
        ratio, target = simulate_ratio(released, case), 1 / 3 if case[2] == "station" else 1.05
        yield Row(f"simulate {Path(case[0]).stem}, {case[1]}, {case[2]} loop", ratio, "x", target)


def in_lockstep(folder, released):
    for name, policy, slots in ON_DAEMONS:
        arguments = "run", name, "--policy", policy, "--slots", slots
        ratios = []
        for turn in range(ROUNDS):
            order = (released, ROOT) if turn % 2 else (ROOT, released)
            results = {tree: heliocell_json(*arguments, **inside(tree)) for tree in order}
            # In watts, `cell` decides otherwise than it did.
            assert results[ROOT]["site"] or results[ROOT]["digest"] == results[released]["digest"]
            ratios.append(results[ROOT]["wall_seconds"] / results[released]["wall_seconds"])
        yield Row.of_runs(f"run {Path(name).stem}, {policy}", ratios, "x", at_most=1.05)


def in_real_time(folder, released):
    for case in IN_REAL_TIME:
        turns = [
            (case.run(folder, **inside(ROOT)), case.run(folder, **inside(released)))
            for _ in range(3)
        ]
        ratios = [ours["fast_cores"] / theirs["fast_cores"] for ours, theirs in turns]
        yield Row.of_runs(f"{case}: CPU of agents and emulator", ratios, "x", at_most=0.5)
        ours, theirs = map(late_percent, zip(*turns, strict=True))
        yield Row.of_runs(f"{case}: late", ours, "%", at_most=median(theirs) / 3)
        yield Row.of_runs(f"{case}: late, the release", theirs, "%")


def first_runs(folder, released):
    ours, theirs = (first_run(folder, tree) for tree in (ROOT, released))
    for event in "first slot", "result":
        yield Row(f"make run, cold: to its {event}", ours[event], "s", theirs[event] / 2)
    yield Row("make run, cold: longest silence before its first slot", ours["silence"], "s", 5)


def first_run(folder, tree):
    """Seconds, with no kernel compiled."""
    options = inside(tree)
    options["env"]["XDG_CACHE_HOME"] = tempfile.mkdtemp(dir=folder)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    started = time.monotonic()
    with subprocess.Popen([*HELIOCELL, "run", "greensboro"], **pipes, **options) as run:
        lines = [(time.monotonic() - started, line) for line in run.stdout]
    assert run.returncode == 0, lines
    first_slot = next(at for at, line in lines if line.endswith(" slots\n"))
    times = [0, *(at for at, _ in lines if at <= first_slot)]
    silence = max(later - earlier for earlier, later in pairwise(times))
    return {"first slot": first_slot, "result": lines[-1][0], "silence": silence}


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
        seconds(ours), seconds(theirs)  # They load their kernels.
        turns = [(seconds(ours), seconds(theirs)) for _ in range(TURNS)]
    # A median would miss the few turns in which tables are solved.
    ours_s, theirs_s = map(sum, zip(*turns, strict=True))
    return ours_s / theirs_s


def inside(tree):
    return {"cwd": tree, "env": os.environ | {"PYTHONPATH": str(tree)}}
