"""A station's books, given states by hand."""

from heliocell.control.messages import StationState
from heliocell.control.station.energy.supply import Charge
from heliocell.model.commands import OFF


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
