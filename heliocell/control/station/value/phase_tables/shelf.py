"""A station's Q-tables for one timetable: one for each weight that it has lately needed."""

from collections.abc import Iterator

from heliocell.control.station.value.phase_tables.process import DecisionProcess, Timetable
from heliocell.control.station.value.phase_tables.solver import QTable, solve

_MOST_TABLES = 8


class Shelf:
    """A table goes out of date with its process, but is used until it has been solved again."""

    def __init__(self, timetable: Timetable) -> None:
        self.timetable = timetable
        self.process: DecisionProcess | None = None
        self.tables: dict[int, QTable] = {}  # by number, with the last to be solved last
        self._delays_slots: dict[int, float] = {}  # of those that are up to date

    def renew(self, process: DecisionProcess) -> None:
        self.process, self._delays_slots = process, {}

    def delay_slots_of(self, number: int) -> float | None:
        """None unless that table is up to date."""
        return self._delays_slots.get(number)

    def nearest(self, number: int) -> QTable | None:
        if number not in self.tables and self.tables:
            number = min(self.tables, key=lambda each: abs(each - number))
        return self.tables.get(number)

    def solve(self, number: int) -> Iterator[None]:
        """Yields after each short piece of the work."""
        assert self.process is not None
        weight = self.timetable.power.priced_w * 2.0**number
        table = yield from solve(self.process, weight, self.nearest(number))
        self.tables.pop(number, None)
        self.tables[number], self._delays_slots[number] = table, table.delay_slots
        if len(self.tables) > _MOST_TABLES:
            del self.tables[next(iter(self.tables))]
