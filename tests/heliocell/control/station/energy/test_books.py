"""An agent's books across missed slots, for radios that send only some totals."""

import pytest

from heliocell.control.messages import SlotsPowered
from heliocell.control.station.energy.books import StationBooks
from heliocell.model.commands import BATTERY, OFF
from tests.support.books import Ledger, answer, state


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
