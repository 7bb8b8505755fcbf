"""A station's Q-tables for one timetable: one for each weight that it has lately needed."""

import math
from collections.abc import Iterator

import numpy as np

from heliocell.control.station.value.phase_tables.process import DecisionProcess
from heliocell.control.station.value.phase_tables.solver import QTable, solve
from heliocell.control.station.value.phase_tables.timetable import Timetable

# From a weight that a full buffer hardly feels, to one at which a packet outweighs any sleep.
SLOWEST_TABLE, QUICKEST_TABLE = -52, 20
_TABLES_PER_DOUBLING = 2
_MOST_TABLES = 8


def weight_of(table: int) -> float:
    """Of a waiting packet, as a share of the station's full power."""
    return math.pow(2, table / _TABLES_PER_DOUBLING)


def table_of(weight: float) -> int:
    """The nearest."""
    return round(_TABLES_PER_DOUBLING * math.log2(weight))


class Shelf:
    """A table goes out of date with its process, but is used until it has been solved again."""

    def __init__(self, timetable: Timetable, bins: int) -> None:
        self.timetable = timetable
        self.tables: dict[int, QTable] = {}  # by number, with the last to be solved last
        self._process: DecisionProcess | None = None
        self.delays_slots: dict[int, float] = {}  # of those solved for the present process
        # The last to be solved, for a checkpoint.
        self.saved = {
            "q_factors": np.zeros((timetable.period, len(timetable.actions), bins)),
            "packet_worths": np.zeros((timetable.period, bins)),
            "potentials": np.zeros((timetable.states_in_phase_0, bins)),
            "weight_cost_delay": np.zeros(3),
        }

    def renew(self, process: DecisionProcess) -> None:
        self._process, self.delays_slots = process, {}

    def is_up_to_date(self, number: int) -> bool:
        return number in self.delays_slots and number in self.tables

    def nearest(self, number: int) -> QTable | None:
        if number not in self.tables and self.tables:
            number = min(self.tables, key=lambda each: abs(each - number))
        return self.tables.get(number)

    def solve(self, number: int) -> Iterator[None]:
        """Yields after each short piece of the work."""
        assert self._process is not None
        weight = self.timetable.power.priced_w * weight_of(number)
        table = yield from solve(self._process, weight, self.nearest(number))
        self.tables.pop(number, None)
        self.tables[number], self.delays_slots[number] = table, table.delay_slots
        if len(self.tables) > _MOST_TABLES:
            del self.tables[next(iter(self.tables))]
        saved = self.saved
        saved["q_factors"][:] = np.where(np.isfinite(table.q_factors), table.q_factors, 0)
        saved["packet_worths"][:], saved["potentials"][:] = table.packet_worths, table.potentials
        saved["weight_cost_delay"][:] = weight, table.mean_cost, table.delay_slots

    def resume(self) -> int | None:
        """Take the table that a checkpoint has put in `saved`, if any. Returns its number."""
        saved = self.saved
        weight, mean_cost, delay_slots = saved["weight_cost_delay"].tolist()
        if weight <= 0:
            return None
        number = table_of(weight / self.timetable.power.priced_w)
        q_factors = self.timetable.only_allowed(saved["q_factors"])
        worths, potentials = saved["packet_worths"].copy(), saved["potentials"].copy()
        self.tables[number] = QTable(
            self.timetable, weight, q_factors, worths, potentials, mean_cost, delay_slots
        )
        return number
