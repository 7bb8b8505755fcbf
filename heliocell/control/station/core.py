"""An agent's core: it gives its engine the radio's states, and minds messages and time."""

import copy
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from heliocell.control.core import Core, OnSlot, Wait
from heliocell.control.fault_filter import FaultFilter
from heliocell.control.interfaces import Agent
from heliocell.control.lowest_power import as_reckoned
from heliocell.control.messages import (
    RADIO,
    Bid,
    Command,
    Message,
    Node,
    Prices,
    Send,
    StationState,
    Verdict,
)
from heliocell.control.prices import price_phases, round_of
from heliocell.control.station.energy.books import StationBooks
from heliocell.control.station.energy.supply import Charge
from heliocell.control.station.engine import SlotRecord, StationEngine
from heliocell.control.station.link_health import LinkHealth
from heliocell.control.station.sending.sender import Sender
from heliocell.model.commands import AWAKE, BATTERY, GRID
from heliocell.support.arrays import Bools, Ints

# What says whether a station is on. inspect.proto explains each, under `Decision`.
Basis = Literal["pattern", "late_pattern", "cm_prices", "station", "alone"]


class StationSnapshot(NamedTuple):
    """An agent's last slot, and its books. It is good until the next `advance`."""

    run: str
    slots_done: int
    charge: Charge
    queues: Ints
    bid: Bid | None  # None before the first slot
    command: Command
    was_alone: bool
    basis: Basis
    sleep_depth: int  # at the slot's start
    pattern: Bools  # [B] the stations that it knows to have been on
    tolls: Sequence[float]
    books: StationBooks
    learner: Agent
    sending: Sender


