"""An agent's core in the station loop: the radio's state in, a command straight out."""

from collections.abc import Iterator, Sequence

from heliocell.control.core import Wait
from heliocell.control.messages import Message, Prices, StationState
from heliocell.control.prices import LIFETIME_ROUNDS, ROUND_SLOTS, prices_due_in, round_of
from heliocell.control.station.core import Basis, StationCore
from heliocell.control.station.energy.supply import Charge


class DecidingCore(StationCore):
    """Decides every slot itself, on the last prices that it has. Only in lockstep does it wait."""

    _priced_round = ("", 0)  # the run and the round of the newest prices

    def receive(self, message: Message, now: float) -> None:
        super().receive(message, now)
        if isinstance(message, Prices):
            self._priced_round = message.run, round_of(message.slot)
            self._health.note_cm_heard(self.slot)

    def _answer(self, state: StationState, charge: Charge) -> Iterator[Wait]:
        quote = self._quote(state, charge)
        if not state.deadline_ms and not self._has_due_prices():
            # A restarted agent has not reported in this round, and its CM may be waiting for that.
            self._report_usage(quote, None)
            yield Wait(lambda: self._has_due_prices() or self._has_newer_state())
        bid = self._with_offer(quote, state)
        self._command_radio(state, bid, charge, self._decider.decide(bid))
        silence = self._health.cm_silence_slots(state.slot)
        self.in_fallback = silence > LIFETIME_ROUNDS * ROUND_SLOTS
        self._follow_up(bid)

    def _has_due_prices(self) -> bool:
        this_round = round_of(self.slot)
        return self.slot < prices_due_in(this_round) or self._priced_round == (self.run, this_round)

    def _basis(self) -> Basis:
        return "station"

    def _tolls(self) -> Sequence[float]:
        return self._decider.meter.tolls
