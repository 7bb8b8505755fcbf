import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliocell import load_scenario
from heliocell.control.offers import Sent
from heliocell.control.station.value.phase_tables.bins import BacklogBins
from heliocell.control.station.value.phase_tables.learning import ArrivalMeter, LinkMeter
from heliocell.model.network import Network
from tests.support.sites import IDEAL_VILLAGE


@given(buffer=st.integers(1, 100_000), share=st.floats(0, 1))
def test_bins_keep_a_backlog_s_mean(buffer, share):
    bins = BacklogBins(buffer)
    chances = bins.chances(np.array([share * buffer]))[0]
    assert chances.min() >= 0 and chances.sum() == pytest.approx(1)
    assert chances @ bins.packets == pytest.approx(share * buffer, abs=1e-6)


def watch(meter, slots):
    for first in range(0, len(slots), 200):
        for arrivals in slots[first : first + 200]:
            meter.add(arrivals)
        meter.update()


def test_a_file_is_learned_as_one_burst_and_a_change_of_load_is_followed():
    meter = ArrivalMeter(BacklogBins(400), users=2)
    watch(meter, ([[12, 0]] + [[0, 0]] * 39) * 100)
    assert meter.size_chances[[0, 1, 12]] == pytest.approx([39 / 40, 0, 1 / 40])
    watch(meter, [[0, 1], [0, 0]] * 1000)
    assert meter.arrival_rates == pytest.approx([0, 0.5], abs=0.01)
    watch(meter, [[0, 0]] * 2000)
    assert meter.arrival_rates.sum() < 0.01


def test_the_link_is_learned_by_phase_and_a_slot_serves_one_user():
    link = LinkMeter(Network.from_scenario(load_scenario(IDEAL_VILLAGE)), 0)
    for n in range(300):
        link.add(0, [9, 0], Sent(0, load=0.5, packets=2, success=1, harm=0))
        link.add(1, [9, 0], Sent(0, load=1, packets=2, success=n % 2, harm=0.4))
        link.add(2, [9, 0], None)
        link.add(3, [1, 0], Sent(0, load=0.25, packets=2))
        link.add(4, [1, 9], Sent(0, load=0.25, packets=2))
    link.update()
    by_segment = np.array(link.tries()).T
    assert by_segment[0] == pytest.approx([1, 1, 2, 0.5, 0], abs=0.02)
    assert by_segment[1] == pytest.approx([1, 0.5, 2, 1, 0.4], abs=0.02)
    assert by_segment[2, :2] == pytest.approx([0, 0], abs=0.02)
    assert by_segment[3:5, 2:4].ravel() == pytest.approx([2, 0.5, 1, 0.25], abs=0.02)
