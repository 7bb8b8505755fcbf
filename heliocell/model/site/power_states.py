"""A station's power states: what each draws, the moves between them, and what each move takes.

                   ┌──────────┬───────────┐             These moves are at once, and free.
                   │          ▼           ▼
    sending ◀──▶ idle      sleep 1     sleep 2   …
                   ▲          │           │
                   └──────────┴───────────┘             Waking takes time and energy.

A station is awake for its signals, whatever it is told.
The emulator, the meter and every policy go by this one table.
"""

import math
from typing import NamedTuple, Self

from heliocell.model.commands import AS_BEFORE, AWAKE, STAY_ACTIVE
from heliocell.model.site.signals import NO_SIGNALS, Draw, Signals, SignalSlot, signals_of
from heliocell.scenario.schema import Scenario


class RestState(NamedTuple):
    """A way to spend a slot without sending."""

    w: float
    wake_slots: int = 0  # for which it goes on drawing `w`
    wake_watt_slots: float = 0.0  # the energy of waking, on top of that


class PowerStates(NamedTuple):
    """Each state's watts include `site.fixed_w`."""

    active_w: float  # while sending
    load_w: float  # on top of that, for a full slot at full power
    rests: tuple[RestState, ...]  # by depth. Depth 0 is idle, and awake.
    priced_w: float = 1.0  # `cost.grid_price` buys this for a slot.
    least_fill: float = 0.0  # A slot that is less full than this draws as much as if it were.
    signals: Signals = NO_SIGNALS
    conserving_signals: Signals = NO_SIGNALS  # while the site conserves

    @classmethod
    def of(cls, scenario: Scenario, station: int) -> Self:
        radio, site = scenario.radio, scenario.site_of(station) if scenario.site else None
        if not (site and (model := site.power)):  # In the paper's units, level n takes n of them.
            if radio.power_levels > 1:
                return cls(
                    active_w=0, load_w=radio.power_levels, rests=(RestState(0),), least_fill=1
                )
            return cls(active_w=1, load_w=0, rests=(RestState(0),), least_fill=1)
        fixed_w, slot_ms = site.fixed_w, radio.slot_ms
        sleeps = (
            RestState(
                w=each.w + fixed_w,
                wake_slots=max(math.ceil(each.wake_ms / slot_ms - 1e-9), 1),
                wake_watt_slots=1000 * each.wake_j / slot_ms,
            )
            for each in model.sleep
            if not radio.has_real_stack  # A gate cannot put its cell to sleep.
        )
        load_w = model.load_w + model.slope * 10 ** (radio.tx_power_dbm / 10 - 3)
        draw = Draw(model.idle_w, model.active_w, load_w)
        longer_ms = site.conserve and site.conserve.period_ms
        return cls(
            active_w=model.active_w + fixed_w,
            load_w=load_w,
            rests=(RestState(model.idle_w + fixed_w), *sleeps),
            priced_w=max(model.active_w + load_w, 1e-9),
            signals=signals_of(scenario, station, draw).with_more(fixed_w),
            conserving_signals=signals_of(scenario, station, draw, longer_ms or 0).with_more(
                fixed_w
            ),
        )

    @property
    def idle_w(self) -> float:
        return self.rests[AWAKE].w

    @property
    def deepest(self) -> int:
        return len(self.rests) - 1

    def signals_while(self, conserves: bool) -> Signals:
        return self.conserving_signals if conserves else self.signals

    def sending_w(self, load: float) -> float:
        """`load` is the share of full power, times the share of the slot that is filled."""
        return self.active_w + self.load_w * load

    def resting_w(self, depth: int, stays_active: bool) -> float:
        return self.active_w if stays_active and depth == AWAKE else self.rests[depth].w

    def depths_that_wake_within(self, slots: float) -> list[int]:
        """Those from which a station can send again in fewer than so many slots."""
        return [depth for depth, rest in enumerate(self.rests) if rest.wake_slots < slots]

    def cheapest_depth(self, gap_slots: float) -> int:
        """Where a gap between transmissions takes the least energy, with the waking."""
        energies = [rest.w * gap_slots + rest.wake_watt_slots for rest in self.rests]
        return min(self.depths_that_wake_within(gap_slots), key=energies.__getitem__)


class SpentSlot(NamedTuple):
    """How a station spends a slot, unless it sends data."""

    name: str  # "signals", "idle", "sleep_1" and so on, or "waking"
    is_awake: bool
    w: float
    signal: SignalSlot | None  # that is due


class PowerStateMachine:
    """One station's way through its states, slot by slot."""

    def __init__(self, states: PowerStates) -> None:
        self.depth = AWAKE  # It stays at its depth until it has woken.
        self.conserves = self.is_told_to_conserve = False
        self._states, self._stays_active = states, False
        self._slots_to_wake = 0

    def step(self, slot: int, rest: int, wants_to_send: bool) -> SpentSlot:
        """It must wake to change its depth or its period. Once it has begun to wake, it goes on."""
        states = self._states
        if rest != AS_BEFORE:
            self._stays_active = rest == STAY_ACTIVE
        if self.depth == AWAKE:
            self.conserves = self.is_told_to_conserve
        signals = states.signals_while(self.conserves)
        signal, slots_to_signal = signals.at(slot), signals.slots_until(slot)
        if self.depth == AWAKE and rest > AWAKE and not wants_to_send:
            in_time = states.depths_that_wake_within(slots_to_signal)
            self.depth = max((each for each in in_time if each <= rest), default=AWAKE)
        watts = states.resting_w(self.depth, self._stays_active)
        if self.depth == AWAKE:
            return SpentSlot("signals" if signal else "idle", True, at_least(watts, signal), signal)
        sleep = states.rests[self.depth]
        if not self._slots_to_wake:
            must_wake = slots_to_signal <= sleep.wake_slots
            if not (must_wake or wants_to_send or rest in (AWAKE, STAY_ACTIVE)):
                return SpentSlot(f"sleep_{self.depth}", False, watts, signal)
            self._slots_to_wake, watts = sleep.wake_slots, watts + sleep.wake_watt_slots
        self._slots_to_wake -= 1
        self.depth = self.depth if self._slots_to_wake else AWAKE
        return SpentSlot("waking", False, watts, signal)


def at_least(watts: float, signal: SignalSlot | None) -> float:
    """A slot with a signal draws that signal's watts, or more if it does more."""
    return max(watts, signal.w) if signal else watts
