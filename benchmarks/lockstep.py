"""Nineteen stations as separate processes."""

from benchmarks.row import Row
from benchmarks.runs import floor_run, real_run
from heliocell import load_scenario


def measure(folder):
    def slot_ms(run, policy="paper"):
        scenario = load_scenario("busy", {"run.slots": 500, "control.policy": policy})
        return 1000 / run(folder, scenario)["slots_per_second"]

    before = slot_ms(floor_run)
    real = {policy: slot_ms(real_run, policy) for policy in ("paper", "cell")}
    floor = (before + slot_ms(floor_run)) / 2  # A shared machine's speed drifts.
    for policy, ms in real.items():
        yield Row(
            f"19 stations in lockstep, {policy}: slot time", ms, "ms", 1.5 * floor, floor=floor
        )
