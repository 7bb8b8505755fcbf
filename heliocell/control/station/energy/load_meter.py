"""What a station has drawn, by its power model, where no meter measures that."""

from heliocell.model.commands import AWAKE, STAY_ACTIVE
from heliocell.model.site.power_states import PowerStates


class LoadMeter:
    def __init__(self, draw: PowerStates) -> None:
        self._draw, self._depth = draw, AWAKE
        self._sum_w, self._slots = 0.0, 0

    def note_slot(self, sleep_depth: int, rest: int, load: float | None) -> None:
        """`load` is a transmission's share of full power, times its share of the slot."""
        draw = self._draw
        depth = min(max(sleep_depth, rest if load is None else AWAKE), len(draw.rests) - 1)
        if load is not None:
            self._sum_w += draw.active_w + draw.load_w * load
        else:
            self._sum_w += draw.active_w if rest == STAY_ACTIVE else draw.rests[depth].w
        if sleep_depth == AWAKE:  # If it was asleep, it has now woken.
            self._sum_w += draw.rests[self._depth].wake_watt_slots
        self._depth, self._slots = depth, self._slots + 1

    def take_mean_w(self) -> float | None:
        """Of the slots since the last call, if there were any."""
        mean_w = self._sum_w / self._slots if self._slots else None
        self._sum_w, self._slots = 0.0, 0
        return mean_w
