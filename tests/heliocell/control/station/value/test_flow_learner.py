"""The compact learner against the paper's own tables, which have an entry for every pattern."""

from itertools import product

import numpy as np
import pytest

from heliocell.control.interfaces import Cells, Observation
from heliocell.control.station.value.flow_learner import FlowLearner
from tests.support import plain

BATTERY, BUFFER, ON = 2, 3, 0.6


def small_network(**keys):
    return plain.network_of(
        "lab4",
        energy__battery=BATTERY,
        traffic__buffer=BUFFER,
        radio__sinr_threshold=4,
        control__on_probability=ON,
        **keys,
    )


def observation(arrivals, harvest):
    nothing = np.zeros(len(arrivals), bool)
    return Observation(np.array(arrivals), np.array(harvest), nothing, nothing, 0.0 * nothing)


class FullTables:
    """One user's Q(E, Q, p) and U(E, Q), with the paper's operators F and T as matrices."""

    def __init__(self, network, user):
        self.states = list(product(range(BATTERY + 1), range(BUFFER + 1)))
        patterns = np.array(list(product([0, 1], repeat=4)))  # All on comes last.
        self.chance = np.where(patterns, ON, 1 - ON).prod(axis=1)
        self.on = patterns[:, network.station_of[user]]
        self.success = np.array([Cells.whole(network).success(p)[user] for p in patterns])
        self.cost = np.array(
            [[q + 20 * on * (e == 0) / 2 for e, q in self.states] for on in self.on]
        )
        self.move = np.zeros((16, len(self.states), len(self.states)))
        for p, (on, success) in enumerate(zip(self.on, self.success, strict=True)):
            for s, (e, q) in enumerate(self.states):
                served = on * success / 2
                self.move[p, s, self.states.index((max(e - on, 0), max(q - 1, 0)))] += served
                self.move[p, s, self.states.index((max(e - on, 0), q))] += 1 - served

    def targets(self, q_factor, potential, packets, harvest):
        after = [
            self.states.index((min(e + harvest, BATTERY), min(q + packets, BUFFER)))
            for e, q in self.states
        ]
        drop = 100 * np.array([max(q + packets - BUFFER, 0) for _, q in self.states])
        f = self.cost + self.move @ ((self.chance @ q_factor)[after] + drop)
        t = (self.chance @ (self.cost + self.move @ potential))[after] + drop
        return f - f[-1, 0], t - t[0]

    def fixed_point(self, packet_rate, harvest_rate):
        """The mean update is affine, so its fixed point is one linear solve."""
        size = len(self.states)

        def mean_target(x):
            total = 0
            for packets, harvest in product([0, 1], repeat=2):
                f, t = self.targets(x[:-size].reshape(16, size), x[-size:], packets, harvest)
                chance = abs(1 - packets - packet_rate) * abs(1 - harvest - harvest_rate)
                total = total + chance * np.concatenate([f.ravel(), t])
            return total

        offset = mean_target(np.zeros(17 * size))
        matrix = np.array([mean_target(unit) - offset for unit in np.eye(17 * size)]).T
        x = np.linalg.solve(np.eye(17 * size) - matrix, offset)
        return x[:-size].reshape(16, size), x[-size:]

    def expand(self, learner, user):
        off, on, slope = (t[user].ravel() for t in (learner.off, learner.on, learner.slope))
        return np.where(self.on[:, None], on - self.success[:, None] * slope / 2, off)


@pytest.mark.parametrize("user", [1, 4])
def test_the_compact_update_is_the_full_table_update(user):
    network, rng = small_network(), np.random.default_rng(user)
    learner, full = FlowLearner(Cells.whole(network)), FullTables(network, user)
    q_factor, potential = np.zeros((16, 12)), np.zeros(12)
    for slot in range(400):
        packets, harvest = rng.poisson(0.4, 8), rng.poisson(0.6, 4)
        learner.learn(observation(packets, harvest))
        f, t = full.targets(q_factor, potential, packets[user], harvest[user // 2])
        step = 0.5 / (1 + slot / 500)
        q_factor, potential = q_factor + step * (f - q_factor), potential + step * (t - potential)
    assert np.abs(q_factor).max() > 50
    np.testing.assert_allclose(full.expand(learner, user), q_factor, rtol=0, atol=1e-10)
    np.testing.assert_allclose(learner.potential[user].ravel(), potential, rtol=0, atol=1e-10)


def test_the_learner_converges_to_the_direct_solution():
    network, rng = small_network(control__step_halving_slots=60), np.random.default_rng(3)
    learner = FlowLearner(Cells.whole(network))
    for _ in range(40_000):
        learner.learn(observation(rng.binomial(1, 0.2, 8), rng.binomial(1, 0.4, 4)))
    for user in (0, 5):
        full = FullTables(network, user)
        q_factor, potential = full.fixed_point(0.2, 0.4)
        assert np.abs(full.expand(learner, user) - q_factor).max() < 0.04 * np.ptp(q_factor)
        assert np.abs(learner.potential[user].ravel() - potential).max() < 0.04 * np.ptp(potential)


def test_one_station_alone_learns_bit_for_bit_what_it_learns_in_a_batch():
    network = plain.network_of("lab4", station__bs2__battery=500, cost__objective="delay")
    batch, rng = FlowLearner(Cells.whole(network)), np.random.default_rng(0)
    singles = [FlowLearner(Cells(network, slice(b, b + 1))) for b in range(4)]
    for _ in range(200):
        packets, harvest, queues = rng.poisson(0.3, 8), rng.poisson(0.5, 4), rng.integers(0, 16, 8)
        battery = rng.integers(0, network.battery + 1)
        batch.learn(observation(packets, harvest))
        reports = []
        for b, single in enumerate(singles):
            users = network.users_of(b)
            single.learn(observation(packets[users], harvest[b : b + 1]))
            reports.append(single.report(battery[b : b + 1], queues[users]))
        for whole, *parts in zip(batch.report(battery, queues), *reports, strict=True):
            assert whole.tolist() == np.concatenate(parts).tolist()


def test_an_unknown_harvest_is_not_taken_for_none():
    learner = FlowLearner(Cells.whole(small_network()))
    for slot in range(300):
        learner.learn(observation([slot % 4 == 0] * 8, [-1, 0, 0, 0]))
    assert learner.harvest_rate[0] == 0.5 and learner.harvest_rate[2] < 0.01
    unit_price = learner.report(np.ones(4, int), np.zeros(8, int)).on_price
    assert 0 < unit_price[0] < 0.7 * unit_price[1]


def test_the_step_stops_at_its_floor():
    learner = FlowLearner(Cells.whole(small_network(control__step_floor=0.1)))
    learner.updates[:3] = 0, 500, 10**6
    assert learner.step_size()[:3].tolist() == [0.5, 0.25, 0.1]
