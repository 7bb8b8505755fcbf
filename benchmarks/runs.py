"""Starts a real run, or its floor."""

import json
import sys
import time
from contextlib import ExitStack
from itertools import compress

import psutil

from heliocell.control.timing import PAUSE_AFTER_COMMAND
from heliocell.model.network import Network
from heliocell.runtime.priority import BESIDE_EMULATOR_NICENESS, lower_priority
from heliocell.scenario.loading import to_toml
from heliocell.wire.shapes import StationShape
from testbed.ports import reserve_port
from tests.support.processes import HELIOCELL, Background, heliocell_json

ROUNDS = 3


def real_run(folder, scenario):
    (folder / "real.toml").write_text(to_toml(scenario))
    return heliocell_json("run", folder / "real.toml")


def watched_run(folder, arguments, seconds, **options):
    """The result of a real-time run of about so many seconds, and the cores that it kept busy.

    `cores` is of all its processes, and `fast_cores` of the agents and the emulator.
    """
    with Background([*HELIOCELL, "run", *arguments, "--json"], folder / "run", **options) as run:
        run.wait_for_log(" slots")
        daemons = psutil.Process(run.process.pid).children()
        is_fast = [bool({"agent", "emulator"} & set(each.cmdline())) for each in daemons]
        cores = busy_cores(daemons, 0.7 * seconds)
        assert run.wait() == 0, run.log
        fast_cores = sum(compress(cores, is_fast))
        return json.loads(run.output) | {"cores": sum(cores), "fast_cores": fast_cores}


def busy_cores(processes, seconds):
    for each in processes:
        each.cpu_percent()  # The next call measures from this one.
    time.sleep(seconds)
    return [each.cpu_percent() / 100 for each in processes]


def floor_run(folder, scenario):
    """The station loop's floor leaves out the CMs and the BSC, and so their slow messages too."""
    counts = {"deciding_agent": len(scenario.stations)}
    if scenario.control.loop == "cluster":
        counts = {"bsc": 1, "cm": len(scenario.clusters), "bidding_agent": len(scenario.stations)}
    with ExitStack() as held:
        (file := folder / "floor.json").write_text(json.dumps(floor_plan(scenario, held)))
        command = [sys.executable, "-m", "benchmarks.floor", file]
        processes = [
            held.enter_context(Background([*command, role, n], folder / f"{role}{n}"))
            for role, count in (counts | {"radio": 1}).items()
            for n in range(count)
        ]
        if scenario.run.clock == "realtime":  # as `run` does
            for each in processes[:-1]:
                lower_priority(BESIDE_EMULATOR_NICENESS, each.process.pid)
        assert processes[-1].wait() == 0, processes[-1].log
        return json.loads(processes[-1].output)


def floor_plan(scenario, held):
    """The addresses, and the sizes of the messages. Every station is taken to be like the first."""

    def address():
        return f"127.0.0.1:{reserve_port(held)}"

    network = Network.from_scenario(scenario)
    shape = StationShape.of(network, 0)
    slot_ms = scenario.radio.slot_ms if scenario.run.clock == "realtime" else 0
    return {
        **{name: address() for name in ("radio", "bsc", "bsc_for_cms")},
        "cms": [address() for _ in scenario.clusters],
        "cluster_of": network.cluster_of.tolist(),
        "stations": shape.stations,
        "users": shape.users,
        "beam_bytes": 8 * shape.antennas,
        "csi_bytes": 8 * shape.antennas * shape.cluster_users,
        "slots": scenario.run.slots,
        "slot_ms": slot_ms,
        "pause_ms": PAUSE_AFTER_COMMAND * slot_ms,
    }
