"""What an agent has yet to learn from: the radio's reports, turned into one lesson a slot."""

from collections import deque
from collections.abc import Sequence
from operator import add, sub

from heliocell.control.interfaces import Experience
from heliocell.control.messages import StationState, UserTotals

# An agent with this many lessons waiting takes on none for the slots that it skips.
_MOST_SLOTS_BEHIND = 4096


class ExperienceQueue:
    """With the radio's running totals, slots that the agent has skipped are learned from too.

    The totals do not say in which of those slots a packet came, so packets are spread over them.
    """

    def __init__(self, users: int) -> None:
        self._users = users
        self._taken = ("", 0)  # the run and the slot of the last state
        self._totals: UserTotals | None = None  # in that state
        self._harvests: deque[int] = deque()  # one for each slot that is yet to be learned from
        self._arrived, self._acked, self._failed = [0] * users, [0] * users, [0] * users

    def __len__(self) -> int:
        return len(self._harvests)

    def add(self, state: StationState, harvests: Sequence[int]) -> None:
        """`harvests` are those of each slot since the last call, the latest last."""
        before, now = self._totals, state.user_totals
        follows_on = self._taken == (state.run, state.slot - len(harvests))
        self._taken, self._totals = (state.run, state.slot), now
        if before and now and follows_on and len(self) < _MOST_SLOTS_BEHIND:
            rises = [list(map(sub, *pair)) for pair in zip(now, before, strict=True)]
            if min(map(min, rises)) >= 0:
                self._harvests += harvests
                self._add(*rises)
                return
            self._totals = None  # They cannot fall, so these are nothing to count from.
        if state.slot > 0:
            self._harvests.append(harvests[-1])
            self._add_slot_before(state)

    def pop(self, tolls: Sequence[float]) -> Experience:
        """The oldest slot."""
        slots, served, acked = len(self._harvests), [False] * self._users, [False] * self._users
        arrivals = [round(count / slots) for count in self._arrived]
        self._arrived = list(map(sub, self._arrived, arrivals))
        for user in range(self._users):
            if self._acked[user] or self._failed[user]:
                served[user], acked[user] = True, self._acked[user] > self._failed[user]
                (self._acked if acked[user] else self._failed)[user] -= 1
                break
        return Experience(arrivals, [self._harvests.popleft()], served, acked, tuple(tolls))

    def _add_slot_before(self, state: StationState) -> None:
        acked, failed = [0] * self._users, [0] * self._users
        # A radio that sends totals may not know yet whether the last packet got through.
        if state.last_source and state.last_user < self._users and state.user_totals is None:
            (acked if state.last_ack else failed)[state.last_user] = 1
        self._add(state.arrivals, acked, failed)

    def _add(self, arrived: Sequence[int], acked: Sequence[int], failed: Sequence[int]) -> None:
        self._arrived = list(map(add, self._arrived, arrived))
        self._acked = list(map(add, self._acked, acked))
        self._failed = list(map(add, self._failed, failed))
