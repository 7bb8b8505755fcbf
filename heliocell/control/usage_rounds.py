"""Gathers the reports of usage for each round of prices, at a CM or at the BSC."""

from collections.abc import Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

from heliocell.control.messages import ClusterUsage, Usage
from heliocell.control.prices import LIFETIME_ROUNDS, round_of

AnyUsage = TypeVar("AnyUsage", Usage, ClusterUsage)


class HeardUsage(NamedTuple):
    """What a CM or the BSC had heard when it last made prices."""

    run: str
    slots_done: int
    usages: Sequence[Usage]


class UsageRounds(Generic[AnyUsage]):
    """A round opens with its first report, and is ready once every expected sender has reported.

    In lockstep everyone is expected. In real time only those who reported in the round before
    are, and a round that is still open when the next one opens is answered then. So no clock is
    needed, and a lost sender delays the prices once, by one round.
    """

    def __init__(self, senders: Iterable[int]) -> None:
        self._senders = set(senders)
        self._latest: dict[int, AnyUsage] = {}
        self._heard: dict[int, AnyUsage] = {}  # the latest that was not lost
        self._opener: AnyUsage | None = None  # the first report of the present round
        self._present: set[int] = set()
        self._expected: set[int] = set()
        self._is_open = self._is_overdue = False

    def add(self, sender: int, report: AnyUsage, is_lost: bool = False) -> None:
        """In lockstep a lost report helps to make its round ready, and does nothing else."""
        if is_lost and report.deadline_ms:
            return
        self._latest[sender] = report
        if not is_lost:
            self._heard[sender] = report
        opener = self._opener
        is_same_run = opener is not None and opener.run == report.run
        if opener is None or not is_same_run or round_of(report.slot) > round_of(opener.slot):
            waits_for_everyone = not (is_same_run and report.deadline_ms)
            self._expected = self._senders if waits_for_everyone else self._present
            self._is_overdue = self._is_open and not waits_for_everyone
            self._opener, self._is_open = report, True
        self._present = {each for each in self._latest if self._age(self._latest[each]) == 0}

    def is_ready(self) -> bool:
        return self._is_overdue or (self._is_open and self._expected <= self._present)

    def close(self) -> AnyUsage:
        """Call it when the round is ready. Returns the report that opened the round."""
        assert self._opener is not None
        self._is_overdue, self._is_open = False, not self._expected <= self._present
        return self._opener

    def recent(self) -> list[AnyUsage]:
        """The latest report of each sender, unless it is out of date."""
        reports = (self._heard[sender] for sender in sorted(self._heard))
        return [each for each in reports if self._age(each) < LIFETIME_ROUNDS]

    def _age(self, report: AnyUsage) -> int:
        """In rounds. A report of another run is out of date."""
        assert self._opener is not None
        if report.run != self._opener.run:
            return LIFETIME_ROUNDS
        return round_of(self._opener.slot) - round_of(report.slot)
