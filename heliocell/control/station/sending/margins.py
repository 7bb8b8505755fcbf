"""Outer-loop link adaptation: each user's margin on its signal, learned from its ACKs.

A failure raises the margin and an ACK lowers it. It settles where the share of ACKs is 90% of
the predicted one. It needs no match of ACKs to slots, so they may come late.
"""

from collections.abc import Sequence
from itertools import compress

_SHARE_ALLOWED_TO_FAIL = 0.1
_STEP_DB = 0.5
_MEMORY_TRANSMISSIONS = 20
# A user whose margin leaves it no MCS hears no ACK. So each such slot takes off this much.
_RELIEF_DB = 0.05


class Margins:
    def __init__(self, users: int, most_db: float) -> None:
        self._most_db, self.db = most_db, [0.0] * users
        self.signal_factors = [1.0] * users  # the margins, as factors on the power of a signal
        self._expected_success = [1.0] * users

    def note_sent(self, user: int, success: float) -> None:
        self._expected_success[user] += (
            success - self._expected_success[user]
        ) / _MEMORY_TRANSMISSIONS

    def note_no_mcs(self, user: int) -> None:
        self._move(user, -_RELIEF_DB)

    def hear(self, heard: Sequence[bool], acked: Sequence[bool]) -> None:
        """By user: whether a transmission's fate has come, and whether that was an ACK."""
        for user in compress(range(len(heard)), heard) if self._most_db else ():
            wanted = (1 - _SHARE_ALLOWED_TO_FAIL) * self._expected_success[user]
            self._move(user, _STEP_DB * (wanted - acked[user]))

    def _move(self, user: int, by_db: float) -> None:
        self.db[user] = min(max(self.db[user] + by_db, 0.0), self._most_db)
        self.signal_factors[user] = 10 ** (-self.db[user] / 10)
