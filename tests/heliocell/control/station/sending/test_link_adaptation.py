"""One user and no interference, with an MCS of 1 packet at 0 dB and one of 10 at 20 dB."""

import numpy as np
import pytest

from heliocell import Offer
from heliocell.control.messages import Bid, Transmission
from heliocell.control.prices import LEVELS
from heliocell.control.station.sending.acks import PricedInterference
from heliocell.control.station.sending.link_adaptation import LinkAdaptation
from heliocell.control.station.sending.margins import Margins
from heliocell.control.station.sending.options import PhasePrices
from heliocell.control.station.sending.station_link import LinkKnowledge
from tests.support import plain

RATES = [{"sinr_db": 0, "packets": 1}, {"sinr_db": 20, "packets": 10}]
SILENCE = PhasePrices([[0.0] * len(LEVELS)], [], 0.0)
BEAM = np.ones(1, np.complex64).tobytes()


def link(**keys):
    network = plain.network_of("two-stations", radio__rates=RATES, radio__power_levels=4, **keys)
    known = LinkKnowledge(network, 0, Margins(1, 0), PricedInterference(1))
    return LinkAdaptation(known, bids_to_bsc=False)


def bid(snr, queue, offer):
    csi = np.full(1, np.sqrt(snr), np.complex64).tobytes()
    return Bid(0, "a", 0, 0.0, 0.0, [1.0], [1.0], csi, offer=offer, queues=[queue])


@pytest.mark.parametrize(("keys", "share_paid"), [({}, 1), ({"site__power": "pico"}, 0.2)])
def test_a_site_pays_for_the_part_of_a_slot_that_it_fills_and_units_for_all_of_it(keys, share_paid):
    priced = link(**keys).priced(bid(1000, 2, Offer([1.0], [0.0], load_price=0.5)), SILENCE)
    assert priced.schedule_weights == pytest.approx([2 - 0.5 * share_paid])


@pytest.mark.parametrize(
    ("snr", "offer", "mcs", "power"),
    [
        (99, None, 1, 1),
        (101, None, 2, 1),
        (401, None, 2, 1),
        (401, Offer([1.0], [0.0], 0.1), 2, 0.25),
        (399, Offer([1.0], [0.0], 0.1), 2, 0.5),
        (99, Offer([1.0], [0.0], 0.1), 1, 0.25),
    ],
)
def test_it_takes_the_mcs_and_the_power_that_gain_most(snr, offer, mcs, power):
    sent, expected = link().adapt(bid(snr, 50, offer), Transmission(0, BEAM), SILENCE, None)
    assert (sent.mcs, sent.share_of_full_power, expected.load) == pytest.approx((mcs, power, power))
