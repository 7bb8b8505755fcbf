"""How soon things are ready, once bytecode and kernels have been compiled."""

import compileall
import time
from statistics import median

import psutil

from benchmarks.row import Row
from tests.support.paths import ROOT
from tests.support.processes import HELIOCELL, Background, Lab, heliocell

PACKAGES = ("heliocell", "bs_agent", "cluster_manager", "bsc", "emulator", "testbed")


def seconds(action, repeats=5):
    def once():
        started = time.perf_counter()
        action()
        return time.perf_counter() - started

    return median(once() for _ in range(repeats))


def compile_bytecode(tree=ROOT):
    """As pip does on installing, whatever PYTHONDONTWRITEBYTECODE says."""
    for package in PACKAGES:
        compileall.compile_dir(tree / package, quiet=1)


def measure(folder):
    compile_bytecode()
    heliocell("run", "--slots", 1)
    yield Row("heliocell --help", seconds(lambda: heliocell("--help")), "s", 0.4)

    def first_slot():
        with Background([*HELIOCELL, "run"], folder / "run") as run:
            run.wait_for_log(" slots")

    yield Row("heliocell run to its first slot", seconds(first_slot, 3), "s", 5)
    keys = {"control.policy": "cell", "control.loop": "station", "run.slots": 10**6}
    bench = Lab(folder / "lab", "lab4", keys)

    def agent_listens():
        with bench.start("agent bs0") as agent:
            agent.wait_for_log("listening")

    yield Row("An agent: ready", seconds(agent_listens), "s", 1)
    bench.start_all()
    while bench.wait_for_state("bs0", "running")["slot"] < 1000:
        time.sleep(1)
    yield Row(
        "An agent: resident",
        psutil.Process(bench["agent bs0"].process.pid).memory_info().rss / 1e6,
        "MB",
        85,
    )
    bench.close()
