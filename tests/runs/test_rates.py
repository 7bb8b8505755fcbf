import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliocell import InputError, Simulation, load_scenario, simulate
from heliocell.model.commands import GRID, Commands

MCS_ROWS = [(0, 1), (5, 2), (10, 4), (15, 7)]
RATES = [{"sinr_db": db, "packets": packets} for db, packets in MCS_ROWS]
# One antenna, at a mean SNR of 10 dB.
LONE_USER = {
    "station": [
        {"name": "a", "position_m": [0, 0], "users": [{"name": "u", "position_m": [1, 0]}]}
    ],
    "radio.antennas": 1,
    "radio.tx_power_dbm": 0,
    "radio.noise_dbm": -44.5,
    "radio.rates": RATES,
    "traffic.process": "poisson",
    "traffic.buffer": 50,
    "run.warmup": 0,
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "loop"), [("maxweight", "cluster"), ("maxweight", "station"), ("cell", "station")]
)
def test_a_backlogged_user_gets_the_mcs_table_s_closed_form(policy, loop):
    keys = LONE_USER | {"traffic.rate": 20, "control.loop": loop, "cost.grid_price": 0}
    result = simulate("lab4", policy=policy, slots=3000, overrides=keys)
    rises = np.diff([0, *(packets for _, packets in MCS_ROWS)])
    exact = rises @ [math.exp(-(10 ** (db / 10)) / 10) for db, _ in MCS_ROWS]
    assert result.packets["delivered"] / 3000 == pytest.approx(exact, rel=0.04)
    assert result.throughput_mbps == pytest.approx(exact * 1500 * 8 / 10_000, rel=0.04)


@pytest.mark.parametrize("loop", ["cluster", "station"])
def test_the_paper_is_a_table_of_one_mcs(loop):
    def scheduled(keys):
        keys = keys | {"control.loop": loop}
        return simulate(policy="cell", slots=150, overrides=keys).scheduled_slots

    mcs = {"sinr_db": 10, "packets": 1}
    assert scheduled({"radio.rates": [mcs]}) == scheduled({"radio.sinr_threshold": 10})


@given(packets=st.floats(0.05, 5), seed=st.integers(0, 99))
def test_a_packet_may_span_slots_and_none_is_made_or_lost(packets, seed):
    keys = LONE_USER | {"radio.rates": [{"sinr_db": -60, "packets": packets}], "traffic.rate": 30}
    world = Simulation(load_scenario("lab4", keys | {"run.seed": seed})).world
    for _ in range(41):
        world.step(Commands(np.array([GRID]), np.array([0]), np.ones((1, 1), np.complex64)))
    counts = world.books.users
    assert counts.delivered == math.floor(40 * packets + 1e-6) == world.books.by_delay.sum()
    assert counts.arrived == counts.delivered + counts.dropped + world.queues


def test_the_95th_percentile_is_that_of_the_packets_after_the_warm_up():
    simulation = Simulation(load_scenario("two-users", {"run.slots": 600, "run.warmup": 200}))
    waiting, delays = [[], []], []
    for slot in range(600):
        queues, outcome = simulation.world.queues.copy(), simulation.step()
        if outcome.ack[0] and queues[k := outcome.user[0]]:
            delay = slot - waiting[k].pop(0)
            delays += [delay] if slot >= 200 else []
        for k, length in enumerate(simulation.world.queues):
            waiting[k] += [slot] * (length - len(waiting[k]))
    slot_ms = simulation.scenario.radio.slot_ms
    assert simulation.result().p95_delay_ms == slot_ms * np.quantile(
        delays, 0.95, method="inverted_cdf"
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"radio.rates": "5g"}, 'is not "lte"'),
        ({"radio.rates": [RATES[1], {"sinr_db": 9, "packets": 1}]}, "more packets"),
        ({"cost.delay_limit_ms": 2}, "is less than a slot"),
        ({"traffic.daily": "mars"}, 'is not "earth"'),
        ({"traffic.daily": [0] * 24}, "Give it a peak"),
        ({"traffic.mbps": 1e5}, "Use larger packets"),
    ],
)
def test_a_bad_key_is_named(keys, words):
    with pytest.raises(InputError, match=f"{next(iter(keys))}.*{re.escape(words)}"):
        simulate("lab4", slots=2, overrides=keys)
