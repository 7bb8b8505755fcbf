"""Nineteen stations as separate processes."""

from benchmarks.row import Row
from benchmarks.runs import floor_run, real_run
from heliocell import load_scenario


def measure(folder):
    scenario = load_scenario("busy", {"run.slots": 400})
    floor, real = (
        1000 / run(folder, scenario)["slots_per_second"] for run in (floor_run, real_run)
    )
    yield Row("19 stations in lockstep: slot time", real, "ms", 1.5 * floor, floor=floor)
