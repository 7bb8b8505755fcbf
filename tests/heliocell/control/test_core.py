"""One core at a time, given messages by hand."""

import numpy as np
import pytest

from heliocell import Cells
from heliocell.control.messages import (
    BSC,
    RADIO,
    Bid,
    Grant,
    MeterReading,
    StationState,
    Transmission,
    Usage,
)
from heliocell.control.network.core import NetworkCore
from heliocell.control.policies.maxweight import MaxWeight
from heliocell.control.policies.paper import Paper
from heliocell.control.station.assembly import build_engine
from heliocell.control.station.cluster_loop import BiddingCore
from heliocell.control.station.energy.metered_battery import MeteredBattery
from heliocell.control.station.value.station_value import Value
from tests.support import plain
from tests.support.fake_time import CM0

BEAM = CSI = np.ones(1, np.complex64).tobytes()


def state(slot, deadline_ms=1000.0, run="a", queue=3):
    return StationState(run, slot, deadline_ms, CSI, [queue], [0], 0, 0, False)


def grant(slot, run="a"):
    return Grant(run, slot, Transmission(0, BEAM), [0.0], np.ones(2, bool))


class Driver:
    def __init__(self):
        self.sent = []

    def send(self, receiver, message):
        if not isinstance(message, Usage):
            self.sent.append((receiver, message))

    def at(self, now, *messages):
        """Returns where the core sent what it sent."""
        self.sent.clear()
        for message in messages:
            self.core.receive(message, now)
        self.core.advance(now)
        return [receiver for receiver, _ in self.sent]


def station(policy=None, takes_time=False, **keys):
    driver, policy = Driver(), policy or MaxWeight()
    driver.network, driver.battery = plain.network_of("two-stations", **keys), MeteredBattery(2)
    driver.learner = policy.agent(Cells(driver.network, slice(0, 1)))
    engine = build_engine(policy, Value(driver.learner, 0), driver.battery)
    driver.core = BiddingCore(engine, driver.send, None, takes_time)
    return driver


def bsc(**keys):
    driver = Driver()
    driver.core = NetworkCore(MaxWeight(), plain.network_of("two-stations", **keys), driver.send)
    return driver


def bid(b, slot, deadline_ms=1000.0, run="a"):
    return Bid(b, run, slot, deadline_ms, 0.0, [1.0], [1.0], off_unless_told=True)


def test_an_agent_commands_first_and_bids_to_the_bsc_after_its_pause():
    agent = station(takes_time=True)
    assert agent.at(0, state(0)) == [CM0]
    assert agent.at(0.1, grant(0)) == [RADIO]
    assert agent.at(0.24) == [] and agent.at(0.26) == [BSC]


def test_under_a_pattern_list_the_bsc_s_bid_does_not_wait():
    agent = station(takes_time=True, control__patterns=[["bs0"], ["bs1"]])
    assert agent.at(0, state(0)) == [CM0, BSC]


def test_an_agent_that_fell_behind_answers_only_the_newest_slot():
    agent = station()
    assert agent.at(9, *map(state, range(9))) == [CM0, BSC]
    assert {message.slot for _, message in agent.sent} == {8}


@pytest.mark.parametrize("stale", [grant(4), grant(5, run="b")])
def test_a_grant_for_another_slot_is_not_obeyed(stale):
    agent = station()
    agent.at(0, state(5, queue=0))
    assert agent.at(0.1, stale) == [] and agent.at(0.75) == [RADIO]
    assert agent.sent[0][1].transmission is None


def test_a_lockstep_agent_waits_for_its_meter_and_repeats_a_lost_command():
    agent = station()
    assert agent.at(0, state(0, deadline_ms=0)) == agent.at(1e6) == []
    agent.battery.report(MeterReading("a", 0, 1, 0, [0]))
    assert agent.at(1e6) == [CM0, BSC] and agent.at(2e6) == []
    assert agent.at(2e6, grant(0)) == [RADIO]
    command = agent.sent[0][1]
    assert command.source == 1 and agent.core.snapshot().books.battery_slots == 1
    assert agent.at(3e6, state(0, deadline_ms=0)) == [RADIO] and agent.sent[0][1] is command


def test_a_queue_longer_than_the_buffer_counts_as_full():
    agent = station(Paper())
    agent.at(0, state(0, queue=10**6), grant(0))
    assert agent.core.snapshot().queues.tolist() == [5]


def test_only_a_change_of_its_own_price_restarts_an_agent_s_step():
    agent = station(Paper())
    agent.learner.updates[:] = 9000
    for slot, (b, updates) in enumerate([(1, 9001), (0, 1)], 1):
        agent.network.grid_price[b] = 200
        agent.network.revision += 1
        agent.at(slot, state(slot), grant(slot))
        assert agent.learner.updates.tolist() == [updates]


def test_in_lockstep_the_bsc_waits_for_every_bid():
    driver = bsc()
    assert driver.at(0, bid(0, 0, 0)) == driver.at(1e6) == []
    assert len(driver.at(1e6, bid(1, 0, 0))) == 2


def test_in_real_time_the_bsc_waits_briefly_and_only_for_recent_bidders():
    driver = bsc()
    driver.at(0, bid(0, 0), bid(1, 0))
    for slot in (1, 2, 3):
        assert driver.at(slot, bid(0, slot)) == driver.at(slot + 0.39) == []
        assert driver.at(slot + 0.41)
        assert driver.sent[0][1].bid_is_late.tolist() == [False, True]
        assert driver.sent[0][1].unheard is None
    assert driver.at(4, bid(0, 4)) and driver.sent[0][1].unheard.tolist() == [False, True]


def test_a_bid_of_an_earlier_run_does_not_count():
    driver = bsc()
    driver.at(0, bid(0, 7), bid(1, 7))
    driver.at(1, bid(0, 0, run="b"))
    assert driver.at(1.5) and driver.sent[0][1].unheard.tolist() == [False, True]


def test_a_restarted_bsc_gives_no_second_pattern_for_a_listed_slot():
    driver = bsc(control__patterns=[["bs0"], ["bs1"]])
    assert driver.at(0, bid(0, 5), bid(1, 5)) == driver.at(0.1, bid(0, 7), bid(1, 7)) == []
    assert driver.at(1, bid(0, 8), bid(1, 8))


def test_a_stray_bid_of_an_old_run_does_not_reopen_a_slot():
    driver = bsc(control__patterns=[["bs0"], ["bs1"]])
    assert driver.at(0, bid(0, 0)) == [] and driver.at(0.4)
    assert driver.at(0.41, bid(1, 99, run="old")) == []
    assert driver.at(0.42, bid(1, 0)) == driver.at(0.99) == []
