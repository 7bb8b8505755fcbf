"""Keeps a mean delay at its limit, by the choice of a table.

Tables are numbered by their weight, so each is quicker than the one before. A station takes the two
whose delays lie on either side of its target. It uses the quicker while it is in *debt*: while its
packets have waited longer, all told, than the limit allows. A debt that lasts lowers the target,
which corrects whatever the decision process gets wrong.
"""

import math
from collections.abc import Mapping, Sequence

from heliocell.control.station.value.phase_tables.learning import MEMORY_SAMPLES
from heliocell.control.station.value.phase_tables.shelf import QUICKEST_TABLE, SLOWEST_TABLE
from heliocell.support.arrays import Floats

_FIRST_TABLE = -10
# It aims this far below the limit, so that chance seldom takes a run's mean above it.
_MARGIN = 0.02
# A debt is paid off over about this many delays, or else over half of the arrivals' memory.
_DELAYS_TO_REPAY = 10
# These are shares of what the limit allows in that time. So an overload is soon forgiven, and
# a quiet night does not excuse a slow day.
_MOST_DEBT, _MOST_CREDIT = 3.0, 0.5
# The longest delay of a slower table is remembered, up to so many limits, and fades at each update.
_LONGEST_BATCH_DELAY, _BATCH_DELAY_KEPT = 5, 0.9


class DelayBudget:
    """For the mean over the packets of some of a station's `users`."""

    def __init__(self, users: Sequence[int], limit_slots: float, buffer: int) -> None:
        self.users, self._limit_slots, self._buffer = users, limit_slots, buffer
        self._allowed_slots = (1 - _MARGIN) * limit_slots
        self._quicker = _FIRST_TABLE
        self._debt, self._allowance = 0.0, 1.0  # in packet-slots
        self._rate = self._slower_delay_slots = 0.0

    @property
    def table(self) -> int:
        return self._quicker if self._debt > 0 else self._quicker - 1

    def begin_at(self, table: int) -> None:
        self._quicker = min(max(table, SLOWEST_TABLE + 1), QUICKEST_TABLE)

    def add(self, queues: Sequence[int], arrivals: Sequence[int]) -> None:
        """By Little's law, the delays add up to the sum of the queues over the slots."""
        for k in self.users:
            admitted = arrivals[k] if queues[k] < self._buffer else 0  # A loss earns no credit.
            self._debt += queues[k] - self._allowed_slots * admitted

    def follow_traffic(self, rates: Floats, burst_rate: float) -> None:
        """`rates` are each user's packets in a slot, and `burst_rate` is of slots that have any."""
        self._rate = float(rates[list(self.users)].sum())
        slots = max(
            _DELAYS_TO_REPAY * self._limit_slots, MEMORY_SAMPLES / 2 / max(burst_rate, 1e-9)
        )
        self._allowance = max(self._rate * slots, 1) * self._limit_slots
        least, most = -_MOST_CREDIT * self._allowance, _MOST_DEBT * self._allowance
        self._debt = min(max(self._debt, least), most)
        self._slower_delay_slots *= _BATCH_DELAY_KEPT

    def next_to_solve(self, delays_slots: Mapping[int, float]) -> int | None:
        """A step in the search for its two tables, given the delays of those solved so far.

        It goes outward until the target lies between two of them, and then bisects. Once it has
        found its tables, it takes them and returns None.
        """
        if not delays_slots:
            return self._quicker
        target, stride = self._target_slots(), max(len(delays_slots) - 1, 1)
        quick_enough = [n for n, delay in delays_slots.items() if delay <= target]
        if not quick_enough:
            if (quickest := max(delays_slots)) < QUICKEST_TABLE:
                return min(quickest + stride, QUICKEST_TABLE)
            self.begin_at(QUICKEST_TABLE)
            return None
        quick = min(quick_enough)
        if too_slow := [n for n in delays_slots if n < quick]:
            if quick - (slow := max(too_slow)) > 1:
                return (quick + slow) // 2
            self._slower_delay_slots = max(self._slower_delay_slots, delays_slots[slow])
        elif not delays_slots[quick]:  # With no traffic, any table will do.
            return None
        elif quick > SLOWEST_TABLE:
            return max(quick - stride, SLOWEST_TABLE)
        self.begin_at(quick)
        return None

    def _target_slots(self) -> float:
        """From four times the limit with all the credit, to a sixteenth with all the debt."""
        # One batch of the slower table runs up a debt on purpose, which is no sign of an error.
        delay_slots = min(self._slower_delay_slots, _LONGEST_BATCH_DELAY * self._limit_slots)
        batch_packets = 2 * self._rate * delay_slots  # It gathers for twice its mean delay.
        planned = batch_packets * max(delay_slots - self._limit_slots, 0)
        error = (self._debt - min(max(self._debt, 0), planned)) / self._allowance
        return self._allowed_slots / (1 + max(error, -_MOST_CREDIT)) ** 2


def longest_waking(limit_slots: float) -> float:
    """In slots. What gathers during a longer one would run up a debt that is never paid in full."""
    return limit_slots * math.sqrt(2 * _MOST_DEBT * _DELAYS_TO_REPAY)
