import numpy as np
import pytest

from heliocell import Situation, load_scenario
from heliocell.control.offers import Sent
from heliocell.control.station.value.at_once import AtOnce
from heliocell.control.station.value.cycle import Cycle
from heliocell.model.network import Network
from tests.support.sites import IDEAL_VILLAGE

AWAKE, LIGHT, DEEP = 0, 1, 2


def rule(kind, keys, station=0):
    return kind(Network.from_scenario(load_scenario(IDEAL_VILLAGE, keys)), station)


def at(slot, queue, depth=AWAKE, sent=None):
    return Situation(slot, 0, [queue, 0], [0, 0], depth, None, 0.0, sent)


@pytest.mark.parametrize(
    ("gap_slots", "limit_ms", "depth"),
    [(2, 99, AWAKE), (4, 99, LIGHT), (30, 99, DEEP), (30, 20, LIGHT), (30, 5, AWAKE)],
)
def test_at_once_takes_the_deepest_sleep_that_pays_and_keeps_the_limit(gap_slots, limit_ms, depth):
    at_once = rule(AtOnce, {"cost.delay_limit_ms": limit_ms})
    for slot, queue in enumerate(([0] * gap_slots + [1]) * 5):
        at_once.offer(at(slot, queue))
    assert at_once.offer(at(999, 0)).rest == depth


def test_at_once_backs_off_at_random_only_after_a_failure():
    def share_held(success):
        at_once = rule(AtOnce, {})
        offers = [at_once.offer(at(slot, 3, sent=Sent(0, success=success))) for slot in range(400)]
        return np.mean([not any(each.packet_worths) for each in offers])

    assert share_held(1) == 0 and share_held(0) == pytest.approx(0.5, abs=0.08)


def test_cycle_sleeps_as_soon_as_its_queues_are_empty_and_wakes_only_for_packets():
    cycle = rule(Cycle, {})
    assert any(cycle.offer(at(1, 3)).packet_worths) and cycle.offer(at(1, 0)).rest == LIGHT
    assert [cycle.offer(at(slot, 3, LIGHT)).rest for slot in (33, 34)] == [LIGHT, AWAKE]
    assert cycle.offer(at(34, 0, LIGHT)).rest == LIGHT


@pytest.mark.parametrize(("cycle_ms", "firsts"), [(20, [0, 5, 10, 15]), (80, [0, 25, 50, 55])])
def test_cycle_s_time_on_begins_with_its_own_signals(cycle_ms, firsts):
    keys = {"radio.signals": "nr", "control.cycle_ms": cycle_ms, "control.on_ms": 5}
    for b, first in enumerate(firsts):
        cycle = rule(Cycle, keys, b)
        on = [slot for slot in range(cycle_ms) if any(cycle.offer(at(slot, 3)).packet_worths)]
        assert on == list(range(first, first + 5))
