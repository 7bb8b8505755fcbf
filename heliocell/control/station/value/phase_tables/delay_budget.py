"""Keeps a mean delay at its limit, by the choice of a table.

Tables are numbered by their weight, which doubles from each to the next. A station takes the two
whose delays lie on either side of its target. It uses the quicker while it is in *debt*: while its
packets have waited longer, all told, than the limit allows. The debt also lowers the target, which
corrects whatever the decision process gets wrong.
"""

from collections.abc import Callable, Sequence

from heliocell.control.station.value.phase_tables.learning import MEMORY_SAMPLES
from heliocell.support.arrays import Floats

# Table n weighs a waiting packet as 2ⁿ of a station's full power.
SLOWEST_TABLE, QUICKEST_TABLE, FIRST_TABLE = -26, 10, -5
# It aims this far below the limit, so that chance seldom takes a run's mean above it.
_MARGIN = 0.02
# A debt is paid off over about this many delays, or else half of the arrivals' memory.
_DELAYS_TO_REPAY = 10
# These are shares of what the limit allows in that time. So an overload is soon forgiven, and
# a quiet night does not excuse a slow day.
_MOST_DEBT, _MOST_CREDIT = 3.0, 0.5


class DelayBudget:
    """For the mean over the packets of some of a station's `users`."""

    def __init__(self, users: Sequence[int], limit_slots: float, books: Floats) -> None:
        """`books` are where it keeps its debt, in packet-slots, and its quicker table."""
        self.users, self.limit_slots, self._books = users, limit_slots, books
        self._debt, self._allowance = 0.0, 1.0
        self._quicker = FIRST_TABLE
        self._slow = self._rate = 0.0

    @property
    def table(self) -> int:
        return self._quicker if self._debt > 0 else self._quicker - 1

    def add(self, queues: Sequence[int], arrivals: Sequence[int]) -> None:
        """By Little's law, the delays add up to the sum of the queues over the slots."""
        allowed = (1 - _MARGIN) * self.limit_slots
        for k in self.users:
            self._debt += queues[k] - allowed * arrivals[k]

    def follow_traffic(self, rates: Floats, burst_rate: float) -> None:
        """`rates` are each user's packets in a slot, and `burst_rate` is of slots that have any."""
        slots = max(_DELAYS_TO_REPAY * self.limit_slots, MEMORY_SAMPLES / 2 / max(burst_rate, 1e-9))
        self._rate = float(rates[list(self.users)].sum())
        self._slow *= 0.9
        packets = self._rate * slots
        self._allowance = max(packets, 1) * self.limit_slots
        least, most = -_MOST_CREDIT * self._allowance, _MOST_DEBT * self._allowance
        self._debt = min(max(self._debt, least), most)
        self._books[:] = self._debt, self._quicker - FIRST_TABLE

    def resume(self) -> None:
        """From books that a checkpoint has filled."""
        self._debt, steps = self._books.tolist()
        self._quicker = min(max(FIRST_TABLE + int(steps), SLOWEST_TABLE + 1), QUICKEST_TABLE)

    def unsolved_table(self, delay_slots_of: Callable[[int], float | None]) -> int | None:
        """Move toward the target. Returns a table that must be solved before it can go on."""
        unplanned = self._debt - min(max(self._debt, 0), self._rate*2*self._slow**2)
        target = self.limit_slots * (1 - _MARGIN - max(unplanned / self._allowance, -_MOST_CREDIT))
        while True:
            if (quick := delay_slots_of(self._quicker)) is None:
                return self._quicker
            if quick > target and self._quicker < QUICKEST_TABLE:
                self._quicker += 1
                continue
            if (slow := delay_slots_of(self._quicker - 1)) is None:
                return self._quicker - 1
            if max(quick, slow) > target or not slow or self._quicker - 1 == SLOWEST_TABLE:
                self._slow = max(self._slow, min(slow, 5*self.limit_slots))
                return None
            self._quicker -= 1
