"""An agent's books across missed slots, for radios that send only some totals."""

import pytest

from heliocell.control.messages import SlotsPowered, StationState
from heliocell.control.station.energy.books import StationBooks
from heliocell.control.station.energy.supply import Charge
from heliocell.model.commands import BATTERY, OFF


class Ledger:
    def __init__(self):
        self.drew = []

    def confirm(self, run, slot, units_drawn):
        self.drew.append(units_drawn)

    def charge(self):
        return Charge(5, harvest=len(self.drew))


def state(slot, last_source=OFF, **optional):
    return StationState("a", slot, 1.0, b"", [0], [0], last_source, 0, False, **optional)


def answer(books, state):
    """The harvests that are handed on with it."""
    books.confirm(state)
    return books.take_slot()[1]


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
    answer(books, state(10, powered=SlotsPowered(7, 0)))
    assert answer(books, after) == [2, 3, 4, 5, 6] and ledger.drew == [0, *drew]


@pytest.mark.parametrize("last_source", [BATTERY, OFF])
def test_so_it_is_in_a_gap_that_is_too_long_to_learn_from(last_source):
    books = StationBooks(ledger := Ledger())
    after = state(5000, last_source, powered=SlotsPowered(50, 0))
    answer(books, state(0, powered=SlotsPowered()))
    assert answer(books, after) == [len(ledger.drew)]
    assert sum(ledger.drew) == books.battery_slots == 50
