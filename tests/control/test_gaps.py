"""An agent's books and lessons across missed slots, for radios that send only some totals."""

import pytest

from heliocell.control.messages import SlotsPowered, StationState, UserTotals
from heliocell.control.station.energy.books import StationBooks
from heliocell.control.station.energy.supply import Charge
from heliocell.control.station.experience import ExperienceQueue
from heliocell.model.commands import BATTERY, OFF


class Ledger:
    def __init__(self):
        self.drew = []

    def confirm(self, run, slot, units_drawn):
        self.drew.append(units_drawn)

    def charge(self):
        return Charge(5, 1)


def state(slot, last_source=OFF, **optional):
    return StationState("a", slot, 1.0, b"", [0], [0], last_source, 0, False, **optional)


@pytest.mark.parametrize(
    ("last_source", "history", "drew"),
    [
        (BATTERY, b"", [1, 0, 0, 0, 1]),
        (OFF, b"", [1, 1, 0, 0, 0]),
        (OFF, bytes([0b11100110]), [0, 0, 1, 1, 0]),
    ],
)
def test_each_draw_in_a_gap_is_debited_once(last_source, history, drew):
    books = StationBooks(ledger := Ledger())
    after = state(15, last_source, powered=SlotsPowered(9, 0, history))
    books.confirm(state(10, powered=SlotsPowered(7, 0)), after)
    assert ledger.drew == drew and books.take_slot(Charge(5, 2)) == [1, 1, 1, 1, 2]


@pytest.mark.parametrize("last_source", [BATTERY, OFF])
def test_so_it_is_in_a_gap_that_is_too_long_to_learn_from(last_source):
    books = StationBooks(ledger := Ledger())
    after = state(5000, last_source, powered=SlotsPowered(50, 0))
    books.confirm(state(0, powered=SlotsPowered()), after)
    assert sum(ledger.drew) == books.battery_slots == 50 and books.take_slot(Charge()) == [-1]


def learned(*slots_and_counts):
    """The lessons, arrivals and ACKs from a radio that sends only `user_totals`."""
    books, lessons, previous = StationBooks(Ledger()), ExperienceQueue(1), None
    for slot, count in slots_and_counts:
        now = state(slot, user_totals=UserTotals([count], [count], [0]))
        books.confirm(previous, now)
        lessons.add(now, books.take_slot(Charge()))
        previous = now
    popped = [lessons.pop([0.0]) for _ in range(len(lessons))]
    return (
        len(popped),
        sum(each.arrivals[0] for each in popped),
        sum(each.acked[0] for each in popped),
    )


def test_user_totals_alone_are_enough_to_learn_from_a_gap():
    assert learned((0, 0), (10, 4), (11, 5)) == (11, 5, 5)


def test_totals_that_dip_do_not_replay_the_run():
    assert learned((400, 100), (401, 0), (402, 101), (403, 102)) == (4, 1, 1)
