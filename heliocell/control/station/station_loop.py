"""An agent's core in the station loop: the radio's state in, a command straight out."""

from collections.abc import Iterator

from heliocell.control.core import Wait
from heliocell.control.messages import Message, Prices, StationState, Verdict
from heliocell.control.prices import LIFETIME_ROUNDS, ROUND_SLOTS, prices_due_in, round_of
from heliocell.control.station.core import Basis, StationCore


class DecidingCore(StationCore):
    """Decides every slot itself, on the last prices that it has. Only in lockstep does it wait."""

    _priced_round = ("", 0)  # the run and the round of the newest prices
    _were_prices_lost = False

    def receive(self, message: Message, now: float) -> None:
        super().receive(message, now)
        if isinstance(message, Prices):
            self._priced_round = message.run, round_of(message.slot)
            self._were_prices_lost = self._faults.is_lost(message)
            if not self._were_prices_lost:
                self._health.note_cm_heard(self.slot)

    def _answer(self, state: StationState) -> Iterator[Wait]:
        if not state.deadline_ms and not self._has_due_prices():
            if self._owes_usage():  # It has been restarted, and its CM may be waiting for that.
                self._report_usage(state.deadline_ms, Verdict())
            yield Wait(lambda: self._has_due_prices() or self._has_newer_state())
        bid = self.engine.bid()
        self._tell_radio(command := self.engine.command(bid), state)
        if state.deadline_ms:
            silence = self._health.cm_silence_slots(state.slot)
            self.in_fallback = silence > LIFETIME_ROUNDS * ROUND_SLOTS
        elif state.slot >= prices_due_in(round_of(state.slot)):
            self.in_fallback = self._were_prices_lost
        self._count_usage(bid, command)

    def _has_due_prices(self) -> bool:
        this_round = round_of(self.slot)
        return self.slot < prices_due_in(this_round) or self._priced_round == (self.run, this_round)

    def _basis(self) -> Basis:
        return "station"
