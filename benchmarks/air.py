"""How fast the air alone mixes two cells and two phones: its sockets, its meter and its mixer.

The peers are in another process. They speak srsRAN's protocol, and do no work of their own.
"""

import asyncio
import itertools
import sys
import time
from collections import Counter
from contextlib import ExitStack
from statistics import median

import numpy as np
import zmq

from benchmarks.row import Row
from emulator.air.medium import Air
from emulator.air.programs import radio_programs
from heliocell.model.network import Network
from heliocell.model.radio.fading import JakesFading
from heliocell.runtime.waiting import Waiter
from heliocell.scenario.loading import load_scenario
from tests.support.paths import ROOT
from tests.support.processes import Background
from tests.support.srsran_stand_in import LEAD, idle_grid, modulate

SCENARIO = ROOT / "docs/examples/srsran.toml"
ROUNDS, SUBFRAMES = 5, 2000


def be_the_peers(scenario):
    """Each sends a subframe for every one that it hears, a few ahead."""
    context, subframe = zmq.Context(), modulate(idle_grid(0, pci=1)).tobytes()
    senders, receivers, heard_bytes = [], [], Counter()
    for program in radio_programs(scenario):
        senders.append(context.socket(zmq.REP))
        senders[-1].bind(f"tcp://127.0.0.1:{program.tx_port}")
        receivers.append(context.socket(zmq.REQ))
        receivers[-1].connect(f"tcp://127.0.0.1:{program.rx_port}")
        receivers[-1].send(b"?")
    for sent in itertools.count(1):
        for sender in senders:
            sender.recv()
            sender.send(subframe)
        for receiver in receivers:
            while heard_bytes[receiver] <= (sent - LEAD - 1) * len(subframe):
                heard_bytes[receiver] += len(receiver.recv(copy=False))
                receiver.send(b"?")


async def time_rounds(scenario):
    """The wall time and the CPU time of a subframe, in ms, for each round."""
    network, waiter = Network.from_scenario(scenario), Waiter()
    fading, is_dark = JakesFading(network, doppler_hz=5), np.zeros(network.station_count, bool)
    rounds = []
    with ExitStack() as cleanup:
        air = Air(scenario, network, waiter.notify, print, cleanup)
        await waiter.until(air.has_everyone)
        for _ in range(ROUNDS):
            began = time.perf_counter(), time.process_time()
            for _ in range(SUBFRAMES):
                await waiter.until(air.has_downlink)
                air.take_downlink()
                air.give_downlink(fading.draw(), is_dark)
            spent = time.perf_counter() - began[0], time.process_time() - began[1]
            rounds.append([1000 * seconds / SUBFRAMES for seconds in spent])
    return rounds


def measure(folder):
    with Background([sys.executable, "-m", "benchmarks.air"], folder / "peers"):
        rounds = asyncio.run(time_rounds(load_scenario(SCENARIO)))
    wall_ms, cpu_ms = map(median, zip(*rounds, strict=True))
    title = "The air's speed over real time, 2 cells and 2 phones at 5.76 Msample/s"
    yield Row(title, 1 / wall_ms, "times", at_least=1)
    yield Row("Its CPU time for a subframe", cpu_ms, "ms")


if __name__ == "__main__":
    be_the_peers(load_scenario(SCENARIO))
