"""The arithmetic of the slow prices, against slow and obvious versions."""

from itertools import product

import numpy as np
import pytest

from heliocell import Report
from heliocell.control.cluster.priced_search import PricedScheduler
from heliocell.control.cluster.pricing import ClusterPricing, Outlook
from heliocell.control.messages import Usage, Verdict
from heliocell.control.network.pricing import network_prices
from heliocell.control.prices import PHASES, chance_within, interference_quantiles
from tests.support import plain


@pytest.mark.parametrize("activity", [[1, 1, 1], [0.3, 0.8, 0.5], [0, 0.1, 0], [0, 0, 0]])
def test_the_quantiles_give_the_distribution_of_the_interference(activity):
    gain, activity = np.array([100.0, 30, 2]), np.array(activity, float)
    quantiles = interference_quantiles(gain[None], activity)[0]
    for room in (-1, 5, 20, 60, 150, 400, 5000):
        exact = sum(
            np.where(on, activity, 1 - activity).prod() * plain.exponential_sum_cdf(room, gain[on])
            for on in map(np.array, product([False, True], repeat=3))
        )
        assert chance_within(quantiles, room) == pytest.approx(exact, abs=0.035)


def usage_of(station, rng):
    stake, fragility = rng.random((PHASES, 2)), rng.exponential(0.01, (PHASES, 2))
    leakage = rng.exponential(20, (PHASES, 4))
    return Usage(station, "a", 0, 0, rng.random(PHASES), stake, fragility, leakage, None, Verdict())


def test_a_station_pays_for_its_mean_harm_to_other_clusters_alone():
    network, rng = plain.network_of(), np.random.default_rng(2)
    usages = [usage_of(b, rng) for b in range(4)]
    power = plain.gains(network)[4:, 1, None] * rng.exponential(size=200_000)
    stake, fragility = (
        np.hstack([getattr(usages[b], key)[3] for b in (2, 3)]) for key in ("stake", "fragility")
    )
    harm = stake @ (1 - np.exp(-fragility[:, None] * power)).mean(axis=1)
    assert network_prices(network, "a", 0, usages)[0].outside_harm[3, 1] == pytest.approx(
        harm, 0.01
    )


def test_a_user_hears_what_its_cluster_really_leaks_and_not_its_own_station():
    network, rng = plain.network_of(), np.random.default_rng(3)
    usages, pricing = [usage_of(b, rng) for b in range(4)], ClusterPricing(network, 0)
    outlook = pricing.outlook(usages[:2], network_prices(network, "a", 0, usages)[0])
    prices = pricing.prices("a", 0, usages[:2], outlook)[1]
    gain = plain.gains(network)[2:4]
    gain[:, 0], gain[:, 1] = usages[0].leakage[5, 2:], 0
    expected = interference_quantiles(gain, np.array([each.activity[5] for each in usages]))
    assert prices.interference[5] == pytest.approx(expected, 1e-5)
    assert prices.stake.tolist() == np.hstack([usages[0].stake, usages[1].stake]).tolist()


@pytest.mark.parametrize(("users", "is_exhaustive"), [(2, True), (7, False)])
def test_a_cm_chooses_users_beams_and_off_together(users, is_exhaustive):
    keys = {"layout__stations": 6, "layout__cluster_size": 3, "layout__users_per_station": users}
    network, rng = (
        plain.network_of("paper19", "slnr", radio__sinr_threshold=8, **keys),
        np.random.default_rng(4),
    )
    members, cluster_users = network.members[0], network.cluster_users(0)
    activity = rng.random((PHASES, 6)) * (network.cluster_of != 0)
    outlook = Outlook(activity, plain.gains(network)[cluster_users], rng.random((PHASES, 3)))
    quantiles = dict(
        zip(cluster_users, interference_quantiles(outlook.gain, activity[1]), strict=True)
    )
    noise = 1 + plain.gains(network) @ activity[1]

    def value(served, report, csi, sent=None):
        on = {place: k for place, k in enumerate(served) if k >= 0}
        beams, total = {}, 0.0
        for place, k in on.items():
            others = [j for j in on.values() if j != k]
            victims = csi[others, place] / np.sqrt(noise[others])[:, None]
            beams[place] = plain.beam("slnr", csi[k, place], victims)
            assert sent is None or sent[place] == pytest.approx(beams[place], abs=1e-4)
        for place, k in on.items():
            power = {each: abs(csi[k, each] @ beam) ** 2 for each, beam in beams.items()}
            room = power.pop(place) / 8 - 1 - sum(power.values())
            total += report.schedule_weight[k] * chance_within(quantiles[k], room)
            total -= report.on_price[members[place]] + outlook.harm[1, place]
        return total

    scheduler, found, best = PricedScheduler(network, 0), [], []
    options = [[-1, *np.flatnonzero(network.station_of == b)] for b in members]
    for _ in range(20 if is_exhaustive else 4):
        report = Report(rng.exponential(1, 6), *[rng.exponential(3, 6 * users)] * 2)
        fading = plain.gaussian(rng, *network.links.gain.shape, 4)
        csi = (fading * np.sqrt(network.links.gain)[:, :, None]).astype(np.complex64)
        user, beam = scheduler.schedule(7, outlook, report, csi)
        found.append(value(user[members], report, csi, beam[members]))
        best.append(max(value(served, report, csi) for served in product(*options)))
    assert min(best) >= 0 < max(best)
    if is_exhaustive:
        assert found == pytest.approx(best, abs=1e-4)
    else:
        assert sum(found) > 0.9 * sum(best)
