"""3GPP Release 18's cell DTX: on for `control.on_ms` in every `control.cycle_ms`."""

from heliocell.control.offers import Offer, Situation
from heliocell.control.station.value.waiting import WaitingRule
from heliocell.model.commands import AWAKE
from heliocell.model.network import Network


class Cycle(WaitingRule):
    """Stations take their times on in turn, each from one of its own signals.

    A station sleeps as soon as its queues are empty, at the depth that draws least.
    """

    control_keys = ("cycle_ms", "on_ms")

    def __init__(self, network: Network, station: int) -> None:
        super().__init__(network, station)
        control, slot_ms, signals = network.control, network.radio.slot_ms, self.power.signals
        self._cycle_slots = max(round(control.cycle_ms / slot_ms), 1)
        self._on_slots = max(round(control.on_ms / slot_ms), 1)
        evenly_spread = station * self._cycle_slots // network.station_count
        periods = round((evenly_spread - signals.offset) / signals.period)
        self._first_slot = signals.offset + periods * signals.period

    def offer(self, now: Situation) -> Offer:
        wake_slots = self.power.rests[now.sleep_depth].wake_slots
        if any(now.queues) and self._phase(now.slot + wake_slots) < self._on_slots:
            return self.sending_all(now, AWAKE)._replace(in_turn=True)
        to_signal = self.power.signals_while(now.conserves).slots_until(now.slot)
        gap_slots = min(self._cycle_slots - self._phase(now.slot), to_signal)
        return self.holding(now, now.sleep_depth or self.power.cheapest_depth(max(gap_slots, 1)))

    def _phase(self, slot: int) -> int:
        return (slot - self._first_slot) % self._cycle_slots
