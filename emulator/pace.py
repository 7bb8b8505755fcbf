"""The times at which real-time slots end, and the slots that are lost when the radio stalls."""


class Pace:
    """Slots keep to a grid. After a stall the grid starts afresh, so as not to rush to catch up."""

    def __init__(self, slot_s: float, started_at: float) -> None:
        self.slot_ends_at = started_at + slot_s
        self._slot_s = slot_s
        self._lost_s = 0.0

    @property
    def lost_slots(self) -> int:
        """How many more slots would have run, had the radio never fallen behind."""
        return round(self._lost_s / self._slot_s)

    def end_slot(self, now: float) -> float:
        """Returns the seconds that have been lost, which is 0 unless a whole slot has."""
        behind_s = now - self.slot_ends_at
        lost_s = behind_s if behind_s >= self._slot_s else 0.0
        self._lost_s += lost_s
        self.slot_ends_at += lost_s + self._slot_s
        return lost_s
