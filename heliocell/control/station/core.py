"""What an agent's core does in either loop: keep the books, command the radio, and learn."""

import copy
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from heliocell.control.core import Core, OnSlot, Wait
from heliocell.control.interfaces import Agent, Cells, PolicyParts
from heliocell.control.messages import (
    RADIO,
    Bid,
    Command,
    Message,
    Node,
    Prices,
    Send,
    StationState,
    Transmission,
)
from heliocell.control.prices import round_of
from heliocell.control.station.energy.books import StationBooks
from heliocell.control.station.energy.site import SiteController
from heliocell.control.station.energy.supply import Charge, Supply
from heliocell.control.station.experience import ExperienceQueue
from heliocell.control.station.link_health import LinkHealth
from heliocell.control.station.orders import OrderWriter
from heliocell.control.station.sending.sender import RadioNews, Sender
from heliocell.control.station.sending.transmissions import share_of_full_power
from heliocell.model.commands import AWAKE, BATTERY, GRID, OFF, UNKNOWN, Source, power_level
from heliocell.support.arrays import Bools, Ints
from heliocell.support.samples import pack_array, unpack_array

# An agent that has skipped slots makes up for them at this pace, so as not to fall behind again.
_MOST_LESSONS_PER_SLOT = 3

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
    decider: Sender