class StationCore(Core):
    """Answers the newest of the radio's slots. A subclass for each loop says how, in `_answer`."""

    def __init__(
        self,
        engine: StationEngine,
        send: Send,
        on_slot: OnSlot | None = None,
        computing_takes_time: bool = False,
    ) -> None:
        """Computing takes time in a daemon, and not on fake time.

        In real time the core then spreads long work over several slots.
        """
        super().__init__(send, on_slot)
        self.engine, self._computing_takes_time = engine, computing_takes_time
        self._network, self._station = engine.value.agent.cells.network, engine.value.station
        self._cm = Node("cm", int(self._network.cluster_of[self._station]))
        self.on_learned: Callable[[], None] | None = None  # It is called as each slot ends.
        # It is called before the station learns from a slot after which the run stands still.
        self.before_pause: Callable[[], None] | None = None
        self._faults = FaultFilter(self._network, Node("agent", self._station))
        self._health = LinkHealth(0)
        self._newest: StationState | None = None
        self._newest_at = 0.0
        self._taken: StationState | None = None
        self._reported_round = ("", 0)  # with its run
        # The slots whose usage is counted only once the radio has said what it did in them.
        self._doubtful_slots: deque[int] = deque(maxlen=engine.lead_slots + 1)

    def receive(self, message: Message, now: float) -> None:
        if isinstance(message, StationState):
            self._receive_state(message, now)
            return
        assert isinstance(message, Prices)
        if not self._faults.is_lost(message):
            self.engine.sending.take(message)

    def snapshot(self) -> StationSnapshot:
        engine, last, newest = self.engine, self.engine.last, self._newest
        books = copy.copy(engine.books)
        if last and last.state is newest and not newest.deadline_ms:
            # A lockstep radio is sure to carry the command out, though it has yet to say so.
            books.battery_slots += int(last.command.source == BATTERY)
            books.grid_slots += int(last.command.source == GRID)
        queues = last.state.queues if last else [0] * engine.value.user_count
        return StationSnapshot(
            run=self.run,
            slots_done=self.slots_done,
            charge=last.charge if last else Charge(),
            queues=np.array(engine.value.capped(queues)),
            bid=last.bid if last else None,
            command=last.command if last else Command(self._station, "", 0),
            was_alone=self.in_fallback,
            basis="alone" if self.in_fallback else self._basis(),
            sleep_depth=last.state.sleep_depth if last else AWAKE,
            pattern=self._pattern(),
            tolls=self._tolls(),
            books=books,
            learner=engine.value.agent,
            sending=engine.sending,
        )

    def _main_loop(self) -> Iterator[Wait]:
        while True:
            yield Wait(self._has_newer_state)
            engine, state = self.engine, self._newest
            assert state is not None
            self._taken = state
            if self._begin_slot(state.run, state.slot):
                self._health = LinkHealth(state.slot)
            if not (state.deadline_ms or engine.books.knows_charge()):
                yield Wait(lambda: self.engine.books.knows_charge() or self._has_newer_state())
            engine.observe(state)
            yield from self._answer(state)
            engine.books.alone_slots += int(self.in_fallback)
            self.slots_done = state.slot + 1
            if self.on_decided:
                self.on_decided()
            if state.is_last_before_pause and self.before_pause:
                self.before_pause()
            engine.learn(self._tolls(), state.deadline_ms if self._computing_takes_time else 0.0)
            if self.on_learned:
                self.on_learned()

    @abstractmethod
    def _answer(self, state: StationState) -> Iterator[Wait]:
        """Send the radio the engine's command, and set `in_fallback`."""

    @abstractmethod
    def _basis(self) -> Basis:
        """Of the last slot, if that was not decided in a fallback."""

    def _tolls(self) -> Sequence[float]:
        """What serving each user has lately cost the other stations."""
        return self.engine.sending.usage.tolls

    def _pattern(self) -> Bools:
        """The stations that this one knows to have been on: none, unless a CM has told it."""
        return np.zeros(self._network.station_count, np.bool_)

    def _tell_radio(self, command: Command, state: StationState) -> None:
        """A failed agent says nothing. A lockstep radio would wait for ever, so it gets a blank."""
        if not self._faults.has_failed(state.slot):
            self._send(RADIO, command)
        elif not state.deadline_ms:
            blank = Command(self._station, command.run, command.slot, rest=state.sleep_depth)
            self._send(RADIO, blank._replace(conserves=command.conserves))

    def _count_usage(self, bid: Bid, command: Command) -> None:
        """After a command. Once in a round, the CM hears of it."""
        sending = self.engine.sending
        # If its commands are not carried out, the others must hear what the radio does instead.
        if self._health.are_commands_carried_out():
            sending.count(bid, command.transmission)
        else:
            self._doubtful_slots.append(bid.slot)
        if self._owes_usage():
            self._report_usage(bid.deadline_ms, sending.verdict(bid, command.transmission))

    def _owes_usage(self) -> bool:
        return self._reported_round != (self.run, round_of(self.slot))

    def _report_usage(self, deadline_ms: float, verdict: Verdict) -> None:
        self._reported_round = self.run, round_of(self.slot)
        usage = self.engine.sending.usage.report(self.run, self.slot, deadline_ms, verdict)
        self._send(self._cm, usage)
        self.engine.orders.update_turns(
            usage.activity[price_phases(self._network).by_slot].tolist()
        )

    def _receive_state(self, state: StationState, now: float) -> None:
        previous, last = self._newest, self.engine.last
        if previous and previous.run == state.run and state.slot <= previous.slot:
            if last and (last.state.run, last.state.slot) == (state.run, state.slot):
                self._tell_radio(last.command, state)  # It asks again, so the command was lost.
            return
        self._newest, self._newest_at = as_reckoned(state, self._network), now
        if done := self.engine.hear(self._newest):
            self._hear_outcome(done, state)

    def _hear_outcome(self, done: SlotRecord, state: StationState) -> None:
        """The radio says what became of a command."""
        if done.command.transmission:
            self._health.note_transmission(bool(state.last_source) and not state.last_on_order)
        if done.bid.slot in self._doubtful_slots:
            self._doubtful_slots.remove(done.bid.slot)
            sending, sent = self.engine.sending, None
            if state.last_source and state.last_user < len(state.queues):
                sent = sending.options.matched(state.last_user, done.state.csi)
            sending.count(done.bid, sent)

    def _has_newer_state(self) -> bool:
        return self._newest is not self._taken
