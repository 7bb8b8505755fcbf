"""What a station may do in each phase of its period."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from heliocell.control.station.value.phase_tables.learning import SEGMENTS
from heliocell.model.commands import AWAKE
from heliocell.model.network import Network
from heliocell.model.site.power_states import PowerStates
from heliocell.model.site.signals import Signals
from heliocell.support.arrays import Floats


class Action(NamedTuple):
    name: str
    from_depth: int
    to_depth: int  # as a command's `rest`


class Timetable:
    """Phase 0 is the first slot of the station's signals.

    The actions are to idle, to sleep at each depth and to send, which an awake station has; then to
    wake from each depth; and then to stay at each. The first wins a tie.
    """

    idle = 0  # These and `send`, `wakes` and `stays` are places in `actions`.

    def __init__(self, power: PowerStates, signals: Signals, longest_waking: float) -> None:
        self.power, self.signals, self.period = power, signals, signals.period
        self.segments = [phase * min(SEGMENTS, self.period) // self.period for phase in self.phases]
        to_signal = np.array([self._slots_to_signal(phase) for phase in self.phases])
        self.depths = [d for d in power.depths_that_wake_within(to_signal.max()) if d != AWAKE]
        self.actions = [
            Action("idle", AWAKE, AWAKE),
            *(Action(f"sleep {d}", AWAKE, d) for d in self.depths),
            Action("send", AWAKE, AWAKE),
            *(Action(f"wake from {d}", d, AWAKE) for d in self.depths),
            *(Action(f"stay at {d}", d, d) for d in self.depths),
        ]
        self.send = 1 + len(self.depths)
        self.wakes = slice(self.send + 1, self.send + 1 + len(self.depths))
        self.stays = slice(self.wakes.stop, len(self.actions))
        self._rests_by_depth = {AWAKE: list(range(self.send))} | {
            d: [self.wakes.start + n, self.stays.start + n] for n, d in enumerate(self.depths)
        }
        self.wake_slots = [power.rests[d].wake_slots for d in self.depths]
        wake_slots = np.array(self.wake_slots, np.int64)
        self.is_allowed = np.ones((self.period, len(self.actions)), np.bool_)
        may_sleep = wake_slots < to_signal[:, None]
        self.is_allowed[:, 1 : self.send] = may_sleep & (wake_slots <= longest_waking)
        self.is_allowed[:, self.stays] = may_sleep
        if not signals:
            # The solver knows only phase 0 of later periods, so a waking must end there if not in
            # this one. Signals see to that by themselves.
            ends = np.array(self.phases)[:, None] + wake_slots
            self.is_allowed[:, self.wakes] = (ends <= self.period) | (ends % self.period == 0)

    @classmethod
    def of(
        cls, network: Network, station: int, conserves: bool, longest_waking: float = math.inf
    ) -> Self:
        """With no signals, stations spread the starts of their `batch_period`, which may be 1."""
        power, period = network.power_states[station], network.batch_period
        silence = Signals((None,) * period, period, station * period // network.station_count)
        return cls(power, power.signals_while(conserves) or silence, longest_waking)

    @property
    def states_in_phase_0(self) -> int:
        """A station is awake for its signals."""
        return 1 if self.signals else 1 + len(self.depths)

    @property
    def phases(self) -> range:
        return range(self.period)

    def phase_of(self, slot: int) -> int:
        return (slot - self.signals.offset) % self.period

    def only_allowed(self, values: Floats) -> Floats:
        """Values [phases, actions, bins], made infinite where the action is not to be had."""
        values = np.where(self.is_allowed[:, :, None], values, math.inf)
        values[:, self.send, 0] = math.inf  # There is nothing to send.
        return values

    def best_rest(self, depth: int, q_factors: Sequence[float]) -> Action:
        """Of the actions at this depth, other than sending. From one that it has not, it wakes."""
        return self.actions[
            min(self._rests_by_depth.get(depth, [self.idle]), key=q_factors.__getitem__)
        ]

    def _slots_to_signal(self, phase: int) -> float:
        if not self.signals:
            return math.inf
        return 0 if self.signals.every_period[phase] else self.period - phase
