"""Counts of delivered packets by their delay, for percentiles in constant memory."""

from typing import NamedTuple, Self

import numpy as np

from heliocell.support.arrays import Ints

# Longer delays count as this long in a percentile, though not in the mean.
LONGEST_DELAY_SLOTS = 4096
# The longest delay in each of a user's bins. Up to 33 slots they are exact, and then 3% wide.
_BIN_TOPS = np.unique(np.geomspace(1, LONGEST_DELAY_SLOTS, 283).astype(np.int64))


class UserDelays(NamedTuple):
    counts: Ints  # [K, bins]
    bin_of: Ints  # for a delay of 0, 1, … slots

    @classmethod
    def empty(cls, users: int) -> Self:
        bin_of = np.searchsorted(_BIN_TOPS, np.arange(LONGEST_DELAY_SLOTS + 1))
        return cls(np.zeros((users, len(_BIN_TOPS)), np.int64), bin_of)

    def p95_slots(self) -> list[int | None]:
        """For each user, rounded up to the top of its bin. None if it has been sent nothing."""
        return [_BIN_TOPS.item(p95_place(row)) if row.any() else None for row in self.counts]


def p95_place(counts: Ints) -> int:
    """The first bin of a histogram by which 95% of its counts have been passed."""
    running = counts.cumsum()
    return int(running.searchsorted(0.95 * running[-1]))
