"""Counts the station-slots that had no command in time, and tells late agents from absent ones."""

from collections import Counter
from collections.abc import Callable, Collection


class DeadlineCounts:
    """For one run.

    An agent that has just died looks like one that is late. So its silent slots are held back, and
    count as late if it is heard from again, or as absent if it is given up for lost.
    """

    def __init__(self, stations: int) -> None:
        self.in_time = self.absent = 0
        self.surely_late = 0  # It never falls, as `late` can.
        self._stations = stations
        self._held_back: Counter[int] = Counter()

    @property
    def late(self) -> int:
        return self.surely_late + self._held_back.total()

    @property
    def settled(self) -> int:
        """The station-slots that had an agent, and are known to be in time or late."""
        return self.in_time + self.surely_late

    @property
    def late_share(self) -> float:
        """Of the station-slots that had an agent."""
        return self.late / max(self.late + self.in_time, 1)

    def heard(self, station: int) -> None:
        if self._held_back:
            self.surely_late += self._held_back.pop(station, 0)

    def close_slot(self, unanswered: Collection[int], is_there: Callable[[int], bool]) -> None:
        self.in_time += self._stations - len(unanswered)
        for station in unanswered:
            self._held_back[station] += 1
            if not is_there(station):
                self.absent += self._held_back.pop(station)
