"""The rules of a network that lets no packet wait on purpose."""

from math import inf
from random import Random

from heliocell.control.offers import Offer, Situation
from heliocell.control.station.value.waiting import WaitingRule
from heliocell.model.commands import AWAKE, STAY_ACTIVE
from heliocell.model.network import Network

_MEMORY_GAPS = 20
# After a failure, it holds back with this chance in each slot until it has sent again.
_BACK_OFF = 0.5


class AlwaysOn(WaitingRule):
    """It sends whatever is queued, and never powers down."""

    def offer(self, now: Situation) -> Offer:
        return self.sending_all(now, STAY_ACTIVE)


class AtOnce(WaitingRule):
    """It sends whatever is queued. Between, it takes the sleep that suits its usual gap.

    It takes none whose waking alone would break a delay limit.
    """

    def __init__(self, network: Network, station: int) -> None:
        super().__init__(network, station)
        self._random = Random(f"back-off {network.seed} {station}")
        self._is_backing_off = False
        self._gaps, self._mean_gap_slots, self._empty_slots = 0, 0.0, 0
        self._limits_slots = [
            min((ms for _, ms in network.delay_limits_ms(station, conserves)), default=inf)
            / network.radio.slot_ms
            for conserves in (False, True)
        ]

    def offer(self, now: Situation) -> Offer:
        if not any(now.queues):
            self._empty_slots += 1
            return self.holding(now, now.sleep_depth or self._depth_for_gap(now))
        if self._empty_slots:
            self._gaps = min(self._gaps + 1, _MEMORY_GAPS)
            self._mean_gap_slots += (self._empty_slots - self._mean_gap_slots) / self._gaps
            self._empty_slots = 0
        has_failed = self._is_backing_off or bool(now.last_sent and not now.last_sent.success)
        self._is_backing_off = has_failed and self._random.random() < _BACK_OFF
        return self.holding(now, AWAKE) if self._is_backing_off else self.sending_all(now, AWAKE)

    def _depth_for_gap(self, now: Situation) -> int:
        """The deepest whose saving in the gap pays for the waking that follows."""
        gap_slots = max(self._mean_gap_slots, self._empty_slots) if self._gaps else inf
        to_signal = self.power.signals_while(now.conserves).slots_until(now.slot)
        rests = self.power.rests
        in_time = self.power.depths_that_wake_within(
            min(to_signal, self._limits_slots[now.conserves])
        )

        def pays(depth: int) -> bool:
            saved = (rests[AWAKE].w - rests[depth].w) * min(gap_slots, to_signal)
            return saved > rests[depth].wake_watt_slots

        return max(filter(pays, in_time[1:]), default=AWAKE)
