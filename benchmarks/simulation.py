"""`simulate`, on one core."""

import json
import os
import resource
import subprocess
import sys
import time
import tracemalloc
from statistics import median

import numpy as np

from benchmarks.row import Row
from heliocell import Cells, Policy, Simulation, load_scenario
from heliocell.control.policies.catalog import BUILT_IN
from heliocell.emulation.separate_agents import SeparateAgents
from heliocell.model.network import Network

POLICIES = ("paper", "cell")


def plain(policy) -> Policy:
    class Plain(BUILT_IN[policy]):
        def agent(self, cells):
            each = (Cells(cells.network, slice(b, b + 1)) for b in range(cells.station_count))
            return SeparateAgents(cells, [BUILT_IN[policy]().agent(one) for one in each])

    return Plain()


def hexagons(stations, policy, loop="cluster"):
    keys = {"station": None, "layout.stations": stations}
    return load_scenario("busy", keys | {"control.policy": policy, "control.loop": loop})


def rate(simulation, warm, slots):
    for _ in range(warm):
        simulation.step()
    started = time.perf_counter()
    for _ in range(slots):
        simulation.step()
    return slots / (time.perf_counter() - started)


def time_ratio(large, small):
    """Per slot, once `cell` has settled. In turns, because a shared machine's speed drifts."""
    rate(large, 1056, 1), rate(small, 1056, 1)
    return median(rate(small, 0, 320) / rate(large, 0, 32) for _ in range(9))


def peak_bytes(scenario):
    tracemalloc.start()
    rate(Simulation(scenario), 0, 40)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def apart(*arguments, **environment):
    command = [sys.executable, "-m", "benchmarks.simulation", *arguments]
    return json.loads(subprocess.check_output(command, env=os.environ | environment))


def far_station_error(scenario):
    """With all stations on: the bound, and the true change, in any user's blind success."""
    network = Network.from_scenario(scenario)
    links = network.links
    ratios = (
        links.far_gain
        * (links.threshold / links.gain[np.arange(len(links.own)), links.own])[:, None]
    )
    whole = Network.from_scenario(load_scenario(scenario, {"radio.interferers": 128}))
    change = Cells.whole(network).success(1.0) - Cells.whole(whole).success(1.0)
    return (ratios**2).sum(axis=1).max() / 2, np.abs(change).max()


def growth():
    """Of a station's slot, from 4 stations to 40, in the station loop."""
    small, large = (hexagons(n, "cell", "station") for n in (4, 40))
    words = "A station's slot, 40 stations against 4"
    yield Row(f"{words}: time", time_ratio(Simulation(large), Simulation(small)) / 10, "x", 1.3)
    yield Row(f"{words}: memory", peak_bytes(large) / peak_bytes(small) / 10, "x", 1.3)


def measure(folder):
    yield from growth()
    for policy in POLICIES:
        fast = rate(Simulation(load_scenario("busy", {"control.policy": policy})), 1, 6000)
        yield Row(f"simulate busy, {policy}", fast, "slots/s", at_least=1000)
        slow = apart("plain", policy, NUMBA_DISABLE_JIT="1")
        yield Row(f"simulate busy, {policy}, against plain loops", fast / slow, "x", at_least=10)
    in_station_loop = load_scenario("busy", {"control.policy": "cell", "control.loop": "station"})
    speed = rate(Simulation(in_station_loop), 1, 2000)
    yield Row("simulate busy, cell, station loop", speed, "slots/s")
    for policy in POLICIES:
        ratio = time_ratio(*(Simulation(hexagons(n, policy)) for n in (190, 19)))
        yield Row(f"190 stations against 19, {policy}: time", ratio, "x", 12)
        small, large = (peak_bytes(hexagons(n, policy)) for n in (19, 190))
        yield Row(f"190 stations against 19, {policy}: memory", large / small, "x", 12)
    bound, change = far_station_error(hexagons(190, "paper"))
    yield Row("190 stations: bound on a success error from far stations", bound)
    yield Row("190 stations: largest change with 128 interferers", change, at_most=bound)
    slots_per_second, megabytes = apart("large", "cell")
    yield Row("1,000 stations, cell: peak resident", megabytes, "MB", 2000)
    yield Row("1,000 stations, cell: speed", slots_per_second, "slots/s")


if __name__ == "__main__":
    task, name = sys.argv[1:]
    if task == "plain":
        print(rate(Simulation(load_scenario("busy"), plain(name)), 40, 60))
    else:
        speed = rate(Simulation(hexagons(1000, name)), 1, 100)
        print([speed, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3])
