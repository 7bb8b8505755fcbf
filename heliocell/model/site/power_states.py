"""What a station draws in one slot, in each of its states."""

import math
from typing import NamedTuple, Self

from heliocell.scenario.settings.physics import RadioSettings
from heliocell.scenario.settings.power import PowerModel


class Rest(NamedTuple):
    """A way to spend a slot without sending."""

    w: float
    wake_slots: int
    wake_watt_slots: float  # the energy of waking, as if it were all drawn in one slot


class PowerStates(NamedTuple):
    active_w: float  # while sending
    load_w: float  # on top of that, for a full slot at full power
    rests: tuple[Rest, ...]  # by depth. Depth 0 is idle, and awake.

    @classmethod
    def of(cls, model: PowerModel, radio: RadioSettings) -> Self:
        radiated_w, slot_ms = 10 ** (radio.tx_power_dbm / 10 - 3), radio.slot_ms
        sleeps = (
            Rest(
                each.w,
                max(math.ceil(each.wake_ms / slot_ms - 1e-9), 1),
                1000 * each.wake_j / slot_ms,
            )
            for each in model.sleep
        )
        load_w = model.load_w + model.slope * radiated_w
        return cls(model.active_w, load_w, (Rest(model.idle_w, 0, 0), *sleeps))

    @classmethod
    def in_units(cls, power_levels: int) -> Self:
        """In the paper's units a slot off takes none, and a slot at level n takes n."""
        return cls(1, power_levels if power_levels > 1 else 0, (Rest(0, 0, 0),))

    @property
    def idle_w(self) -> float:
        return self.rests[0].w
