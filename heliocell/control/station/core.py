"""An agent's core: the radio's state in, bids out; a grant in, a command out; then it learns."""

import copy
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from heliocell.control.core import Core, OnSlot, Wait
from heliocell.control.interfaces import Agent, Cells, Observation, PolicyParts
from heliocell.control.messages import (
    BSC,
    RADIO,
    Bid,
    Command,
    Grant,
    Message,
    Node,
    Send,
    StationState,
    Transmission,
)
from heliocell.control.station.books import StationBooks
from heliocell.control.station.fallback import LoneStation
from heliocell.control.station.link_health import LinkHealth
from heliocell.control.station.supply import Charge, Supply
from heliocell.control.timing import GRANT_PATIENCE
from heliocell.model.commands import UNKNOWN, Source
from heliocell.support.arrays import Bools, Ints


class StationSnapshot(NamedTuple):
    """An agent's last slot, and its books."""

    run: str
    slots_done: int
    charge: Charge
    queues: Ints
    command: Command
    was_alone: bool
    pattern: Bools  # [B] in the last grant
    tolls: Sequence[float]
    books: StationBooks
    learner: Agent


class StationCore(Core):
    """Answers each of the radio's slots with a command: its CM's if that comes, else its own."""

    def __init__(
        self,
        policy: PolicyParts,
        learner: Agent,
        supply: Supply,
        send: Send,
        on_slot: OnSlot | None = None,
        pause_share: float = 0.0,
    ) -> None:
        """`learner` is the policy's agent part, for one station.

        In real time, the core waits `pause_share` of a slot after its command before it bids to
        the BSC and learns. On a shared host, that leaves the CPU to the other agents' commands.
        """
        super().__init__(send, on_slot)
        cells: Cells = learner.cells
        self._cells, self._network, self._station = cells, cells.network, int(cells.stations.start)
        self._cm = Node("cm", int(self._network.cluster_of[self._station]))
        self._has_pattern_list = self._network.allowed_patterns is not None
        self._supply, self._pause_share = supply, pause_share
        self._books, self._health = StationBooks(supply), LinkHealth(0)
        self._newest: StationState | None = None
        self._newest_at = 0.0
        self._taken: StationState | None = None
        self._grant = Grant(
            "", 0, None, [0.0] * cells.user_count, np.zeros(self._network.station_count, np.bool_)
        )
        self._charge = Charge()
        self._queues: Sequence[int] = [0] * cells.user_count
        self._command = Command(self._station, "", 0)
        self._learners: list[Agent] = []
        self._revision, self._prices = self._network.revision, cells.prices_of(0)
        self.adopt(policy, learner)

    def adopt(self, policy: PolicyParts, learner: Agent) -> None:
        """Decide by this policy from now on."""
        self._learner = learner
        self._lone_station = LoneStation(policy, self._network, self._station)
        if learner not in self._learners:
            self._learners.append(learner)

    def receive(self, message: Message, now: float) -> None:
        if isinstance(message, StationState):
            self._receive_state(message, now)
            return
        assert isinstance(message, Grant)
        self._grant = message
        self._health.note_grant(self.slot)

    def snapshot(self) -> StationSnapshot:
        books, newest = copy.copy(self._books), self._newest
        if newest and not newest.deadline_ms and self._has_answered(newest):
            # A lockstep radio is sure to carry the command out, though it has yet to say so.
            books.battery_slots += int(self._command.source == Source.BATTERY)
            books.grid_slots += int(self._command.source == Source.GRID)
        return StationSnapshot(
            run=self.run,
            slots_done=self.slots_done,
            charge=self._charge,
            queues=self._capped(self._queues),
            command=self._command,
            was_alone=self.in_fallback,
            pattern=self._grant.pattern,
            tolls=self._grant.tolls,
            books=books,
            learner=self._learner,
        )

    def _main_loop(self) -> Iterator[Wait]:
        while True:
            yield Wait(self._has_newer_state)
            state = self._taken = self._newest
            assert state is not None
            if self._begin_slot(state.run, state.slot):
                self._health = LinkHealth(state.slot)
            self._follow_prices()
            if state.deadline_ms:
                yield from self._answer_in_real_time(state)
            else:
                yield from self._answer_in_lockstep(state)
            if state.slot > 0:
                self._learner.learn(self._observation(state))
            self.slots_done = state.slot + 1

    def _answer_in_lockstep(self, state: StationState) -> Iterator[Wait]:
        charge = self._supply.charge()
        if charge.level == UNKNOWN:
            yield Wait(lambda: self._supply.charge().level != UNKNOWN or self._has_newer_state())
            charge = self._supply.charge()
        bid = self._bid(state, charge)
        self._send(self._cm, bid)
        self._send(BSC, bid._replace(csi=None))
        yield Wait(self._may_stop_waiting)
        self._command_radio(state, bid, charge)

    def _answer_in_real_time(self, state: StationState) -> Iterator[Wait]:
        health, slot_s = self._health, state.deadline_ms / 1000
        charge = self._supply.charge()
        bid = self._bid(state, charge)
        if not health.may_bid() and not self._lone_station.has_anything_worth_sending(bid):
            health.note_nothing_to_send()
        may_bid = health.may_bid()
        waits_for_cm = may_bid and health.is_cm_worth_waiting_for(state.slot, state.deadline_ms)
        if self._has_pattern_list and waits_for_cm and health.is_bsc_worth_waiting_for():
            bid = bid._replace(off_unless_told=True)
        # Under a pattern list the BSC must answer within the slot, so its bid cannot wait.
        bsc_can_wait = self._pause_share > 0 and not self._has_pattern_list

        if may_bid:
            self._send(self._cm, bid)
        if may_bid and not bsc_can_wait:
            self._send(BSC, bid._replace(csi=None))
        if waits_for_cm:
            yield Wait(self._may_stop_waiting, self._newest_at + GRANT_PATIENCE * slot_s)
        self._command_radio(state, bid, charge)
        health.note_pattern(was_in_time=self._has_grant() and self._grant.follows_bsc)
        yield Wait(self._has_newer_state, self._now + self._pause_share * slot_s)
        if may_bid and bsc_can_wait:
            self._send(BSC, bid._replace(csi=None))

    def _bid(self, state: StationState, charge: Charge) -> Bid:
        level = max(charge.level, 0)  # An unknown battery counts as empty.
        report = self._learner.report(np.array([level]), self._capped(state.queues))
        return Bid(
            self._station,
            state.run,
            state.slot,
            state.deadline_ms,
            report.on_price.item(0),
            report.dtx_weight.tolist(),
            report.schedule_weight.tolist(),
            state.csi,
            state.gains,
        )

    def _command_radio(self, state: StationState, bid: Bid, charge: Charge) -> None:
        transmission, source = self._transmission(bid), Source.OFF
        if transmission:
            source = Source.BATTERY if charge.level > 0 else Source.GRID
        self._command = Command(self._station, state.run, state.slot, source, transmission)
        self._send(RADIO, self._command)
        self._charge, self._queues = charge, state.queues
        self.in_fallback = not self._has_grant()
        self._books.slots += 1
        self._books.alone_slots += int(self.in_fallback)
        self._books.harvested_units += max(charge.harvest, 0)

    def _transmission(self, bid: Bid) -> Transmission | None:
        if bid.off_unless_told and not (self._has_grant() and self._grant.follows_bsc):
            return None  # The BSC may have given this station's turn to another.
        return self._grant.transmission if self._has_grant() else self._lone_station.decide(bid)

    def _observation(self, state: StationState) -> Observation:
        served = np.zeros(self._cells.user_count, np.bool_)
        if state.last_source != Source.OFF and state.last_user < len(served):
            served[state.last_user] = True
        arrivals, harvest = np.array(state.arrivals), np.array([self._charge.harvest])
        tolls = np.array(self._grant.tolls)
        return Observation(arrivals, harvest, served, served & state.last_ack, tolls)

    def _receive_state(self, state: StationState, now: float) -> None:
        previous = self._newest
        if previous and previous.run == state.run and state.slot <= previous.slot:
            if self._has_answered(state):  # The radio asks again, so the command was lost.
                self._send(RADIO, self._command)
            return
        has_transmitted = self._books.confirm(previous, state)
        was_told_to = previous and self._has_answered(previous) and self._command.transmission
        if was_told_to and has_transmitted is not None:
            self._health.note_transmission(was_carried_out=has_transmitted)
        if state.gains is not None:
            self._network.set_gains(self._station, state.gains)
        self._newest, self._newest_at = state, now

    def _follow_prices(self) -> None:
        if self._revision != self._network.revision:
            self._revision, prices = self._network.revision, self._cells.prices_of(0)
            if prices != self._prices:
                self._prices = prices
                for learner in self._learners:
                    learner.restart_step(0)

    def _capped(self, queues: Sequence[int]) -> Ints:
        """A lab's own radio may hold more packets than the learner's tables do."""
        buffer = self._network.buffer
        return np.array([min(length, buffer) for length in queues], np.int64)

    def _has_answered(self, state: StationState) -> bool:
        return self._command.slot == state.slot and self._command.run == state.run

    def _has_grant(self) -> bool:
        return self._grant.slot == self.slot and self._grant.run == self.run

    def _has_newer_state(self) -> bool:
        return self._newest is not self._taken

    def _may_stop_waiting(self) -> bool:
        return self._has_grant() or self._has_newer_state()
