"""What a station has drawn, by its power states, where no meter measures that."""

from heliocell.control.station.energy.interface import SlotUse
from heliocell.model.commands import AWAKE, STAY_ACTIVE
from heliocell.model.site.power_states import PowerStates, at_least


class LoadMeter:
    """It counts a slot once the next has begun, because only then does the radio show its depth.

    So a radio that is told to sleep, and cannot, counts as idle.
    """

    def __init__(self, states: PowerStates) -> None:
        self._states = states
        self._uncounted: SlotUse | None = None
        self._sum_w, self._slots = 0.0, 0

    def add(self, use: SlotUse) -> None:
        states, before, self._uncounted = self._states, self._uncounted, use
        if before is None:
            return
        self._slots += 1
        depth = max(before.sleep_depth, use.sleep_depth)
        if before.load is not None and depth == AWAKE:
            watts = states.sending_w(before.load)
        else:
            watts = states.resting_w(depth, stays_active=before.rest == STAY_ACTIVE)
        self._sum_w += at_least(watts, states.signals_while(before.conserves).at(before.slot))
        if use.sleep_depth == AWAKE:  # If it was asleep, it has now woken.
            self._sum_w += states.rests[depth].wake_watt_slots

    def take_mean_w(self) -> float | None:
        """Of the slots since the last call, if there were any."""
        mean_w = self._sum_w / self._slots if self._slots else None
        self._sum_w, self._slots = 0.0, 0
        return mean_w
