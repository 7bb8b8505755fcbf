from itertools import product

import numpy as np
import pytest

from heliocell.control.cluster.scheduler import ClusterScheduler
from heliocell.model.radio.fading import RayleighFading
from tests.support import plain


def plain_value(network, cluster, on, users, weight, csi):
    """Σ weight · success for one user per active station of a cluster, and the beams."""
    places = np.flatnonzero(on[network.members[cluster]])
    outside = plain.gains(network)[users][:, on & (network.cluster_of != cluster)]
    h = csi[users][:, places].astype(complex)  # [user, station, antenna]
    scaled = h / np.sqrt(1 + outside.sum(axis=1))[:, None, None]
    beams = [
        plain.beam(network.beams, h[i, i], np.delete(scaled[:, i], i, axis=0))
        for i in range(len(users))
    ]
    power = np.abs(np.einsum("ksn,sn->ks", h, beams)) ** 2
    room = power.diagonal() * (1 + 1 / network.threshold[users]) - 1 - power.sum(axis=1)
    return weight[users] @ list(map(plain.exponential_sum_cdf, room, outside)), beams


def choices(network, cluster, on):
    stations = [b for b in network.members[cluster] if on[b]]
    return stations, product(*(np.flatnonzero(network.station_of == b) for b in stations))


@pytest.mark.parametrize("beams", ["zf", "mrt", "slnr"])
def test_each_cluster_serves_its_best_combination(beams):
    network, rng = (
        plain.network_of("busy", beams, radio__sinr_threshold=6),
        np.random.default_rng(0),
    )
    scheduler, fading = ClusterScheduler(network, range(5)), RayleighFading(network)
    for slot in range(3):
        on, weight, csi = rng.random(19) < 0.85, rng.uniform(0.5, 1, 38), fading.draw()
        user, beam = scheduler.schedule(slot, on, weight, csi)
        assert ((user >= 0) == on).all()
        for cluster in range(5):
            stations, combinations = choices(network, cluster, on)
            best = max(
                plain_value(network, cluster, on, list(c), weight, csi)[0] for c in combinations
            )
            value, expected = plain_value(network, cluster, on, user[stations], weight, csi)
            assert value == pytest.approx(best, abs=1e-4)
            np.testing.assert_allclose(beam[stations], expected, atol=1e-4)


def test_with_too_many_combinations_no_station_would_change_alone():
    keys = {"layout__stations": 7, "layout__users_per_station": 6, "radio__sinr_threshold": 6}
    network, on = plain.network_of("paper19", **keys), np.ones(7, bool)
    cluster = int(np.argmax([len(each) for each in network.members]))
    weight, csi = np.random.default_rng(0).uniform(0.5, 1, 42), RayleighFading(network).draw()
    stations, combinations = choices(network, cluster, on)
    picked = ClusterScheduler(network, [cluster]).schedule(0, on, weight, csi).user[stations]
    neighbours = [list(c) for c in combinations if (picked != c).sum() == 1]
    best = max(plain_value(network, cluster, on, users, weight, csi)[0] for users in neighbours)
    assert plain_value(network, cluster, on, picked, weight, csi)[0] >= best - 1e-4


def test_users_take_turns_at_winning_ties():
    network = plain.network_of("two-users", radio__tx_power_dbm=90)
    scheduler, csi = ClusterScheduler(network, [0]), RayleighFading(network).draw()
    weight = np.array([1, 1 + 1e-15])
    picks = [scheduler.schedule(slot, np.array([True]), weight, csi).user[0] for slot in range(4)]
    assert picks == [0, 1, 0, 1]
