"""Under a delay limit stations wake in turn, so that their batches seldom meet on the air.

Batches that do meet slow each other down, and then meet the next ones too. So a station stops at
the end of its turn, and keeps the rest for its next, if its *credit* covers their wait. Credit is
how much less its packets have lately waited than the limit allows.
"""

_MEMORY_BATCHES = 30


class Turns:
    def __init__(self, station: int, stations: int, limit_slots: float) -> None:
        self.period = int(2 * limit_slots)  # 0 without a limit
        self._first_slot, self._length = station * self.period // stations, self.period / stations
        self._limit_slots = limit_slots
        self._credit_slots = self._packets = 0.0  # sums over the latest batches

    @property
    def debt_slots(self) -> float:
        """By how much its latest packets have each waited longer than the limit."""
        return max(-self._credit_slots, 0) / max(self._packets, 1)

    def slots_into(self, slot: int) -> int:
        """Since its last turn began."""
        return (slot - self._first_slot) % self.period

    def is_own(self, slot: int) -> bool:
        return self.slots_into(slot) < self._length

    def slots_to_next(self, slot: int) -> int:
        return self.period - self.slots_into(slot)

    def should_stop(self, slot: int, waited_slots: float, delivered: int, queued: int) -> bool:
        """Whether the turn is over, and the credit covers the wait of the `queued` packets."""
        if self.is_own(slot):
            return False
        credit = self._credit_slots + self._limit_slots * (delivered + queued) - waited_slots
        return credit >= queued * self.slots_to_next(slot)

    def note_batch(self, waited_slots: float, delivered: int) -> None:
        allowed = self._limit_slots * delivered
        kept = 1 - 1 / _MEMORY_BATCHES
        self._packets = kept * self._packets + delivered
        self._credit_slots *= kept
        self._credit_slots += max(allowed - waited_slots, -allowed)  # A blackout is forgiven.
