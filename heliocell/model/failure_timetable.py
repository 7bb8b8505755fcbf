"""Which daemons, links and grids have been made to fail, slot by slot."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable

from heliocell.scenario.changes import planned_changes
from heliocell.scenario.failable import link_name
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.changes import TimedChange


class FailureTimetable:
    """From `faults.outage`, and from the changes that fail and restore. It is true if it has any.

    It is asked about a message's own slot, so the answer does not depend on when that arrives.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._outages: dict[str, list[range]] = defaultdict(list)
        for each in scenario.faults.outage:
            self._outages[each.daemon].append(range(each.start_slot, each.start_slot + each.slots))
        self.follow(planned_changes(scenario))

    def __bool__(self) -> bool:
        return bool(self._outages or self._switches)

    def follow(self, changes: Iterable[TimedChange]) -> None:
        """These are now all of the run's changes, in the order in which they are made."""
        self._switches: dict[str, list[tuple[int, bool]]] = defaultdict(list)
        for change in changes:
            if change.fail:
                self._switches[change.fail].append((change.slot, True))
            if change.restore:
                self._switches[change.restore].append((change.slot, False))

    def is_down(self, name: str, slot: int) -> bool:
        switches = self._switches.get(name, [])
        made = bisect_right(switches, slot, key=lambda switch: switch[0])
        is_failed = made > 0 and switches[made - 1][1]
        return is_failed or any(slot in span for span in self._outages.get(name, []))

    def down_in(self, slot: int) -> list[str]:
        return [name for name in {**self._outages, **self._switches} if self.is_down(name, slot)]

    def cuts(self, sender: str, receiver: str, slot: int) -> bool:
        """Whether a message between two daemons is lost. One that has failed still hears."""
        return self.is_down(sender, slot) or self.is_down(link_name(sender, receiver), slot)
