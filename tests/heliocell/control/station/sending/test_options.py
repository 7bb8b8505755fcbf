"""A station's choice of a user and a beam, against a slow and obvious version."""

from itertools import product

import numpy as np
import pytest

from heliocell.control.prices import chance_within, interference_quantiles
from heliocell.control.station.sending.options import PhasePrices, StationOptions, Victim
from tests.support import plain


def plain_options(csi, own_rows, weights, prices, threshold):
    """The value, user and beam of every option."""
    victims = csi[[victim.row for victim in prices.victims]]
    _, stake, fragility = np.array(prices.victims).T
    exposure = victims.conj().T * stake * fragility @ victims
    loaded = exposure + 0.01 * np.trace(exposure) * np.eye(len(exposure))
    for (user, row), step in product(enumerate(own_rows), np.linspace(0, 1, 5)):
        matched, gentle = csi[row].conj(), np.linalg.solve(loaded, csi[row].conj())
        beam = (1 - step) * matched / np.linalg.norm(matched) + step * gentle / np.linalg.norm(
            gentle
        )
        beam /= np.linalg.norm(beam)
        success = chance_within(
            prices.interference[user], abs(csi[row] @ beam) ** 2 / threshold - 1
        )
        harm = stake @ (1 - np.exp(-fragility * abs(victims @ beam) ** 2)) + prices.outside_harm
        yield weights[user] * success - harm, user, beam


@pytest.mark.parametrize(("name", "rows"), [("lab4", 4), ("busy", 8)])
def test_a_station_takes_the_best_of_its_options(name, rows):
    network, rng = plain.network_of(name, "slnr"), np.random.default_rng(1)
    options, times_on = StationOptions(network, int(network.members[0][0])), 0
    for _ in range(100):
        csi = (8 * plain.gaussian(rng, rows, network.radio.antennas)).astype(np.complex64)
        weights, least = rng.exponential(5, 2).tolist(), rng.exponential(2)
        quantiles = interference_quantiles(rng.exponential(60, (2, 3)), rng.random(3)).tolist()
        victims = [Victim(row, rng.random(), rng.exponential(0.01)) for row in range(2, rows)]
        prices = PhasePrices(quantiles, victims, rng.random())
        every = plain_options(csi.astype(complex), [0, 1], weights, prices, 0.5)
        value, user, beam = max(every, key=lambda option: option[0])
        best = options.best(enumerate(weights), csi.tobytes(), prices, least)
        assert (best is not None) == (value > least)
        if best:
            times_on += 1
            assert best.user == user
            assert np.frombuffer(best.beam, np.complex64) == pytest.approx(beam, abs=1e-5)
            effect = options.appraise(best, csi.tobytes(), prices)
            assert weights[user] * effect.success - effect.harm == pytest.approx(value, abs=1e-4)
    assert 30 < times_on < 90


def test_channels_of_zero_are_neither_served_nor_spared():
    options = StationOptions(plain.network_of("lab4", "slnr"), 0)
    prices = PhasePrices([[0.0] * 16] * 2, [Victim(2, 1, 1), Victim(3, 1, 1)], 0)
    csi = np.array([[0, 0], [3, 4], [0, 0], [1, 0]], np.complex64)
    assert options.best([(0, 9.0), (1, 2.0)], csi.tobytes(), prices).user == 1
    assert options.best([(0, 9.0)], csi.tobytes(), prices) is None
