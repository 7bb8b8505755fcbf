"""A station's power states: what each draws, the moves between them, and what each move takes.

    sending ◀──▶ idle ──▶ sleep 1 ──▶ sleep 2 ──▶ …     These moves are at once, and free.
                  ▲          │           │
                  └──────────┴───────────┘              Waking takes time and energy.

The emulator, the meter and every policy go by this one table.
"""

import math
from typing import NamedTuple, Self

from heliocell.model.commands import AS_BEFORE, AWAKE, STAY_ACTIVE
from heliocell.scenario.schema import Scenario


class RestState(NamedTuple):
    """A way to spend a slot without sending."""

    w: float
    wake_slots: int = 0  # for which it goes on drawing `w`
    wake_watt_slots: float = 0.0  # the energy of waking, on top of that


class PowerStates(NamedTuple):
    active_w: float  # while sending
    load_w: float  # on top of that, for a full slot at full power
    rests: tuple[RestState, ...]  # by depth. Depth 0 is idle, and awake.
    priced_w: float = 1.0  # `cost.grid_price` buys this for a slot.
    least_fill: float = 0.0  # A slot that is less full than this draws as much as if it were.

    @classmethod
    def of(cls, scenario: Scenario, station: int) -> Self:
        radio, model = scenario.radio, scenario.site_of(station).power if scenario.site else None
        if model is None:  # In the paper's units a slot off takes none, and any at level n takes n.
            steps = radio.power_levels if radio.power_levels > 1 else 0
            return cls(active_w=1, load_w=steps, rests=(RestState(0),), least_fill=1)
        radiated_w, slot_ms = 10 ** (radio.tx_power_dbm / 10 - 3), radio.slot_ms
        sleeps = (
            RestState(
                w=each.w,
                wake_slots=max(math.ceil(each.wake_ms / slot_ms - 1e-9), 1),
                wake_watt_slots=1000 * each.wake_j / slot_ms,
            )
            for each in model.sleep
        )
        load_w = model.load_w + model.slope * radiated_w
        full_w = max(model.active_w + load_w, 1e-9)
        return cls(model.active_w, load_w, (RestState(model.idle_w), *sleeps), priced_w=full_w)

    @property
    def idle_w(self) -> float:
        return self.rests[AWAKE].w

    @property
    def deepest(self) -> int:
        return len(self.rests) - 1

    def sending_w(self, load: float) -> float:
        """`load` is the share of full power, times the share of the slot that is filled."""
        return self.active_w + self.load_w * load

    def resting_w(self, depth: int, stays_active: bool) -> float:
        return self.active_w if stays_active and depth == AWAKE else self.rests[depth].w

    def depths_that_wake_within(self, slots: float) -> list[int]:
        """Those from which a station can send again in fewer than so many slots."""
        return [depth for depth, rest in enumerate(self.rests) if rest.wake_slots < slots]

    def cheapest_depth(self, gap_slots: int) -> int:
        """Where a gap between transmissions takes the least energy, with the waking."""
        energies = [rest.w * gap_slots + rest.wake_watt_slots for rest in self.rests]
        return min(self.depths_that_wake_within(gap_slots), key=energies.__getitem__)


def depth_after(depth: int, rest: int) -> int:
    """Of a station that is told to `rest`. To sleep more lightly, it must first wake."""
    return max(depth, rest)


class PowerStateMachine:
    """One station's way through its states, slot by slot."""

    def __init__(self, states: PowerStates) -> None:
        self.depth = AWAKE  # It stays at its depth until it has woken.
        self._states, self._stays_active = states, False
        self._slots_to_wake = 0

    def step(self, rest: int, wants_to_send: bool) -> tuple[bool, float]:
        """Whether it can send in this slot, and the watts that it draws if it does not.

        Once it has begun to wake, it goes on.
        """
        if rest != AS_BEFORE:
            self._stays_active = rest == STAY_ACTIVE
        if not (wants_to_send or self._slots_to_wake):
            self.depth = depth_after(self.depth, rest)
        watts = self._states.resting_w(self.depth, self._stays_active)
        if self.depth == AWAKE:
            return True, watts
        if not self._slots_to_wake and (wants_to_send or rest in (AWAKE, STAY_ACTIVE)):
            sleep = self._states.rests[self.depth]
            self._slots_to_wake, watts = sleep.wake_slots, watts + sleep.wake_watt_slots
        if self._slots_to_wake:
            self._slots_to_wake -= 1
            self.depth = self.depth if self._slots_to_wake else AWAKE
        return False, watts
