"""A station's slot: observe, ask the three parts, command, and learn.

The engine knows nothing of messages, of time, or of the kind of scenario. The daemons' cores and
`simulate` drive it alike.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from heliocell.control.messages import Bid, Command, Grant, StationState
from heliocell.control.offers import Situation
from heliocell.control.station.energy.books import StationBooks
from heliocell.control.station.energy.interface import EnergyPart, SlotUse
from heliocell.control.station.energy.supply import Charge
from heliocell.control.station.experience import ExperienceQueue
from heliocell.control.station.orders import OrderWriter
from heliocell.control.station.sending.sender import Sender
from heliocell.control.station.value.station_value import Value
from heliocell.model.commands import AWAKE, BATTERY, GRID, OFF


class SlotRecord(NamedTuple):
    """What a station saw, and what it commanded."""

    state: StationState
    charge: Charge
    bid: Bid
    command: Command


@dataclass(eq=False)
class StationEngine:
    """To answer a state: `observe`, `bid`, `command`, and then `learn`, in that order.

    Before that it must `hear` every state, even one that it has no time to answer.
    An ACK may come slots late. A command is for `lead_slots` after its state.
    """

    energy: EnergyPart  # What does energy cost now, and where does it come from?
    value: Value  # What is sending worth, against waiting or sleeping?
    sending: Sender  # To whom, on which beam, and at which rate and power?
    books: StationBooks  # What the radio says was done, and the charge that is left.
    orders: OrderWriter  # What the radio is to do if a command is late.
    lead_slots: int = 0

    def __post_init__(self) -> None:
        self.last: SlotRecord | None = None
        self._under_way: deque[SlotRecord] = deque(maxlen=self.lead_slots + 1)
        self._conserves = False
        self._experience = ExperienceQueue(self.value.user_count)

    def hear(self, state: StationState) -> SlotRecord | None:
        """Book the slot before this state. Returns its record, if it was commanded."""
        done = None
        for record in self._under_way:
            if record.command.slot == state.slot - 1 and record.command.run == state.run:
                done = record
        self.books.confirm(state, done.command.transmission if done else None)
        self.sending.hear(state)
        return done

    def observe(self, state: StationState) -> None:
        """Take the slot's charge and its price, for the steps that follow."""
        self._state = state
        self._charge, self._harvests = self.books.take_slot()
        self._price = self.energy.price(self._charge)
        if state.sleep_depth == AWAKE:  # Only then can its signals take another period.
            self._conserves = self._price.conserves
        self.value.follow_prices(self._price.share)

    def bid(self) -> Bid:
        state, sending = self._state, self.sending
        now = Situation(
            slot=state.slot + self.lead_slots,
            battery=self._price.units,
            queues=state.queues,
            arrivals=state.arrivals,
            sleep_depth=state.sleep_depth,
            last_user=sending.last.user if sending.last else None,
            last_load=sending.last.load if sending.last else 0.0,
            last_sent=sending.last,
            conserves=self._conserves,
        )
        return sending.priced(self.value.bid(state, now), state)

    def command(self, bid: Bid, grant: Grant | None = None) -> Command:
        """With no `grant` from its CM, the station decides for itself."""
        charge, sent = self._charge, self.sending.choose(bid, grant)
        may_order = not self.sending.is_pattern_fixed  # An order could break a pattern.
        command = Command(
            station=bid.station,
            run=bid.run,
            slot=bid.slot,
            source=(BATTERY if charge.level > 0 else GRID) if sent else OFF,
            transmission=sent,
            order=self.orders.order(charge, bid.deadline_ms) if may_order else None,
            site_source=self._price.site_source,
            rest=bid.offer.rest if bid.offer else AWAKE,
            conserves=self._conserves,
        )
        self.last = SlotRecord(self._state, charge, bid, command)
        self._under_way.append(self.last)
        return command

    def learn(self, tolls: Sequence[float], slot_ms: float = 0.0) -> None:
        """Off the fast path. Unless `slot_ms` is 0, the next slot is due that soon."""
        assert self.last is not None
        state, charge, bid, command = self.last
        if command.order:
            worths = self.sending.net_worths(bid, tolls)
            self.orders.update_marks(bid, charge, self.value.capped(state.queues), worths)
        for seen in self._experience.due(state, self._harvests, tolls):
            self.value.learn(seen, slot_ms)
            self.sending.learn(seen)
        load = self.sending.last.load if self.sending.last else None
        use = SlotUse(state.sleep_depth, command.rest, load, command.slot, command.conserves)
        self.energy.learn(use, slot_ms)
