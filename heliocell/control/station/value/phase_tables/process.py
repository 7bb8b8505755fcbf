"""One station's decision process: its states, its actions, and what each action costs.

A state is a phase of the period, a power state and a backlog. A slot costs

    watts + weight · backlog + harm to neighbours + the price of lost packets

in watts, so the *weight* is what a waiting packet costs over the price of energy.
"""

import numpy as np

from heliocell.control.station.value.phase_tables.bins import BacklogBins
from heliocell.control.station.value.phase_tables.learning import Tries
from heliocell.control.station.value.phase_tables.timetable import Timetable
from heliocell.model.site.power_states import at_least
from heliocell.support.arrays import Floats

# So slight a discount changes no decision. It gives every policy a value, even with no traffic.
_DISCOUNT = 1 - 1e-9
# What an action's cost is made of.
WATTS, HARM, LOST, BACKLOG, SLOTS = TERMS = range(5)


class DecisionProcess:
    """For the arrivals and the link as they have been learned.

    Its `terms` are [phases, actions, bins, TERMS]. A waking is one action of several slots.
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
        self.losses_avoided = (lost - self.deliveries @ lost)[timetable.segments]  # by a success
        per_slot = np.stack([nothing, nothing, lost, bins.packets, nothing + 1], axis=1)
        self.terms = np.tile(per_slot, (timetable.period, len(timetable.actions), 1, 1))
        self.arrivals_while_waking: list[Floats] = []
        self._add_resting(per_slot)
        self._add_sending()

    def costs(self, weight: float) -> Floats:
        """[phases, actions, bins]"""
        prices = [1, self.timetable.power.priced_w, self.loss_w(weight), weight, 0]
        costs: Floats = self.terms @ np.array(prices)
        return costs

    def loss_w(self, weight: float) -> float:
        """To lose a packet must never be a saving. So it costs twice what keeping it would, too."""
        power, tries = self.timetable.power, self.tries
        packets_per_send = float((tries.packets * tries.succeeds / tries.sends).mean())
        slot_w = power.sending_w(1) + weight * self.bins.packets.item(-1)
        return self._drop_price_w + 2 * slot_w / packets_per_send

    def _add_resting(self, per_slot: Floats) -> None:
        timetable, power, count = self.timetable, self.timetable.power, self.bins.count
        idle_w = [at_least(power.idle_w, each) for each in timetable.signals.every_period]
        self.terms[:, timetable.idle, :, WATTS] = np.array(idle_w)[:, None]
        # The powers of this matrix add up the terms of so many slots.
        summing = np.block(
            [[self.arrivals, per_slot], [np.zeros((len(TERMS), count)), np.eye(len(TERMS))]]
        )
        for n, depth in enumerate(timetable.depths):
            sleep, wake = power.rests[depth], timetable.wakes.start + n
            self.terms[:, [1 + n, timetable.stays.start + n], :, WATTS] = sleep.w
            summed = np.linalg.matrix_power(summing, sleep.wake_slots)[:count]
            self.arrivals_while_waking.append(summed[:, :count].copy())
            self.terms[:, wake] = summed[:, count:]
            self.terms[:, wake, :, WATTS] = sleep.w * sleep.wake_slots + sleep.wake_watt_slots

    def _add_sending(self) -> None:
        timetable, power, segments = self.timetable, self.timetable.power, self.timetable.segments
        sends, succeeds, packets, load, harm = (each[segments, None] for each in self.tries)
        filled = (self.bins.packets / packets).clip(power.least_fill, 1)
        idle_w, terms = self.terms[:, timetable.idle, :, WATTS], self.terms[:, timetable.send]
        sending_w = np.maximum(power.active_w + power.load_w * load * filled, idle_w)
        terms[..., WATTS], terms[..., HARM] = idle_w + sends * (sending_w - idle_w), harm
        terms[..., LOST] -= succeeds * self.losses_avoided
