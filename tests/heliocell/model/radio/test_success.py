from itertools import product

import numpy as np
import pytest
from scipy.stats import gamma

from heliocell import load_scenario
from heliocell.control.cluster.scheduler import ClusterScheduler
from heliocell.control.interfaces import Cells
from heliocell.model.commands import Commands
from heliocell.model.network import Network
from heliocell.model.radio.fading import RayleighFading
from heliocell.model.radio.interference import NODES, exponential_sum_cdf
from heliocell.model.world import World
from tests.support import plain

PATTERNS = {"all on": np.ones(19), "even stations on": (np.arange(19) % 2 == 0) * 1.0}


def cdf(x, means):
    return exponential_sum_cdf(float(x), np.array(means, float), np.zeros((2, NODES)))


@pytest.mark.parametrize("pattern", PATTERNS)
def test_blind_success_matches_the_reference(reference, pattern):
    network = plain.network_of("busy")
    success = Cells.whole(network).success(PATTERNS[pattern])
    for user, expected in reference["mean_success in busy.toml"][pattern].items():
        assert success[network.user_names.index(user)] == pytest.approx(expected, abs=6e-5)


@pytest.mark.parametrize("beams", ["zf", "mrt"])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_blind_success_matches_monte_carlo_with_real_beams(beams, pattern):
    scenario = load_scenario("busy", {"radio.sinr_threshold": 3})
    network = Network.from_scenario(scenario, beams)
    world, on, slots = (
        World(scenario, network, RayleighFading(network)),
        PATTERNS[pattern] > 0,
        4000,
    )
    scheduler = ClusterScheduler(network, range(5))
    acks = np.zeros(19)
    for _ in range(slots):
        # With no weights every choice ties, so each station serves its first user: a blind pick.
        user, beam = scheduler.schedule(0, on, np.zeros(38), world.channel)
        acks += world.step(Commands(2 * on, user, beam)).ack
    expected = Cells.whole(network).success(PATTERNS[pattern])[::2][on]
    error = np.abs(acks[on] / slots - expected)
    assert (error < 4 * np.sqrt(expected * (1 - expected) / slots) + 1e-3).all()


@pytest.mark.parametrize("beams", ["zf", "mrt"])
def test_success_under_random_dtx_is_the_mean_over_patterns(beams):
    cells = Cells.whole(plain.network_of("lab4", beams, radio__sinr_threshold=4))
    mean = sum(
        np.prod(np.where(pattern, 0.3, 0.7)) * cells.success(np.array(pattern))
        for pattern in product([0, 1], repeat=4)
    )
    np.testing.assert_allclose(cells.success(0.3), mean, atol=1e-12)


@pytest.mark.parametrize("means", [[], [2], [1, 1 + 1e-9], [5, 1, 0.01], list(range(1, 19))])
def test_interference_cdf_is_that_of_a_sum_of_exponentials(means):
    for x in [-1, 1e-7, 0.01, 0.5, 3, 20, 170, 1e4]:
        assert cdf(x, means) == pytest.approx(plain.exponential_sum_cdf(x, means), abs=1e-5)


@pytest.mark.parametrize("count", [10, 50, 120])
def test_interference_cdf_holds_for_many_equal_means(count):
    for x in count * np.geomspace(1e-5, 40, 300):
        assert cdf(x, [1] * count) == pytest.approx(gamma.cdf(x, count), abs=1e-3)
