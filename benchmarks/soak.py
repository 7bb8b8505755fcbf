"""200,000 slots in real time, with a random fault every few seconds. About 40 minutes."""

import random
import signal
import sys
import time

import pandas as pd
import psutil

from benchmarks.row import Row
from tests.support.faults import REAL_TIME, assert_trace_adds_up, bring_back, is_normal, strike
from tests.support.processes import Lab, heliocell, wait_for

SLOTS = 200_000
# One daemon of each kind is suspended but never killed, so that its memory has a history.
LASTING = ["emulator", "bsc", "cm cm1", "agent bs1"]
MORTAL = ["broker", "cm cm0", "agent bs0"]


def own_megabytes(bench):
    """Without mapped files, which would dilute a leak, and hide one as the kernel evicts them."""
    usage = {label: psutil.Process(bench[label].process.pid).memory_info() for label in LASTING}
    return {label: (each.rss - each.shared) / 1e6 for label, each in usage.items()}


def measure(folder):
    heliocell("run", "--slots", 1)  # A daemon that had to compile would start out swollen.
    keys = {
        "radio.slot_ms": 10,
        "control.policy": "cell",
        "checkpoint.folder": str(folder / "tables"),
    }
    bench = (
        Lab(folder / "lab", "two-stations", REAL_TIME | keys)
        .with_mosquitto()
        .start_all(but=["emulator"])
    )
    rng, struck, early = random.Random(1), 0, None
    try:
        bench.start("emulator", "--out", folder / "out")
        wait_for(lambda: is_normal(bench.statuses()))
        while (slot := bench.status_of("emulator")["slot"]) < SLOTS:
            early = early or (slot > SLOTS / 10 and own_megabytes(bench))
            victim = rng.choice(LASTING + MORTAL)
            number = (
                rng.choice([signal.SIGKILL, signal.SIGSTOP]) if victim in MORTAL else signal.SIGSTOP
            )
            strike(bench, victim, number)
            time.sleep(rng.uniform(0.2, 4))
            bring_back(bench, victim, number)
            wait_for(lambda: is_normal(bench.statuses()), f"normal control after {victim}")
            struck += 1
            sizes = " ".join(f"{size:.1f}" for size in own_megabytes(bench).values())
            print(f"slot {slot:,}: {number.name} {victim}; {sizes} MB", file=sys.stderr)
            time.sleep(rng.uniform(0.5, 2))
        late = own_megabytes(bench)
        bench["emulator"].signal(signal.SIGTERM)
        result = bench.result()
    finally:
        bench.close()
    assert_trace_adds_up(pd.read_csv(folder / "out/trace.csv"))
    packets = result["packets"]
    yield Row("Soak: slots", result["slots"], at_least=SLOTS)
    yield Row("Soak: faults", struck)
    yield Row(
        "Soak: packets unaccounted for",
        abs(2 * packets["arrived"] - sum(packets.values())),
        at_most=0,
    )
    for label in LASTING:
        yield Row(f"Soak: memory of {label} after warm-up", early[label], "MB")
        yield Row(f"Soak: memory growth of {label}", 100 * (late[label] / early[label] - 1), "%", 5)
