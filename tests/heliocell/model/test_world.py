from collections import deque

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliocell import Simulation, load_scenario, simulate
from heliocell.model.commands import Commands, Source
from heliocell.model.network import Network
from heliocell.model.radio.fading import RayleighFading
from heliocell.model.world import World
from tests.support import plain
from tests.support.processes import assert_books_balance

processes = st.sampled_from(["bernoulli", "poisson", "bursts"])
scenarios = st.fixed_dictionaries(
    {
        "layout.kind": st.sampled_from(["hexagonal", "poisson"]),
        "layout.stations": st.integers(1, 10),
        "layout.users_per_station": st.integers(1, 5),
        "radio.antennas": st.integers(1, 4),
        "radio.beams": st.sampled_from(["zf", "mrt", "slnr"]),
        "radio.interferers": st.sampled_from([1, 18]),
        "traffic.process": processes,
        "traffic.rate": st.floats(0, 0.9),
        "traffic.buffer": st.integers(1, 6),
        "energy.process": processes,
        "energy.rate": st.floats(0, 0.9),
        "energy.battery": st.sampled_from([0, 1, 4, 33, 5000]),
        "cost.objective": st.sampled_from(["queue", "delay", "outage"]),
        "cost.outage_threshold": st.just(1),
        "cost.grid_price": st.sampled_from([0, 3, 80]),
        "control.dtx_period": st.integers(1, 4),
        "control.search": st.sampled_from(["auto", "groups", "descent"]),
        "run.seed": st.integers(0, 1000),
    }
)


@given(scenarios)
def test_the_books_equal_a_packet_by_packet_account(keys):
    simulation = Simulation(load_scenario("paper19", keys | {"run.slots": 120, "run.warmup": 0}))
    network = simulation.world.network
    queues, battery = [deque() for _ in network.user_names], [0] * network.station_count
    delays, dropped, arrived, used, spilled, harvested, grid, waiting = [], 0, 0, 0, 0, 0, 0, 0
    for slot in range(120):
        waiting += sum(map(len, queues))
        outcome = simulation.step()
        for b, (source, user) in enumerate(zip(outcome.source, outcome.user, strict=True)):
            assert source in (Source.OFF, Source.BATTERY if battery[b] else Source.GRID)
            if outcome.ack[b] and queues[user]:
                delays.append(slot - queues[user].popleft())
            used, grid = used + (source == Source.BATTERY), grid + (source == Source.GRID)
            battery[b] += outcome.harvest[b] - (source == Source.BATTERY)
            harvested += outcome.harvest[b]
            spilled += max(battery[b] - keys["energy.battery"], 0)
            battery[b] = min(battery[b], keys["energy.battery"])
        for queue, count in zip(queues, outcome.arrivals, strict=True):
            arrived += count
            queue.extend([slot] * count)
            while len(queue) > network.buffer:
                dropped += queue.pop() >= 0
    result = simulation.result()
    assert_books_balance(result.to_json())
    assert list(result.packets.values()) == [arrived, len(delays), dropped, sum(map(len, queues))]
    assert list(result.energy.values()) == [harvested, used, spilled, sum(battery)]
    assert result.mean_delay_slots == (pytest.approx(np.mean(delays)) if delays else None)
    assert result.grid_share == pytest.approx(grid / 120 / network.station_count)
    assert result.mean_queue == pytest.approx(waiting / 120 / network.user_count)


@pytest.mark.parametrize("objective", ["queue", "delay", "outage"])
def test_cost_is_the_mean_of_each_counted_slot(objective):
    keys = {"cost.objective": objective, "cost.outage_threshold": 2, "traffic.buffer": 2}
    keys |= {"station.bs1.grid_price": 3, "station.bs0.users.ue1.weight": 2.5}
    simulation = Simulation(load_scenario("lab4", keys | {"run.slots": 500, "run.warmup": 100}))
    queues, arrivals, grid, dropped = [], [], [], []
    for _ in range(500):
        queues.append(simulation.world.queues.copy())
        outcome = simulation.step()
        arrivals.append(outcome.arrivals)
        grid.append(outcome.source == Source.GRID)
        dropped.append(simulation.result().packets["dropped"])
    queues, rate = np.array(queues[100:]), np.mean(arrivals[100:], axis=0)
    holding = {"queue": queues, "delay": queues / rate, "outage": queues >= 2}[objective]
    total = (holding @ [1, 2.5, *[1] * 6]).sum() + (np.array(grid[100:]) @ [20, 3, 20, 20]).sum()
    total += 100 * (dropped[-1] - dropped[99])
    assert dropped[-1] > dropped[99]
    assert simulation.result().cost == pytest.approx(total / 400 / 4)


def test_sinr_comes_from_the_beams_that_were_sent():
    scenario = load_scenario("lab4")
    network = Network.from_scenario(scenario)
    world = World(scenario, network, RayleighFading(network))
    beam = plain.gaussian(np.random.default_rng(0), 4, 2).astype(np.complex64)
    user, on = np.array([1, 2, -1, 7]), np.array([1, 1, 0, 1])
    heard = np.take_along_axis(world.channel, network.links.station.argsort()[:, :, None], axis=1)
    power = np.abs(np.einsum("kbn,bn->kb", heard, beam)) ** 2 * on
    outcome = world.step(Commands(on, user, beam))
    for b in (0, 1, 3):
        signal = power[user[b], b]
        assert outcome.sinr[b] == pytest.approx(signal / (1 + power[user[b]].sum() - signal), 1e-4)
    assert list(outcome.source) == [2, 2, 0, 2]  # The batteries were empty.


def test_links_and_far_stations_together_are_every_path():
    network = plain.network_of("paper19", radio__interferers=3)
    links, whole = network.links, network.links.far_gain.copy()
    assert links.gain.shape == (38, 7)
    assert (links.far_gain.max(axis=1) <= links.gain[:, -1]).all()
    np.put_along_axis(whole, links.station, links.gain, axis=1)
    np.testing.assert_allclose(whole, plain.gains(network))


def test_every_controller_meets_the_same_world_for_a_seed():
    cheap, dear, other = (
        simulate(slots=300, seed=seed, overrides={"cost.grid_price": price})
        for seed, price in [(5, 1), (5, 90), (6, 1)]
    )
    assert cheap.digest != dear.digest
    assert cheap.packets["arrived"] == dear.packets["arrived"] != other.packets["arrived"]
    assert cheap.energy["harvested"] == dear.energy["harvested"] != other.energy["harvested"]
