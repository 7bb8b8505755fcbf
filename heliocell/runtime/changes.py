"""The log of changes that daemons share."""

import time
from bisect import bisect
from collections.abc import Callable, Iterable
from typing import Any

from heliocell.control.policies.catalog import objection_to_switch
from heliocell.results.changes import BY_SCENARIO
from heliocell.scenario.changes import checked, in_words, planned_changes
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.changes import TimedChange
from heliocell.support.errors import InputError
from heliocell.wire.changes import read_change, write_change
from heliocell.wire.v1.changes_pb2 import Change, ChangeLog, ChangeRequest


class Changes:
    """One daemon's copy of the log, and the changes in it that are yet to be made."""

    def __init__(self, scenario: Scenario) -> None:
        self.log = ChangeLog()  # with pauses and steps, which concern only the emulator
        self.shared = ChangeLog()  # without those: what daemons pass on, and all follow
        self.pending: list[Change] = []
        self.listeners: list[Callable[[list[Change]], None]] = []
        self._scenario = scenario
        self._known: set[int] = set()
        # A change is known by its time. The scenario's have none, so they get 1, 2, 3… everywhere.
        self.merge(
            Change(unix_ns=n, by=BY_SCENARIO, **_parts(change))
            for n, change in enumerate(planned_changes(scenario), 1)
        )

    def accept(self, request: ChangeRequest, by: str, run: str, earliest_slot: int) -> Change:
        """Log an operator's request. Raises `InputError` if it cannot be carried out."""
        if request.HasField("paused_at"):
            earliest_slot = request.paused_at
        slot = request.slot if request.HasField("slot") else earliest_slot
        if slot < earliest_slot:
            problem = f"Slot {slot:,} is past, or too near for every daemon to hear of it"
            raise InputError(f"{problem}. The earliest is now {earliest_slot:,}.")
        change = self.checked(read_change(request, slot))
        if change.restore and not self._has_failed(change.restore, run, slot):
            raise InputError(f"{change.restore} has not been made to fail by slot {slot:,}.")
        return self._record(Change(by=by, run=run, **_parts(change)))

    def note(self, what: str, by: str, run: str, slot: int) -> Change:
        """Log what no other daemon has to follow."""
        return self._record(Change(by=by, run=run, slot=slot, what=what))

    def checked(self, change: TimedChange) -> TimedChange:
        if change.policy and (objection := objection_to_switch(change.policy)):
            raise InputError(objection)
        return checked(change, self._scenario)

    def merge(self, changes: Iterable[Change]) -> None:
        if not (fresh := [change for change in changes if change.unix_ns not in self._known]):
            return
        for change in fresh:
            self._known.add(change.unix_ns)
            _insert(change, self.log)
            if change.HasField("request"):
                _insert(change, self.shared)
                self.pending.append(change)
        for listener in self.listeners:
            listener(fresh)

    def due(self, run: str, slot: int) -> list[Change]:
        """Take out the pending changes that hold by this slot."""
        due = [change for change in self.pending if _first_slot(change, run) <= slot]
        if due:
            self.pending = [change for change in self.pending if _first_slot(change, run) > slot]
        return _in_order(due, run)

    def timetable(self, run: str) -> list[TimedChange]:
        """All that hold in this run, sooner or later, in the order in which they are made."""
        changes = _in_order(self.shared.changes, run)
        return [read_change(each.request, _first_slot(each, run)) for each in changes]

    def _has_failed(self, name: str, run: str, slot: int) -> bool:
        earlier = [each for each in self.timetable(run) if each.slot <= slot]
        switches = [each for each in earlier if name in (each.fail, each.restore)]
        return bool(switches) and switches[-1].restore != name

    def _record(self, change: Change) -> Change:
        change.unix_ns = time.time_ns()
        self.merge([change])
        return change


def _parts(change: TimedChange) -> dict[str, Any]:
    return {"slot": change.slot, "what": in_words(change), "request": write_change(change)}


def _insert(change: Change, log: ChangeLog) -> None:
    place = bisect(log.changes, change.unix_ns, key=lambda each: each.unix_ns)
    log.changes.insert(place, change)


def _first_slot(change: Change, run: str) -> int:
    """A change of an earlier run holds from the start."""
    return 0 if change.run and run and change.run != run else change.slot


def _in_order(changes: Iterable[Change], run: str) -> list[Change]:
    return sorted(changes, key=lambda change: (_first_slot(change, run), change.unix_ns))
