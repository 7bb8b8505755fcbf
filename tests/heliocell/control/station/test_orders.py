"""Standing orders and running totals, on fake time."""

import numpy as np
import pytest

from heliocell import Agent, Policy, Report
from heliocell.control.messages import RADIO, Command, StandingOrder
from heliocell.control.station.energy.supply import Charge
from heliocell.control.station.orders import OrderWriter
from heliocell.model.commands import Source
from tests.support import plain
from tests.support.fake_time import AGENT0, CM0, TAKING_TURNS, FakeLab

LOOPS = pytest.mark.parametrize("loop", ["cluster", "station"])


def with_order(order, queues, battery=1):
    """What bs1 does in the slot after it left an order."""
    lab = FakeLab("lab4")
    radio, world = lab.deployment.radio, lab.world
    radio.receive(Command(1, radio.run, 0, order=order), 0)
    world.step(radio.close_slot())
    world.queues[2:4], world.battery[1] = queues, battery
    radio.skip_slot()
    return radio.close_slot(), world


@pytest.mark.parametrize(
    ("queues", "battery", "source", "user"),
    [
        ([1, 0], 1, Source.OFF, -1),
        ([2, 3], 1, Source.BATTERY, 2),
        ([3, 4], 1, Source.BATTERY, 3),
        ([4, 4], 0, Source.OFF, -1),
        ([5, 8], 0, Source.GRID, 2),
    ],
)
def test_the_radio_serves_the_longest_queue_that_is_at_its_mark(queues, battery, source, user):
    commands, world = with_order(StandingOrder(1, Source.BATTERY, [2, 4], [5, 9]), queues, battery)
    assert (commands.source.tolist(), commands.user[1]) == ([0, source, 0, 0], user)
    if source:
        channel = world.channel[user, world.network.links.own[user]]
        assert channel @ commands.beam[1] == pytest.approx(np.linalg.norm(channel), 1e-5)


@pytest.mark.parametrize(
    "order",
    [StandingOrder(5, 0, [1, 1]), StandingOrder(5, 1, [1]), StandingOrder(5, 1, [1, 1], [1])],
)
def test_a_bad_order_is_refused(order):
    with pytest.raises(ValueError, match="bs1's order"):
        with_order(order, [1, 1])


def test_a_newer_command_cancels_an_order_and_an_older_one_does_not_bring_it_back():
    lab = FakeLab("lab4", {"traffic.rate": 1})
    radio, order = lab.deployment.radio, StandingOrder(99, Source.GRID, [1, 1])

    def is_on_after(slot, order):
        radio.receive(Command(1, radio.run, slot, order=order), 0)
        radio.skip_slot()
        return bool(lab.world.step(radio.close_slot()).source[1])

    lab.world.step(radio.close_slot())
    assert [is_on_after(0, order), is_on_after(1, None), is_on_after(0, order)] == [
        True,
        False,
        False,
    ]


@LOOPS
def test_an_order_holds_for_order_ms_and_its_slots_are_counted(loop):
    keys = {"control.policy": "maxweight", "traffic.rate": 0.9, "control.order_ms": 200}
    lab = FakeLab("lab4", keys | {"control.loop": loop})
    lab.on(60)
    lab.cut(AGENT0, RADIO)
    assert lab.on(30)[:, 0].tolist() == [True] * 20 + [False] * 10
    assert lab.deployment.radio.order_slots == 20


@LOOPS
@pytest.mark.parametrize(
    "keys",
    [
        {"control.patterns": [["bs0", "bs3"], ["bs1", "bs2"]]},
        {"control.dtx_period": 2},
        {"control.policy": "baseline2"},
        {"control.order_ms": 0},
    ],
)
def test_no_order_is_left_that_could_break_a_pattern(loop, keys):
    lab = FakeLab("lab4", {"control.policy": "maxweight", "control.loop": loop} | keys)
    assert lab.on(20)[:, 0].any()
    lab.cut(AGENT0, RADIO)
    assert not lab.on(20)[:, 0].any() and lab.deployment.radio.order_slots == 0


def test_the_marks_are_where_the_policy_starts_to_send():
    """Max-weight sends from the battery at once, and from the grid once a queue outweighs 2.5."""
    keys = {"control.policy": "maxweight", "control.tradeoff": 2.5, "control.loop": "station"}
    lab = FakeLab("lab4", keys | {"energy.rate": 0.2, "radio.sinr_threshold": 0.01})
    lab.on(200)
    order = lab.cores[AGENT0].snapshot().command.order
    assert (order.marks, order.empty_battery_marks) == ([1, 1], [3, 3])


