"""An emulated station's sleep: it falls asleep at once, and takes time and energy to wake."""

from heliocell.model.commands import AS_BEFORE, AWAKE, STAY_ACTIVE
from heliocell.model.site.power_states import PowerStates


class Sleeper:
    def __init__(self, draw: PowerStates) -> None:
        self.depth = AWAKE  # It stays at its depth until it has woken.
        self._draw, self._stays_active = draw, False
        self._slots_to_wake = 0

    def step(self, rest: int, wants_to_send: bool) -> tuple[bool, float]:
        """Whether it can send in this slot, and the watts that it draws if it does not.

        Asleep, it can go deeper or wake, and once it has begun to wake it goes on.
        """
        if rest != AS_BEFORE:
            self._stays_active = rest == STAY_ACTIVE
        if not (wants_to_send or self._slots_to_wake):
            self.depth = max(self.depth, rest)
        if self.depth == AWAKE:
            return True, self._draw.active_w if self._stays_active else self._draw.idle_w
        watts, wake_slots, wake_watt_slots = self._draw.rests[self.depth]
        if not self._slots_to_wake and (wants_to_send or rest in (AWAKE, STAY_ACTIVE)):
            self._slots_to_wake, watts = wake_slots, watts + wake_watt_slots
        if self._slots_to_wake:
            self._slots_to_wake -= 1
            self.depth = self.depth if self._slots_to_wake else AWAKE
        return False, watts
