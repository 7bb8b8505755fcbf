"""One engine, given states by hand."""

from dataclasses import replace

import numpy as np
import pytest

from heliocell import Cells
from heliocell.control.messages import MeterReading, StationState, UserTotals
from heliocell.control.policies.catalog import POLICIES
from heliocell.control.station.assembly import build_engine, switch_policy
from heliocell.control.station.energy.metered_battery import MeteredBattery
from heliocell.control.station.value.station_value import Value
from heliocell.model.commands import BATTERY, OFF, STAY_ACTIVE
from tests.support import plain

STRONG = np.full(1, 100, np.complex64).tobytes()


def engine_of(name, **keys):
    """Its battery has 20 units, and no sun."""
    policy, battery = POLICIES[name](), MeteredBattery(20)
    network = plain.network_of("two-stations", energy__battery=20, **keys)
    battery.report(MeterReading("a", 0, 20, 0, [0] * 99))
    return build_engine(policy, Value(policy.agent(Cells(network, slice(0, 1))), 0), battery)


def answer(engine, slot, queue=1, last_source=OFF, tolls=(0.0,), **more):
    state = StationState("a", slot, 1.0, STRONG, [queue], [0], last_source, 0, False, **more)
    done = engine.hear(state)
    engine.observe(state)
    command = engine.command(engine.bid())
    engine.learn(tolls)
    return command, done


def test_a_command_for_a_later_slot_is_booked_when_that_slot_has_passed():
    engine = replace(engine_of("at-once", radio__power_levels=4), lead_slots=3)
    commands = [answer(engine, slot)[0] for slot in range(4)]
    assert [each.slot for each in commands] == [3, 4, 5, 6] and engine.last.charge.level == 20
    _, done = answer(engine, 4, last_source=BATTERY)
    level = round(4 * commands[0].transmission.share_of_full_power)
    assert done.command is commands[0] and engine.last.charge.level == 20 - level > 16


def test_a_rule_is_asked_about_the_slot_that_the_command_is_for():
    engine = replace(engine_of("cycle", control__cycle_ms=8, control__on_ms=2), lead_slots=3)
    commands = [answer(engine, slot)[0] for slot in range(16)]
    assert [each.slot for each in commands if each.transmission] == [8, 9, 16, 17]


def test_a_failure_that_is_reported_slots_later_still_raises_the_margin():
    engine, margins = engine_of("at-once", radio__csi_age_slots=1), []
    for slot, failed in enumerate([0, 0, 0, 0, 0, 1]):
        answer(engine, slot, queue=int(slot == 0), user_totals=UserTotals([1], [0], [failed]))
        margins.append(engine.sending.link.known.margins.db[0])
    assert margins[:5] == [0] * 5 and margins[5] > 0.3


@pytest.mark.parametrize(("toll", "mark"), [(0, 1), (1e3, 4)])
def test_a_toll_that_outweighs_a_packet_raises_the_standing_order_s_mark(toll, mark):
    engine = engine_of("maxweight")
    answer(engine, 0, queue=3, tolls=[toll])
    assert answer(engine, 1, queue=3, tolls=[toll])[0].order.marks == [mark]


def test_a_live_switch_to_a_rule_for_waiting_brings_its_link_along():
    engine, policy = engine_of("maxweight"), POLICIES["always-on"]()
    assert answer(engine, 0)[0].transmission
    switch_policy(engine, policy, policy.agent(engine.value.agent.cells))
    assert answer(engine, 1)[0].transmission
    assert answer(engine, 2, queue=0)[0].rest == STAY_ACTIVE