class StationCore(Core):
    """Answers the newest of the radio's slots. A subclass for each loop says how, in `_answer`."""

    def __init__(
        self,
        policy: PolicyParts,
        learner: Agent,
        supply: Supply,
        send: Send,
        on_slot: OnSlot | None = None,
        computing_takes_time: bool = False,
        site: SiteController | None = None,
    ) -> None:
        """`learner` is the policy's agent part, for one station.

        Computing takes time in a daemon, and not on fake time. In real time the core then spreads
        long work over several slots. Under [site], the `supply` keeps the `site` informed.
        """
        super().__init__(send, on_slot)
        cells: Cells = learner.cells
        self._cells, self._network, self._station = cells, cells.network, int(cells.stations.start)
        self._cm = Node("cm", int(self._network.cluster_of[self._station]))
        self._supply, self._computing_takes_time = supply, computing_takes_time
        self._site = site
        self._books = StationBooks(supply, self._network.units_at_full_power)
        self._health = LinkHealth(0)
        self._decider = Sender(policy, self._network, self._station)
        self._orders = OrderWriter(self._network, cells.user_count)
        self._lessons = ExperienceQueue(cells.user_count)
        self._newest: StationState | None = None
        self._newest_at = 0.0
        self._taken: StationState | None = None
        self._reported_round = ("", 0)  # with its run
        self._charge = Charge()
        self._queues: Sequence[int] = [0] * cells.user_count
        self._sleep_depth = AWAKE
        self._bid: Bid | None = None
        self._unconfirmed: Bid | None = None  # whose slot is yet to be counted as usage
        self._command = Command(self._station, "", 0)
        self._learner, self._learners = learner, [learner]
        self._revision, self._costs = self._network.revision, cells.prices_of(0)

    def adopt(self, policy: PolicyParts, learner: Agent) -> None:
        """Decide by this policy from now on."""
        self._learner = learner
        self._decider.adopt(policy)
        if learner not in self._learners:
            self._learners.append(learner)

    def receive(self, message: Message, now: float) -> None:
        if isinstance(message, StationState):
            self._receive_state(message, now)
            return
        assert isinstance(message, Prices)
        self._decider.take(message)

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
            queues=np.array(self._capped(self._queues)),
            bid=self._bid,
            command=self._command,
            was_alone=self.in_fallback,
            basis="alone" if self.in_fallback else self._basis(),
            sleep_depth=self._sleep_depth,
            pattern=self._pattern(),
            tolls=self._tolls(),
            books=books,
            learner=self._learner,
            decider=self._decider,
        )

    def _main_loop(self) -> Iterator[Wait]:
        while True:
            yield Wait(self._has_newer_state)
            state = self._taken = self._newest
            assert state is not None
            if self._begin_slot(state.run, state.slot):
                self._health = LinkHealth(state.slot)
            if self._revision != self._network.revision:
                self._restart_learning_if_costs_changed()
            charge = self._supply.charge()
            if charge.level == UNKNOWN and not state.deadline_ms:
                yield Wait(self._may_stop_waiting_for_meter)
                charge = self._supply.charge()
            harvests = self._books.take_slot(charge)
            if self._site:
                self._learner.follow_energy_price(0, self._site.price_share)
            yield from self._answer(state, charge)
            self._books.alone_slots += int(self.in_fallback)
            self.slots_done = state.slot + 1
            if self.on_decided:
                self.on_decided()
            self._learn(state, harvests)

    @abstractmethod
    def _answer(self, state: StationState, charge: Charge) -> Iterator[Wait]:
        """Come to a decision, pass it to `_command_radio`, and set `in_fallback`."""

    @abstractmethod
    def _tolls(self) -> Sequence[float]:
        """What serving each user has lately cost the other stations."""

    @abstractmethod
    def _basis(self) -> Basis:
        """Of the last slot, if that was not decided in a fallback."""

    def _pattern(self) -> Bools:
        """The stations that this one knows to have been on: none, unless a CM has told it."""
        return np.zeros(self._network.station_count, np.bool_)

    def _make_bid(self, state: StationState, charge: Charge) -> Bid:
        return self._with_offer(self._quote(state, charge), state)

    def _quote(self, state: StationState, charge: Charge) -> Bid:
        """The part of a bid that does not depend on the prices."""
        # An unknown battery counts as empty, and a site's reaches the policy as a price.
        level = 0 if self._site else max(charge.level, 0)
        quote = self._learner.quote(level, self._capped(state.queues))
        about = self._station, state.run, state.slot, state.deadline_ms
        return Bid(*about, *quote, state.csi, state.gains, battery=level)

    def _with_offer(self, bid: Bid, state: StationState) -> Bid:
        """With a choice of rates, the bid says what it would send at the present prices."""
        if not self._decider.link:
            return bid
        news = RadioNews(state.queues, state.arrivals, state.sleep_depth, state.last_ack)
        return self._decider.with_offer(bid, self._learner, news)

    def _command_radio(
        self, state: StationState, bid: Bid, charge: Charge, transmission: Transmission | None
    ) -> None:
        source, order = OFF, None
        if transmission:
            source = BATTERY if charge.level > 0 else GRID
        if not self._decider.is_pattern_fixed:  # An order could break a pattern.
            order = self._orders.order(charge, state.deadline_ms)
        site_source = self._site.source_for_radio if self._site else 0
        rest = bid.offer.rest if bid.offer else AWAKE
        self._command = Command(
            self._station, state.run, state.slot, source, transmission, order, site_source, rest
        )
        self._send(RADIO, self._command)
        self._bid, self._charge, self._queues = bid, charge, state.queues
        self._sleep_depth = state.sleep_depth

    def _follow_up(self, bid: Bid) -> None:
        """After a command: note the slot's usage, report that once a round, and move the marks."""
        decider, sent = self._decider, self._command.transmission
        # If its commands are not carried out, the others must hear what the radio does instead.
        self._unconfirmed = None if self._health.are_commands_carried_out() else bid
        if not self._unconfirmed:
            decider.note(bid, sent)
        self._report_usage(bid, sent)
        if self._command.order:
            success = decider.dtx.usual_success()
            terms = zip(decider.weights(bid), success, self._tolls(), strict=True)
            net_worths = [weight * chance - toll for weight, chance, toll in terms]
            self._orders.update_marks(bid, self._charge, self._capped(self._queues), net_worths)

    def _report_usage(self, bid: Bid, sent: Transmission | None) -> None:
        """Send the CM this round's usage, unless that has been done."""
        if self._reported_round != (this_round := (bid.run, round_of(bid.slot))):
            self._reported_round, usage = this_round, self._decider.usage(bid, sent)
            self._send(self._cm, usage)
            self._orders.update_turns(usage.activity.tolist())

    def _learn(self, state: StationState, harvests: list[int]) -> None:
        self._lessons.add(state, harvests)
        slot_ms = state.deadline_ms if self._computing_takes_time else 0.0
        for _ in range(min(len(self._lessons), _MOST_LESSONS_PER_SLOT)):
            lesson = self._lessons.pop(self._tolls())
            self._learner.learn_from(lesson, slot_ms)
            self._decider.hear(lesson.served, lesson.acked)
        if self._site and (link := self._decider.link):
            load = link.last_load if self._command.transmission else None
            self._site.note_slot(state.sleep_depth, self._command.rest, load)
            self._site.think(slot_ms)

    def _receive_state(self, state: StationState, now: float) -> None:
        if self._network.power_share < 1:
            state = self._at_reckoned_power(state)
        previous = self._newest
        if previous and previous.run == state.run:
            if state.slot <= previous.slot:
                if self._has_answered(state):  # The radio asks again, so the command was lost.
                    self._send(RADIO, self._command)
                return
            if previous is not self._taken:
                self._books.skip_slot()
            elif state.slot == previous.slot + 1 and self._has_answered(previous):
                self._hear_outcome(state)
        self._books.confirm(previous, state, self._commanded_units(state))
        if state.gains is not None:
            self._network.set_gains(self._station, state.gains)
        self._newest, self._newest_at = state, now

    def _at_reckoned_power(self, state: StationState) -> StationState:
        csi = pack_array(self._network.reckoned_channels(unpack_array(state.csi)))
        gains = None if state.gains is None else self._network.power_share * state.gains
        return state._replace(csi=csi, gains=gains)

    def _commanded_units(self, state: StationState) -> int | None:
        """Those of the slot before `state`, if that ran on a command at some power level."""
        command, levels = self._command, self._network.units_at_full_power
        if levels == 1 or state.last_on_order or command.slot != state.slot - 1:
            return None
        sent = command.transmission
        return power_level(share_of_full_power(sent), levels) if sent else None

    def _hear_outcome(self, state: StationState) -> None:
        """The radio says what became of the last command."""
        if self._command.transmission:
            self._health.note_transmission(bool(state.last_source) and not state.last_on_order)
        if self._unconfirmed:
            bid, self._unconfirmed = self._unconfirmed, None
            sent = None
            if bid.csi and state.last_source and state.last_user < self._cells.user_count:
                sent = self._decider.options.matched(state.last_user, bid.csi)
            self._decider.note(bid, sent)

    def _restart_learning_if_costs_changed(self) -> None:
        self._revision, costs = self._network.revision, self._cells.prices_of(0)
        if costs != self._costs:
            self._costs = costs
            for learner in self._learners:
                learner.restart_step(0)

    def _capped(self, queues: Sequence[int]) -> Sequence[int]:
        """A lab's own radio may hold more packets than the learner's tables do."""
        buffer = self._network.buffer
        return queues if max(queues) <= buffer else [min(length, buffer) for length in queues]

    def _has_answered(self, state: StationState) -> bool:
        return self._command.slot == state.slot and self._command.run == state.run

    def _has_newer_state(self) -> bool:
        return self._newest is not self._taken

    def _may_stop_waiting_for_meter(self) -> bool:
        return self._supply.charge().level != UNKNOWN or self._has_newer_state()
