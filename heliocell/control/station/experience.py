"""What an agent has yet to learn from: the radio's reports, as one `Experience` for each slot."""

from collections import deque
from collections.abc import Sequence
from operator import add, sub

from heliocell.control.interfaces import Experience
from heliocell.control.messages import StationState, UserTotals

# An agent that has skipped slots makes up for them at this pace, so as not to fall behind again.
_MOST_PER_SLOT = 3
# An agent with this many slots to learn from takes on none for those that it skips.
_MOST_SLOTS_BEHIND = 4096


class ExperienceQueue:
    """With the radio's running totals, it holds late ACKs, and slots that the agent has skipped.

    The totals do not say in which of those slots a packet came, so packets are spread over them.
    """

    def __init__(self, users: int) -> None:
        self._users = users
        self._taken = ("", 0)  # the run and the slot of the last state
        self._totals: UserTotals | None = None  # in that state
        self._harvests: deque[int] = deque()  # one for each slot that is yet to be learned from
        self._arrived, self._acked, self._failed = [0] * users, [0] * users, [0] * users

    def due(
        self, state: StationState, harvests: Sequence[int], tolls: Sequence[float]
    ) -> list[Experience]:
        """What to learn from now. `harvests` are those of each slot since the last call."""
        if state.user_totals is None:
            return [self._slot_before(state, harvests[-1], tolls)] if state.slot > 0 else []
        self._add(state, state.user_totals, harvests)
        return [self._pop(tolls) for _ in range(min(len(self._harvests), _MOST_PER_SLOT))]

    def _slot_before(self, state: StationState, harvest: int, tolls: Sequence[float]) -> Experience:
        served, acked = [False] * self._users, [False] * self._users
        if state.last_source and state.last_user < self._users:
            served[state.last_user], acked[state.last_user] = True, state.last_ack
        return Experience(state.arrivals, [harvest], served, acked, tuple(tolls))

    def _add(self, state: StationState, now: UserTotals, harvests: Sequence[int]) -> None:
        before, follows_on = self._totals, self._taken == (state.run, state.slot - len(harvests))
        self._taken, self._totals = (state.run, state.slot), now
        if before and follows_on and len(self._harvests) < _MOST_SLOTS_BEHIND:
            rises = [list(map(sub, *pair)) for pair in zip(now, before, strict=True)]
            if min(map(min, rises)) >= 0:
                self._harvests += harvests
                for counts, rise in zip(
                    (self._arrived, self._acked, self._failed), rises, strict=True
                ):
                    counts[:] = map(add, counts, rise)
                return
            self._totals = None  # They cannot fall, so these are nothing to count from.
        if state.slot > 0:  # The radio may not know yet whether that slot's packet got through.
            self._harvests.append(harvests[-1])
            self._arrived[:] = map(add, self._arrived, state.arrivals)

    def _pop(self, tolls: Sequence[float]) -> Experience:
        """The oldest slot."""
        slots, served, acked = len(self._harvests), [False] * self._users, [False] * self._users
        arrivals = [round(each / slots) for each in self._arrived]
        self._arrived = list(map(sub, self._arrived, arrivals))
        for user in range(self._users):
            if self._acked[user] or self._failed[user]:
                served[user], acked[user] = True, self._acked[user] > self._failed[user]
                (self._acked if acked[user] else self._failed)[user] -= 1
                break
        return Experience(arrivals, [self._harvests.popleft()], served, acked, tuple(tolls))
