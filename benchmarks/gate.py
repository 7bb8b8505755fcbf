"""Real IP packets: through the emulated cell, and through the gate in front of a perfect stack."""

import os
import re
import signal
import sys
import time
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from statistics import mean, median

import psutil

from benchmarks.isolated import hand_back, rows_of
from benchmarks.row import Row
from heliocell.model.radio.mcs_table import McsTable
from tests.support.fake_core import DEVICE, HOST, PHONE, PHONE_V6, fake_core
from tests.support.own_network import device_toward
from tests.support.phones import (
    ENDLESS,
    GATE_SCENARIO,
    TUN_HOST,
    TUN_PHONE,
    TUN_SCENARIO,
    iperf3,
    round_trips_ms,
    stopped,
    totals,
    written,
)
from tests.support.processes import Background, Lab, wait_for

SLOT_MS = 5
CYCLE = {"control.policy": "cycle", "control.cycle_ms": 40, "control.on_ms": 10}
FAILURES = 3


def started(folder, name, scenario, keys):
    keys = ENDLESS | {"radio.slot_ms": SLOT_MS} | keys
    lab = Lab(folder / name, written(folder, scenario), keys).start_all()
    lab.wait_for_state("emulator", "running")
    return closing(lab)


def percent_off(title, measured, expected, unit):
    off = 100 * abs(measured / expected - 1)
    return Row(f"{title}: {measured:.3g} against {expected:.3g} {unit}", off, "%", at_most=15)


def through_the_emulated_cell(folder):
    for policy in ("at-once", "cycle", "cell"):
        keys = {"control.policy": policy, "cost.delay_limit_ms": 20, "cost.weight": 0.001}
        with started(folder, policy, TUN_SCENARIO, keys) as lab:
            trips = round_trips_ms(TUN_PHONE, count=500, interval_s=0.0213)
            delay_ms = stopped(lab)["mean_delay_ms"]
        yield percent_off(
            f"tun, {policy}: ping and the result's delay", mean(trips), delay_ms, "ms"
        )
    with started(folder, "tcp", TUN_SCENARIO, {"radio.bandwidth_mhz": 10}) as lab:
        report = iperf3(folder, TUN_HOST, "--time", 10, "--congestion", "cubic")
        stopped(lab)
        highest_mbps = McsTable.of(lab.scenario).packets[-1] * 12 / SLOT_MS
    mbps = report["sum_received"]["bits_per_second"] / 1e6
    yield percent_off("tun: iperf3 and the highest MCS", mbps, highest_mbps, "Mbit/s")


def longest_silence_s(folder, address, fail):
    """Between two answers to a ping every 20 ms, from before `fail` until well after it."""
    with Background(["ping", "-D", "-i", 0.02, address], folder / "ping") as ping:
        time.sleep(0.5)
        fail()
        time.sleep(3)
        ping.signal(signal.SIGINT)
        ping.wait()
    times = [float(each) for each in re.findall(r"^\[([\d.]+)\].*time=", ping.output, re.M)]
    return max(later - earlier for earlier, later in pairwise([*times, time.time()]))


def failing_open(folder):
    """In the cluster loop, where an agent waits for its CM in every slot."""
    keys = CYCLE | {"control.loop": "cluster", "radio.slot_ms": 10}
    with started(folder, "failures", GATE_SCENARIO, keys) as lab:
        for verb, number in (("killed", signal.SIGKILL), ("frozen", signal.SIGSTOP)):
            for label in ("emulator", "agent bs0", "cm cm0"):
                silences = []
                for address in (PHONE, PHONE_V6) * FAILURES:
                    wait_for(lambda a=address: device_toward(a) != DEVICE, "the gate's route")
                    lab.wait_for_state("bs0", "running")
                    daemon = lab[label]
                    fail = lambda d=daemon, n=number: d.signal(n)  # noqa: E731
                    silences.append(longest_silence_s(folder, address, fail))
                    daemon.kill()
                    lab.start(label).wait_for_log("listening")
                name = "gate" if label == "emulator" else label
                yield Row(f"Longest silence, {name} {verb}", max(silences), "s", at_most=2)


def speed_and_memory(folder):
    bare_ms = median(round_trips_ms(PHONE, count=1000, interval_s=0.005))
    with started(folder, "speed", GATE_SCENARIO, {"radio.cell_mbps": 150}) as lab:
        gate = psutil.Process(lab["emulator"].process.pid)
        for thread in gate.threads():
            os.sched_setaffinity(thread.id, {max(gate.cpu_affinity())})
        gate.cpu_percent()
        report = iperf3(folder, HOST, "--time", 10, "--congestion", "cubic")
        busy, mbps = gate.cpu_percent(), report["sum_received"]["bits_per_second"] / 1e6
        yield Row("TCP through the gate, set to 150 Mbit/s, on one core", mbps, "Mbit/s", None, 100)
        yield Row("The share of that core that it took", busy, "%")
        assert not int(lab.status_of("emulator")["faults"].get("gate_opened", 0))
        lab["agent bs0"].kill()
        lab["emulator"].wait_for_log("pass at once")
        open_ms = median(round_trips_ms(PHONE, count=1000, interval_s=0.005))
        yield Row("What an open gate adds to a ping's median", open_ms - bare_ms, "ms", at_most=1)
    with started(folder, "flood", GATE_SCENARIO, {"radio.cell_mbps": 10}) as lab:
        gate, sizes_mb = psutil.Process(lab["emulator"].process.pid), []
        for seconds in (5, 20):
            iperf3(folder, HOST, "--udp", "--bitrate", "200M", "--time", seconds)
            sizes_mb.append(gate.memory_info().rss / 1e6)
        dropped = int(totals(lab)["dropped"])
        title = f"Growth in 20 s of 200 Mbit/s into 10, with {dropped:,} packets dropped"
        yield Row(title, sizes_mb[1] - sizes_mb[0], "MB", at_most=5)


def all_rows(folder):
    yield from through_the_emulated_cell(folder)
    with fake_core(folder):
        yield from speed_and_memory(folder)
        yield from failing_open(folder)


def measure(folder):
    return rows_of("benchmarks.gate", folder)


if __name__ == "__main__":
    hand_back(all_rows(Path(sys.argv[1])))
