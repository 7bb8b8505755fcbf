"""The tables and the limits that hold while a site conserves, or while it does not."""

from collections.abc import Iterator
from math import inf

from heliocell.control.station.value.phase_tables.delay_budget import DelayBudget, longest_waking
from heliocell.control.station.value.phase_tables.shelf import Shelf
from heliocell.control.station.value.phase_tables.timetable import Timetable
from heliocell.model.network import Network

Users = tuple[int, ...]  # counted within their station


class Mode:
    """The station acts on the tables of its `shelf`, which are for all of its users.

    A limit that holds for only some users finds its weight on a shelf of their own, as if they were
    served alone. The delays in the station's tables say little of theirs.
    """

    def __init__(self, network: Network, station: int, bins: int, conserves: bool) -> None:
        limits = network.delay_limits_ms(station, conserves)
        slot_ms, tightest_ms = network.radio.slot_ms, min((ms for _, ms in limits), default=inf)
        timetable = Timetable.of(network, station, conserves, longest_waking(tightest_ms / slot_ms))
        self.shelf = Shelf(timetable, bins)
        everyone = tuple(range(len(network.user_names[network.users_of(station)])))
        self.shelves = {everyone: self.shelf}
        self.budgets: dict[DelayBudget, Users] = {}  # each with the users of its shelf
        for users, limit_ms in limits:
            alike = tuple(sorted(k for others, ms in limits if ms == limit_ms for k in others))
            self.budgets[DelayBudget(users, limit_ms / slot_ms, network.buffer)] = alike
            if alike not in self.shelves:
                self.shelves[alike] = Shelf(timetable, bins)
        self.update_due = 0
        self.asked_for: set[int] = set()  # tables, since they were last solved

    def resume(self) -> None:
        """From whatever a checkpoint has put on the shelf."""
        if (number := self.shelf.resume()) is not None:
            for budget in self.budgets:
                budget.begin_at(number)

    def solve_missing(self) -> Iterator[None]:
        """Yields after each short piece of the work."""
        for budget, users in self.budgets.items():
            shelf = self.shelves[users]
            while (number := budget.next_to_solve(shelf.delays_slots)) is not None:
                yield from shelf.solve(number)
        for number in sorted(self.asked_for):
            self.asked_for.remove(number)
            if not self.shelf.is_up_to_date(number):
                yield from self.shelf.solve(number)
