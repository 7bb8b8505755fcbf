"""An agent's core in the cluster loop: a state in, bids out; a grant in, a command out."""

from collections.abc import Iterator, Sequence

from heliocell.control.core import Wait
from heliocell.control.messages import BSC, Bid, Command, Grant, Message, StationState
from heliocell.control.station.core import Basis, StationCore
from heliocell.control.timing import GRANT_PATIENCE, PAUSE_AFTER_COMMAND, silent_slots
from heliocell.support.arrays import Bools


class BiddingCore(StationCore):
    """Answers each of the radio's slots with its CM's decision if that comes, and else its own."""

    _grant: Grant | None = None
    _lost_grant: tuple[str, int] | None = None  # the run and the slot of the latest

    def receive(self, message: Message, now: float) -> None:
        if not isinstance(message, Grant):
            super().receive(message, now)
        elif self._faults.is_lost(message):
            self._lost_grant = message.run, message.slot
        else:
            self._grant = message
            self._health.note_cm_heard(self.slot)  # Even a late grant shows that it is there.

    def _answer(self, state: StationState) -> Iterator[Wait]:
        bid = self.engine.bid()
        if state.deadline_ms:
            return self._answer_in_real_time(bid, state)
        return self._answer_in_lockstep(bid, state)

    def _answer_in_lockstep(self, bid: Bid, state: StationState) -> Iterator[Wait]:
        if self._may_promise():
            bid = bid._replace(off_unless_told=True)
        self._send(self._cm, bid)
        self._send(BSC, bid._replace(csi=None))
        yield Wait(lambda: self._may_stop_waiting() or self._lost_grant == (bid.run, bid.slot))
        self._command_radio(bid, state)

    def _answer_in_real_time(self, bid: Bid, state: StationState) -> Iterator[Wait]:
        health, slot_s = self._health, bid.deadline_ms / 1000
        has_pattern_list = self._network.allowed_patterns is not None
        if not health.are_commands_carried_out() and not self.engine.sending.dtx.gains_alone(bid):
            health.note_nothing_to_send()
        # If its commands do not reach the radio, its neighbours would give way for nothing.
        may_bid = health.are_commands_carried_out()
        is_cm_silent = health.cm_silence_slots(self.slot) > silent_slots(bid.deadline_ms)
        waits_for_cm = may_bid and not is_cm_silent
        if waits_for_cm and self._may_promise():
            bid = bid._replace(off_unless_told=True)
        # Under a pattern list the BSC must answer within the slot, so its bid cannot wait.
        bsc_can_wait = self._computing_takes_time and not has_pattern_list

        if may_bid:
            self._send(self._cm, bid)
        if may_bid and not bsc_can_wait:
            self._send(BSC, bid._replace(csi=None))
        if waits_for_cm:
            yield Wait(self._may_stop_waiting, self._newest_at + GRANT_PATIENCE * slot_s)
        command = self._command_radio(bid, state)
        if self._computing_takes_time:
            yield Wait(self._has_newer_state, self._now + PAUSE_AFTER_COMMAND * slot_s)
        if may_bid and bsc_can_wait:
            self._send(BSC, bid._replace(csi=None))
        self._count_usage(bid, command)

    def _may_promise(self) -> bool:
        """To stay off unless the BSC says on. rotation.py has the rules."""
        has_pattern_list = self._network.allowed_patterns is not None
        return has_pattern_list and self._health.is_bsc_worth_waiting_for()

    def _command_radio(self, bid: Bid, state: StationState) -> Command:
        grant = self._this_slots_grant()
        self._health.note_pattern(was_in_time=grant is not None and grant.follows_bsc)
        self.in_fallback = grant is None
        if bid.off_unless_told and not (grant and grant.follows_bsc):
            # The BSC may have given this station's turn to another, so it stays off.
            grant = Grant(bid.run, bid.slot, None, (), self._pattern())
        self._tell_radio(command := self.engine.command(bid, grant), state)
        return command

    def _tolls(self) -> Sequence[float]:
        """The BSC's, unless the station has been deciding by prices, or its CM has."""
        grant = self._grant
        if grant is None or grant.by_prices or self.in_fallback:
            return super()._tolls()
        return grant.tolls

    def _basis(self) -> Basis:
        if self._grant and self._grant.by_prices:
            return "cm_prices"
        return "pattern" if self._grant and self._grant.follows_bsc else "late_pattern"

    def _pattern(self) -> Bools:
        return self._grant.pattern if self._grant else super()._pattern()

    def _this_slots_grant(self) -> Grant | None:
        grant = self._grant
        return grant if grant and grant.slot == self.slot and grant.run == self.run else None

    def _may_stop_waiting(self) -> bool:
        return self._this_slots_grant() is not None or self._has_newer_state()