@pytest.mark.parametrize(
    ("level", "source", "slots"),
    [
        (-1, Source.GRID, 50),
        (1, Source.GRID, 50),
        (8, Source.BATTERY, 7),
        (999, Source.BATTERY, 50),
    ],
)
def test_an_order_cannot_overdraw_a_real_battery(level, source, slots):
    order = OrderWriter(plain.network_of(), 2).order(Charge(level), slot_ms=10)
    assert (order.source, order.slots, order.empty_battery_marks) == (source, slots, ())


@pytest.mark.parametrize(("level", "source"), [(1, Source.BATTERY), (0, Source.GRID)])
def test_behind_a_relay_an_order_names_the_source_that_the_site_is_on(level, source):
    order = OrderWriter(plain.network_of(), 2).order(Charge(level, keeper="relay"), slot_ms=10)
    assert (order.source, order.slots) == (source, 50)


def test_a_station_whose_every_command_is_late_keeps_its_turns_on_orders():
    lab = FakeLab("two-stations", TAKING_TURNS | {"control.loop": "station"})
    lab.on(800)
    lab.link(AGENT0, RADIO).delay_ms = 1.01
    on = lab.on(600)[300:]
    assert on.all(axis=1).mean() < 0.15 and on.mean(axis=0).min() > 0.3
    reported = lab.cores[CM0].snapshot().usages[0].activity
    assert reported.mean() == pytest.approx(on[:, 0].mean(), abs=0.1)


@LOOPS
def test_half_of_all_commands_late_costs_little_with_orders_and_much_without(loop):
    keys = {"control.policy": "cell", "control.loop": loop, "run.slots": 700, "run.warmup": 200}
    on_time, with_orders, without = (
        FakeLab("lab4", keys | more).with_late_bursts(share).cost
        for share, more in ((0, {}), (0.5, {}), (0.5, {"control.order_ms": 0}))
    )
    assert with_orders < 1.15 * on_time and without > 3 * on_time


class Counter(Agent):
    def __init__(self, cells):
        super().__init__(cells)
        self.slots = self.arrived = self.served = self.acked = self.harvested = 0

    def report(self, battery, queues):
        return Report(np.zeros(1), queues * 1.0, queues * 1.0)

    def learn(self, seen):
        assert seen.served.sum() <= 1 and (seen.served >= seen.acked).all()
        self.slots += 1
        self.arrived += seen.arrivals
        self.served += seen.served
        self.acked += seen.acked
        self.harvested += seen.harvest[0]


class Counting(Policy):
    def agent(self, cells):
        return Counter(cells)


@pytest.mark.parametrize("ack_delay", [0, 7])
def test_an_agent_that_skips_slots_or_hears_late_of_acks_loses_nothing(ack_delay):
    keys = {"control.loop": "station", "radio.sinr_threshold": 4, "energy.battery": 3}
    lab = FakeLab("lab4", keys | {"faults.ack_delay_slots": ack_delay}, policy=Counting())
    outcomes = [lab.step() for _ in range(20)]
    lab.link(RADIO, AGENT0).loss = 0.6
    outcomes += [lab.step() for _ in range(100)]
    lab.heal(RADIO, AGENT0)
    for _ in range(15):  # The radio stalls, and catches up.
        lab.deployment.radio.skip_slot()
        outcomes.append(lab.world.step(lab.deployment.radio.close_slot()))
    outcomes += [lab.step() for _ in range(20)]
    level = lab.world.battery[0]
    lab.step()

    last, reported = lab.cores[AGENT0].snapshot(), outcomes[: len(outcomes) - ack_delay]
    learned = last.learner
    assert lab.deployment.radio.order_slots > 100 and learned.slots == len(outcomes)
    assert learned.arrived.tolist() == sum(each.arrivals[:2] for each in outcomes).tolist()
    assert learned.harvested == sum(each.harvest[0] for each in outcomes)
    served = [sum(each.user[0] == k for each in reported) for k in (0, 1)]
    acked = [sum(each.user[0] == k and each.ack[0] for each in reported) for k in (0, 1)]
    assert (learned.served.tolist(), learned.acked.tolist()) == (served, acked) and acked != served
    assert last.charge.level == level and last.books.slots == len(outcomes) + 1
    assert last.books.harvested_units == learned.harvested
    assert last.books.grid_slots == sum(each.source[0] == Source.GRID for each in outcomes)
    assert last.books.battery_slots == sum(each.source[0] == Source.BATTERY for each in outcomes)
