"""One station's decision process: its states, its actions, and what each action costs.

A state is a phase of the period, a power state and a backlog. A slot costs

    watts + weight · backlog + harm to neighbours + the price of lost packets

in watts, so the *weight* is what a waiting packet costs over the price of energy.
"""

import math
from typing import NamedTuple

import numpy as np

from heliocell.control.station.value.phase_tables.bins import BacklogBins
from heliocell.control.station.value.phase_tables.learning import SEGMENTS, Tries
from heliocell.model.commands import AWAKE
from heliocell.model.site.power_states import PowerStates, at_least
from heliocell.model.site.signals import Signals
from heliocell.support.arrays import Floats

# So slight a discount changes no decision. It gives every policy a value, even with no traffic.
_DISCOUNT = 1 - 1e-9


class Action(NamedTuple):
    name: str
    from_depth: int
    to_depth: int  # as a command's `rest`


class Timetable:
    """What a station may do in each phase. Phase 0 is the first slot of its signals.

    The actions are to idle, to sleep at each depth and to send, which an awake station has; then to
    wake from each depth; and then to stay at each. The first wins a tie.
    """

    def __init__(self, power: PowerStates, signals: Signals) -> None:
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
        self.wake_slots = [power.rests[d].wake_slots for d in self.depths]
        wake_slots = np.array(self.wake_slots, np.int64)
        self.is_allowed = np.ones((self.period, len(self.actions)), np.bool_)
        may_sleep = wake_slots < to_signal[:, None]
        self.is_allowed[:, 1 : self.send] = self.is_allowed[:, self.stays] = may_sleep
        if not signals:  # Signals would see to it that no waking runs on into the next period.
            awake_in = np.array(self.phases)[:, None] + wake_slots
            self.is_allowed[:, self.wakes] = (awake_in <= self.period) | (
                awake_in % self.period == 0
            )

    @property
    def phases(self) -> range:
        return range(self.period)

    def phase_of(self, slot: int) -> int:
        return (slot - self.signals.offset) % self.period

    def _slots_to_signal(self, phase: int) -> float:
        if not self.signals:
            return math.inf
        return 0 if self.signals.every_period[phase] else self.period - phase


class DecisionProcess:
    """For the arrivals and the link as they have been learned.

    Each action's `terms` [phases, actions, bins, 5] are its watts, its harm, the packets that it
    loses, its backlog and its slots. A waking is one action of several slots.
    """

    def __init__(
        self,
        timetable: Timetable,
        bins: BacklogBins,
        size_chances: Floats,
        tries: Tries,
        drop_price_w: float,
    ) -> None:
        self.timetable, self.bins, self.tries = timetable, bins, tries
        self.rate = float(size_chances @ bins.packets)
        self._drop_price_w = drop_price_w
        self.arrivals = _DISCOUNT * bins.transitions(size_chances)
        # [segments, bins, bins] from a backlog to what a success leaves of it
        self.deliveries = bins.chances(bins.packets - tries.packets[:, None])
        beyond = np.maximum(bins.packets[:, None] + bins.packets - bins.packets[-1], 0)
        lost, nothing = beyond @ size_chances, np.zeros(bins.count)
        per_slot = np.stack([nothing, nothing, lost, bins.packets, nothing + 1], axis=1)
        self.terms = np.tile(per_slot, (timetable.period, len(timetable.actions), 1, 1))
        self.arrivals_while_waking: list[Floats] = []
        self._add_resting(per_slot)
        self._add_sending(lost)

    def costs(self, weight: float) -> Floats:
        """[phases, actions, bins]"""
        power, packets = self.timetable.power, float(self.tries.packets.mean())
        # To lose a packet must save nothing. So it also costs what keeping it would have.
        kept_w = (power.active_w + power.load_w + weight * self.bins.packets[-1]) / packets
        prices = [1, offer_unit_w(power, weight), self._drop_price_w + kept_w, weight, 0]
        costs: Floats = self.terms @ np.array(prices)
        return costs

    def _add_resting(self, per_slot: Floats) -> None:
        timetable, power, count = self.timetable, self.timetable.power, self.bins.count
        idle_w = [at_least(power.idle_w, each) for each in timetable.signals.every_period]
        self.terms[:, 0, :, 0] = np.array(idle_w)[:, None]
        # The powers of this matrix add up the terms of so many slots.
        summing = np.block([[self.arrivals, per_slot], [np.zeros((5, count)), np.eye(5)]])
        for n, depth in enumerate(timetable.depths):
            sleep, wake = power.rests[depth], timetable.wakes.start + n
            self.terms[:, [1 + n, timetable.stays.start + n], :, 0] = sleep.w
            summed = np.linalg.matrix_power(summing, sleep.wake_slots)[:count]
            self.arrivals_while_waking.append(summed[:, :count].copy())
            self.terms[:, wake] = summed[:, count:]
            self.terms[:, wake, :, 0] = sleep.w * sleep.wake_slots + sleep.wake_watt_slots

    def _add_sending(self, lost: Floats) -> None:
        timetable, power, segments = self.timetable, self.timetable.power, self.timetable.segments
        sends, succeeds, packets, load, harm = (each[segments, None] for each in self.tries)
        filled = (self.bins.packets / packets).clip(power.least_fill, 1)
        idle_w, terms = self.terms[:, 0, :, 0], self.terms[:, timetable.send]
        sending_w = np.maximum(power.active_w + power.load_w * load * filled, idle_w)
        terms[..., 0], terms[..., 1] = idle_w + sends * (sending_w - idle_w), harm
        terms[..., 2] += succeeds * ((self.deliveries @ lost)[segments] - lost)


def offer_unit_w(power: PowerStates, weight: float) -> float:
    """The unit in which a station states its worths, and is charged for its harm.

    It grows with the weight, or one station whose energy is free would have all others give way.
    """
    return power.priced_w + weight
