"""An agent's reckoning of a battery that the emulator holds."""

from collections import deque
from typing import NamedTuple

from heliocell.model.commands import UNKNOWN
from heliocell.wire.meter import MeterBlock

# How far a meter block may lag or lead the radio, in slots.
_HISTORY_SLOTS = 4096


class Charge(NamedTuple):
    """Units in the battery at the start of a slot, and units harvested in the slot before."""

    level: int = UNKNOWN
    harvest: int = UNKNOWN


class EmulatedBattery:
    """Rolls the last reported level forward, by the harvest and by confirmed transmissions."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._run = ""
        self._slot = 0
        self._drew: deque[bool] = deque(maxlen=_HISTORY_SLOTS)  # in the slots up to `_slot`
        self._early: deque[MeterBlock] = deque(maxlen=16)
        self._block: MeterBlock | None = None
        self._known = (0, 0)  # a slot, and the level at its start

    def report(self, block: MeterBlock) -> None:
        self._early.append(block)

    def confirm(self, run: str, slot: int, drew_on_battery: bool) -> None:
        """The radio began `slot`, and said what powered the one before."""
        if run != self._run or slot != self._slot + 1:
            self._drew.clear()
        if run != self._run:
            self._block = None
        self._run, self._slot = run, slot
        self._drew.append(drew_on_battery)

    def charge(self) -> Charge:
        """At the start of the radio's present slot."""
        for due in [b for b in self._early if b.run == self._run and b.slot <= self._slot]:
            self._early.remove(due)
            if self._block is None or due.slot >= self._block.slot:
                self._block, self._known = due, (due.slot, min(due.level, self._capacity))
        block, (slot, level) = self._block, self._known
        if block is None or self._slot - slot > len(self._drew):
            return Charge()
        for past in range(slot, self._slot):
            if (harvest := _harvest(block, past)) == UNKNOWN:
                return Charge()
            level = min(max(level - self._drew[past - self._slot], 0) + harvest, self._capacity)
        self._known = self._slot, level
        return Charge(level, _harvest(block, self._slot - 1))


def _harvest(block: MeterBlock, slot: int) -> int:
    index = slot - block.first_slot
    return block.harvest[index] if 0 <= index < len(block.harvest) else UNKNOWN
