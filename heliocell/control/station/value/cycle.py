"""3GPP Release 18's cell DTX: on for `control.on_ms` in every `control.cycle_ms`."""

from heliocell.control.offers import Offer, Situation
from heliocell.control.station.value.at_once import AtOnce
from heliocell.model.commands import AWAKE
from heliocell.model.network import Network


class Cycle(AtOnce):
    """Stations take their times on in turn, and spend the gaps at the depth that draws least."""

    def __init__(self, network: Network, station: int) -> None:
        super().__init__(network, station)
        control, slot_ms = network.control, network.radio.slot_ms
        self._cycle_slots = max(round(control.cycle_ms / slot_ms), 1)
        self._on_slots = max(round(control.on_ms / slot_ms), 1)
        self._first_slot = station * self._cycle_slots // network.station_count
        self._depth = self.power.cheapest_depth(max(self._cycle_slots - self._on_slots, 1))

    def offer(self, now: Situation) -> Offer:
        phase = (now.slot - self._first_slot) % self._cycle_slots
        if phase < self._on_slots:
            return super().offer(now)._replace(in_turn=True)
        may_sleep = self._depth in self.power.depths_that_wake_within(self._cycle_slots - phase)
        return self.holding(now, self._depth if may_sleep else AWAKE)
