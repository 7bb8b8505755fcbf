"""The steps in which a site is metered and planned: quarters of an hour, or else whole slots."""

from datetime import datetime

from heliocell.support.units import DAY_S

EPOCH = datetime(1970, 1, 1)
_SHORTEST_STEP_S = 900
HORIZON_DAYS = 2


class DaySteps:
    def __init__(self, slot_s: float) -> None:
        self.per_day = max(int(DAY_S / max(slot_s, _SHORTEST_STEP_S)), 1)
        self.step_s = DAY_S / self.per_day
        self.horizon = HORIZON_DAYS * self.per_day
        self._slot_s = slot_s

    def step_of(self, slot_start_s: float) -> int:
        """Counted from 1970. A slot belongs to the step that its middle is in."""
        return int((slot_start_s + self._slot_s / 2) // self.step_s)
