"""From CSI out to the command back, in real time."""

from statistics import median

from benchmarks.row import Row
from benchmarks.runs import floor_run, real_run
from heliocell import load_scenario

ONE_CLUSTER = {"radio.antennas": 2, "radio.slot_ms": 10, "layout.stations": 2, "traffic.rate": 0.25}
ROUNDS = 5


def measure(folder):
    base = load_scenario("paper19", ONE_CLUSTER | {"run.clock": "realtime", "run.slots": 500})
    kinds = {"floor": [], "paper": [], "cell": []}
    for _ in range(ROUNDS):  # In turns, because a shared machine's speed drifts.
        kinds["floor"].append(floor_run(folder, base))
        for policy in ("paper", "cell"):
            kinds[policy].append(real_run(folder, load_scenario(base, {"control.policy": policy})))
    for quantile, allowance in (("median", 1.3), ("p99", 2)):
        ms = {
            kind: median(run["loop_latency_ms"][quantile] for run in runs)
            for kind, runs in kinds.items()
        }
        for policy in ("paper", "cell"):
            yield Row(
                f"Fast loop, {quantile}, {policy}",
                ms[policy],
                "ms",
                allowance * ms["floor"],
                floor=ms["floor"],
            )
