"""A user's own policy may choose its sleep, and say what each number of packets is worth."""

import numpy as np
import pytest

from heliocell import Agent, InputError, Offer, Policy, Report, simulate
from tests.support.paths import EXAMPLES
from tests.support.sites import IDEAL_VILLAGE, STEADY_VILLAGE, mean_w

NAPPER = f"{EXAMPLES / 'napper.py'}:Napper"


def test_the_example_trades_delay_for_energy():
    napper, at_once = (
        simulate(IDEAL_VILLAGE, policy=policy, slots=500, overrides=STEADY_VILLAGE)
        for policy in (NAPPER, "at-once")
    )
    assert mean_w(napper) < 0.85 * mean_w(at_once) and napper.loss_rate == 0
    assert napper.mean_delay_ms > 6 + at_once.mean_delay_ms


@pytest.mark.parametrize(
    ("offer", "words"),
    [
        (Offer([1], [0, 0], 0), r"packet_worths of shape \(1,\), for 2 users"),
        (Offer([1, 1], [0, np.nan], 0), "NaN in clearing_worths"),
        (Offer([1, 1], [0, 0], None), "load_price that is not"),
        (Offer([1, 1], [0, 0], 0, rest=3), "the rest 3. Use a whole number up to 2"),
        (7, "int, not Offer"),
    ],
)
def test_a_bad_offer_is_named(offer, words):
    class Careless(Agent):
        def report(self, battery, queues):
            return Report(0, queues, queues)

        def offer(self, station, now):
            return offer

    class Own(Policy):
        def agent(self, cells):
            return Careless(cells)

    with pytest.raises(InputError, match=f"Careless.offer returned {words}"):
        simulate(IDEAL_VILLAGE, policy=Own(), slots=1, overrides=STEADY_VILLAGE)
