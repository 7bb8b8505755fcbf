"""An agent's reckoning of an emulated battery, between the readings of its meter."""

from collections import deque

from heliocell.control.messages import MeterReading, SiteReading
from heliocell.control.station.energy.supply import Charge
from heliocell.model.commands import UNKNOWN

# How far a reading may lag the radio, in slots.
_HISTORY_SLOTS = 4096
# Readings of slots that the radio has yet to begin are kept, up to this many.
_EARLY_READINGS = 16


class MeteredBattery:
    """Rolls the last reported level forward, by the harvest and by confirmed transmissions."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._run, self._slot = "", 0
        self._drew: deque[int] = deque(maxlen=_HISTORY_SLOTS)  # in the slots before `_slot`
        self._unread: deque[MeterReading] = deque(maxlen=_EARLY_READINGS)
        self._reading: MeterReading | None = None
        self._known_slot = self._known_level = 0  # the level at the start of that slot

    def report(self, reading: MeterReading | SiteReading) -> None:
        assert isinstance(reading, MeterReading)
        self._unread.append(reading)

    def confirm(self, run: str, slot: int, units_drawn: int) -> None:
        if run != self._run or slot != self._slot + 1:
            self._drew.clear()
        if run != self._run:
            self._reading = None
        self._run, self._slot = run, slot
        self._drew.append(units_drawn)

    def charge(self) -> Charge:
        if self._unread:
            self._take_due_readings()
        reading, level = self._reading, self._known_level
        if reading is None or self._slot - self._known_slot > len(self._drew):
            return Charge()
        for past in range(self._known_slot, self._slot):
            if (harvest := _harvest(reading, past)) == UNKNOWN:
                return Charge()
            used = self._drew[past - self._slot]
            level = min(max(level - used, 0) + harvest, self._capacity)
        self._known_slot, self._known_level = self._slot, level
        return Charge(level, _harvest(reading, self._slot - 1), "radio")

    def _take_due_readings(self) -> None:
        due = [each for each in self._unread if each.run == self._run and each.slot <= self._slot]
        for reading in due:
            self._unread.remove(reading)
            if self._reading is None or reading.slot >= self._reading.slot:
                self._reading = reading
                self._known_slot = reading.slot
                self._known_level = min(reading.level, self._capacity)


def _harvest(reading: MeterReading, slot: int) -> int:
    index = slot - reading.first_slot
    return reading.harvest[index] if 0 <= index < len(reading.harvest) else UNKNOWN
