"""Keeps a station's Q-tables up to date with what it learns, and says which one holds now."""

import math
from collections.abc import Iterator, Sequence
from operator import mul
from typing import NamedTuple

import numpy as np

from heliocell.control.offers import Situation
from heliocell.control.station.value.phase_tables.bins import BacklogBins
from heliocell.control.station.value.phase_tables.learning import ArrivalMeter, LinkMeter
from heliocell.control.station.value.phase_tables.mode import Mode
from heliocell.control.station.value.phase_tables.process import DecisionProcess
from heliocell.control.station.value.phase_tables.shelf import (
    QUICKEST_TABLE,
    SLOWEST_TABLE,
    table_of,
    weight_of,
)
from heliocell.control.station.value.phase_tables.solver import QTable
from heliocell.model.network import Network
from heliocell.support.arrays import Floats

# These set only how much work is done. A new station learns quickly, and so updates more often.
_SLOTS_BETWEEN_UPDATES, _PERIODS_BETWEEN_UPDATES, _SLOTS_TO_FIRST_UPDATE = 200, 5, 10
# Agents that share a host would all be busy together if they kept one pace, so they have this many.
_PACES = 16
_PIECES_PER_MS = 2


class _Try(NamedTuple):
    slot: int
    segment: int
    queues: Sequence[int]


class TableKeeper:
    """A user's weight is what its waiting costs over the price of energy, or more for its limit.

    The table in use is that of the mean weight of the packets that are waiting.
    """

    def __init__(self, network: Network, station: int) -> None:
        self._network, self._station, self._users = network, station, network.users_of(station)
        self.bins = BacklogBins(network.buffer)
        count = self._users.stop - self._users.start
        self._modes = [Mode(network, station, self.bins.count, each) for each in (False, True)]
        self._mode = self._modes[0]
        groups = (users for mode in self._modes for users in mode.shelves)
        self._arrivals_of = {users: ArrivalMeter(self.bins, len(users)) for users in groups}
        self._arrivals = self._arrivals_of[tuple(range(count))]
        self._link = LinkMeter(network, station)
        self.arrival_rates = [0.0] * count
        self.packets_by_user: list[float] = self._link.packets_by_user.tolist()
        self.urgencies = [1.0] * count  # each user's weight over the mean, and at least 1
        self._try: _Try | None = None
        self._slots = 0
        self._work: Iterator[None] | None = None

    def table_for(self, now: Situation, price_share: float) -> QTable | None:
        """Call it once in a slot. It is None until a first table has been solved."""
        if not self._slots:
            self._modes[0].resume()
        self._mode = mode = self._modes[now.conserves]
        for users, meter in self._arrivals_of.items():
            meter.add([now.arrivals[k] for k in users])
        if self._try and self._try.slot == now.slot - 1:
            self._link.add(self._try.segment, self._try.queues, now.last_sent)
        weights = self._weights_by_price(price_share)
        for budget in mode.budgets:
            budget.add(now.queues, now.arrivals)
            for k in budget.users:
                weights[k] = max(weights[k], weight_of(budget.table))
        # With none waiting, the next to come count.
        packets = [
            queue + rate + 1e-12 for queue, rate in zip(now.queues, self.arrival_rates, strict=True)
        ]
        mean = sum(map(mul, weights, packets)) / sum(packets)
        self.urgencies = [max(weight / mean, 1) for weight in weights]
        mode.asked_for.add(number := table_of(mean))
        return mode.shelf.nearest(number)

    def note_try(self, now: Situation, segment: int) -> None:
        self._try = _Try(now.slot, segment, now.queues)

    def think(self, slot_ms: float) -> None:
        """In real time it does pieces that suit `slot_ms`. With 0, it does all that is due."""
        self._slots += 1
        self._work = self._work or self._catch_up(self._mode)
        allowed = math.ceil(slot_ms * _PIECES_PER_MS) if slot_ms else math.inf
        for pieces_done, _ in enumerate(self._work, 1):
            if pieces_done == allowed:
                return
        self._work = None

    def state(self) -> dict[str, Floats]:
        # Its name keeps out a checkpoint whose bins stood for other backlogs.
        bins = {f"backlogs_up_to_{self._network.buffer}": self.bins.packets}
        return bins | self._arrivals.state() | self._link.state() | self._modes[0].shelf.saved

    def _weights_by_price(self, price_share: float) -> list[float]:
        """As shares of the station's full power."""
        price = max(price_share * self._network.grid_price.item(self._station), 1e-30)
        least, most = weight_of(SLOWEST_TABLE), weight_of(QUICKEST_TABLE)
        weights: list[float] = self._network.queue_weight[self._users].tolist()
        return [min(max(weight / price, least), most) for weight in weights]

    def _catch_up(self, mode: Mode) -> Iterator[None]:
        if self._slots >= mode.update_due:
            yield from self._update(mode)
        yield from mode.solve_missing()

    def _update(self, mode: Mode) -> Iterator[None]:
        """Give each shelf a process with all that has been learned."""
        timetable = mode.shelf.timetable
        usual = max(_SLOTS_BETWEEN_UPDATES, _PERIODS_BETWEEN_UPDATES * timetable.period)
        usual += self._station % _PACES
        mode.update_due = self._slots + min(max(self._slots, _SLOTS_TO_FIRST_UPDATE), usual)
        for meter in self._arrivals_of.values():
            meter.update()
        self._link.update()
        yield
        rates = self._arrivals.arrival_rates
        self.arrival_rates = rates.tolist()
        self.packets_by_user = self._link.packets_by_user.tolist()
        for budget in mode.budgets:
            budget.follow_traffic(rates, burst_rate=1 - self._arrivals.size_chances.item(0))
        tries, drop_w = self._link.tries(), self._drop_price() * timetable.power.priced_w
        for users, shelf in mode.shelves.items():
            size_chances = self._arrivals_of[users].size_chances
            shelf.renew(DecisionProcess(timetable, self.bins, size_chances, tries, drop_w))
            yield

    def _drop_price(self) -> float:
        """In slots at full power and at the grid's dearest price."""
        grid_price = max(self._network.grid_price.item(self._station), 1e-3)
        return float(np.mean(self._network.drop_price[self._users]) / grid_price)
