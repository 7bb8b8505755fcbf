"""Our policies through the emulator and through ns-3, beside ns-3's own scheduler."""

from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from statistics import fmean

import numpy as np

from benchmarks.row import Row
from heliocell import load_scenario, simulate
from heliocell.analysis.delay_tuning import tune_for_delay
from heliocell.analysis.tuning import tune_for_cost
from heliocell.model.arrivals import packet_timeline
from heliocell.model.books import Books
from heliocell.model.commands import NOBODY
from heliocell.model.network import Network
from heliocell.model.radio.channels import open_channels
from heliocell.ns3.lte import LteNetwork
from heliocell.ns3.packets import PacketTracker

SEEDS, TUNING_SEED = (1, 2, 3), 4
SCENARIOS = {"lab4": {"run.slots": 6000, "radio.slot_ms": 1}, "village": {"run.slots": 5760}}
POLICIES = ("paper", "maxweight", "cell")
# ns-3's scheduler goes by its users' reports, which mean nothing if the fading is new in each slot.
WALKING = {"radio.doppler_hz": 5}


def tuned(name, policy):
    """On the emulator, as `compare` does it."""
    keys = SCENARIOS[name] | {"control.policy": policy}
    scenario = load_scenario(name, keys | {"run.seed": TUNING_SEED})
    limit_ms = scenario.cost.delay_limit_ms
    return keys | (tune_for_delay(scenario, limit_ms) if limit_ms else tune_for_cost(scenario)).keys


def ours(name, keys):
    result = simulate(name, overrides=keys)
    figures = {"on (%)": 100 * result.active_share, "delay (ms)": result.mean_delay_ms}
    figures["loss (%)"] = 100 * result.loss_rate
    if site := result.site:
        figures["load (W)"] = site["load_w"]
    else:
        figures["on the grid (%)"] = 100 * result.grid_share
    if stack := result.stack:
        figures["blocks failed (%)"] = 100 * stack["failed_blocks"] / stack["blocks"]
    return figures


def proportional_fair(name, keys):
    """Each user gets a matched beam, and hears the other stations as through any one antenna."""
    scenario = load_scenario(name, keys)
    network = Network.from_scenario(scenario)
    links, count, slots = network.links, network.station_count, scenario.run.slots
    arrivals, books = packet_timeline(scenario), Books(network, scenario)
    packets, used_blocks = PacketTracker(network.user_count, 1), np.zeros((slots, count))
    users = np.arange(network.user_count)
    with ExitStack() as held:
        channels = open_channels(scenario, network, print, held)
        lte = LteNetwork(scenario, network, held, proportional_fair=True)
        for slot in range(slots):
            powers = np.abs(channels.draw()) ** 2
            gain = powers[:, :, 0].copy()
            gain[users, links.own] = powers[users, links.own].sum(axis=1)
            gains = [(k, links.station[k, m], each) for (k, m), each in np.ndenumerate(gain)]
            tti = lte.step([(NOBODY, 0)] * count, gains, arrivals.at(slot))
            packets.book(slot, arrivals.at(slot), tti, books)
            for k, _, resource_blocks in tti.blocks:
                used_blocks[slot, network.station_of[k]] += resource_blocks
    counts = books.users
    figures = {
        "TTIs with a block (%)": 100 * (used_blocks > 0).mean(),
        "delay (ms)": counts.delay_slots.sum() / counts.delivered.sum(),
        "loss (%)": 100 * counts.dropped.sum() / counts.arrived.sum(),
    }
    if network.counts_watts:
        draw = network.power_states[0]
        load_w = draw.active_w + draw.load_w * used_blocks / used_blocks.max()
        figures["load (W)"] = load_w.mean()
        figures["load if it idled between (W)"] = np.where(used_blocks, load_w, draw.idle_w).mean()
    return figures


def cases(pool, name):
    for policy, keys in zip(POLICIES, pool.map(tuned, [name] * 3, POLICIES), strict=True):
        print(name, keys)
        yield f"{policy}, emulator", ours, keys
        yield f"{policy}, ns-3", ours, keys | {"radio.stack": "ns3"}
    yield "proportional fair", proportional_fair, SCENARIOS[name]
    yield "walking, cell, emulator", ours, keys | WALKING
    yield "walking, cell, ns-3", ours, keys | WALKING | {"radio.stack": "ns3"}
    yield "walking, proportional fair", proportional_fair, SCENARIOS[name] | WALKING


def measure(folder):
    with ProcessPoolExecutor() as pool:
        for name in SCENARIOS:
            started = {
                title: [pool.submit(run, name, keys | {"run.seed": seed}) for seed in SEEDS]
                for title, run, keys in cases(pool, name)
            }
            for title, runs in started.items():
                for figure in runs[0].result():
                    yield Row(f"{name}, {title}: {figure}", fmean(r.result()[figure] for r in runs))
