"""Which slots of a run its figures rest on, and how they are split into periods for trends."""

import math
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

from heliocell.scenario.settings.control import Run

Mark = TypeVar("Mark")

PERIODS = 20
# The trend of an unfinished run has periods no longer than this, and so shows its latest slots.
LONGEST_PERIOD_SLOTS = 10_000
_MOST_EVEN_MARKS = 64


class Periods(Generic[Mark]):
    """Keeps a mark, such as the running totals, at each slot where a period may have to begin.

    A run may stop at any slot, so three sets are kept: those of the run as planned, an even
    spread over the slots so far, and the latest at a fixed spacing.
    """

    def __init__(self, run: Run, make_mark: Callable[[], Mark]) -> None:
        self._run, self._make_mark = run, make_mark
        counted = run.slots - run.warmup_slots
        self._planned_slots = {run.warmup_slots + counted * n // PERIODS for n in range(PERIODS)}
        self._planned: dict[int, Mark] = {}
        self._evenly_spaced: dict[int, Mark] = {}
        self._latest: deque[tuple[int, Mark]] = deque(maxlen=PERIODS + 1)
        self._spacing = 1
        self.advance(0)

    def advance(self, slots: int) -> None:
        """Call it whenever one more slot is done."""
        self._slots = slots
        if slots in self._planned_slots:
            self._planned[slots] = self._make_mark()
        if slots % LONGEST_PERIOD_SLOTS == 0:
            self._latest.append((slots, self._make_mark()))
        if slots % self._spacing == 0:
            self._evenly_spaced[slots] = self._make_mark()
            if len(self._evenly_spaced) > _MOST_EVEN_MARKS:
                self._spacing *= 2
                self._evenly_spaced = {
                    at: mark for at, mark in self._evenly_spaced.items() if at % self._spacing == 0
                }

    def end_of_warm_up(self) -> Mark:
        return self._first_counted()[1]

    def starts(self) -> list[Mark]:
        """Where each period of the trend begins. The last one ends at the present."""
        if self._slots >= self._run.slots:
            return list(self._planned.values())
        first_slot, first_mark = self._first_counted()
        if self._slots - first_slot > PERIODS * LONGEST_PERIOD_SLOTS:
            last_start = self._slots - LONGEST_PERIOD_SLOTS / 2
            return [mark for at, mark in self._latest if first_slot <= at <= last_start][-PERIODS:]
        margin = self._spacing / 2  # A period at either end must not be a few slots alone.
        inner = [
            mark
            for at, mark in self._evenly_spaced.items()
            if first_slot + margin <= at <= self._slots - margin
        ]
        marks = [first_mark, *inner]
        return marks[:: math.ceil(len(marks) / PERIODS)]

    def _first_counted(self) -> tuple[int, Mark]:
        """In an unfinished run, the warm-up takes at most half of the slots so far."""
        warmup = self._run.warmup_slots
        if self._slots >= min(2 * warmup, self._run.slots):
            return warmup, self._planned[warmup]
        first_slot = max(at for at in self._evenly_spaced if 2 * at <= self._slots)
        return first_slot, self._evenly_spaced[first_slot]
