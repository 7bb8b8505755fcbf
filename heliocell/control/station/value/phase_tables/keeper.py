"""Keeps a station's Q-tables up to date with what it learns, and says which one holds now."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from operator import mul

import numpy as np

from heliocell.control.offers import Situation
from heliocell.control.station.value.phase_tables.bins import BacklogBins
from heliocell.control.station.value.phase_tables.delay_budget import budgets_of
from heliocell.control.station.value.phase_tables.learning import ArrivalMeter, LinkMeter
from heliocell.control.station.value.phase_tables.process import DecisionProcess
from heliocell.control.station.value.phase_tables.shelf import (
    QUICKEST_TABLE,
    SLOWEST_TABLE,
    Shelf,
    table_of,
    weight_of,
)
from heliocell.control.station.value.phase_tables.solver import QTable
from heliocell.control.station.value.phase_tables.timetable import Timetable
from heliocell.model.network import Network
from heliocell.support.arrays import Floats

# These set only how much work is done. A new station learns quickly, and so begins more often.
_SLOTS_BETWEEN_UPDATES, _PERIODS_BETWEEN_UPDATES, _SLOTS_TO_FIRST_UPDATE = 200, 5, 10
_PIECES_PER_MS = 2


class _Mode:
    """The tables and the limits that hold while the site conserves, or while it does not."""

    def __init__(self, network: Network, station: int, bins: int, conserves: bool) -> None:
        self.shelf = Shelf(Timetable.of(network, station, conserves), bins)
        self.budgets = budgets_of(network, station, conserves)
        self.update_due = 0
        self.asked_for: set[int] = set()  # tables, since they were last checked


class TableKeeper:
    """A user's weight is what its waiting costs over the price of energy, or more for its limit.

    The table in use is that of the mean weight of the packets that are waiting.
    """

    def __init__(self, network: Network, station: int) -> None:
        self._network, self._station, self._users = network, station, network.users_of(station)
        self.bins = BacklogBins(network.buffer)
        self._arrivals = ArrivalMeter(self.bins, count := self._users.stop - self._users.start)
        self._link = LinkMeter(network, station)
        self._modes = [_Mode(network, station, self.bins.count, each) for each in (False, True)]
        self._mode = self._modes[0]
        self.arrival_rates, self.packets_by_user = (
            [0.0] * count,
            self._link.packets_by_user.tolist(),
        )
        self.urgencies = [1.0] * count  # each user's weight over the mean, and at least 1
        self._try: tuple[int, int, Sequence[int]] | None = None  # its slot, segment and queues
        self._slots = 0
        self._work: Iterator[None] | None = None

    def table_for(self, now: Situation, price_share: float) -> QTable | None:
        """Call it once in a slot. It is None until a first table has been solved."""
        if not self._slots:
            self._resume()
        self._mode = mode = self._modes[now.conserves]
        self._arrivals.add(now.arrivals)
        if self._try and self._try[0] == now.slot - 1:
            self._link.add(*self._try[1:], now.last_sent)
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
        self._try = now.slot, segment, now.queues

    def think(self, slot_ms: float) -> None:
        """In real time it does pieces that suit `slot_ms`. With 0, it does all that is due."""
        self._slots += 1
        self._work = self._work or self._catch_up(self._mode)
        allowed = math.ceil(slot_ms * _PIECES_PER_MS) if slot_ms else None
        if sum(1 for _ in islice(self._work, allowed)) != allowed:
            self._work = None

    def state(self) -> dict[str, Floats]:
        return self._arrivals.state() | self._link.state() | self._modes[0].shelf.saved

    def _resume(self) -> None:
        """From whatever a checkpoint has put in the `state`."""
        usual = self._modes[0]
        if (number := usual.shelf.resume()) is not None:
            for budget in usual.budgets:
                budget.begin_at(number)

    def _weights_by_price(self, price_share: float) -> list[float]:
        """As shares of the station's full power."""
        price = max(price_share * self._network.grid_price.item(self._station), 1e-30)
        least, most = weight_of(SLOWEST_TABLE), weight_of(QUICKEST_TABLE)
        weights: list[float] = self._network.queue_weight[self._users].tolist()
        return [min(max(weight / price, least), most) for weight in weights]

    def _catch_up(self, mode: _Mode) -> Iterator[None]:
        shelf = mode.shelf
        if self._slots >= mode.update_due:
            yield from self._update(mode)
        for budget in mode.budgets:
            while (number := budget.unsolved_table(shelf.delays_slots)) is not None:
                yield from shelf.solve(number)
        for number in sorted(mode.asked_for):
            mode.asked_for.remove(number)
            if not shelf.is_up_to_date(number):
                yield from shelf.solve(number)

    def _update(self, mode: _Mode) -> Iterator[None]:
        timetable = mode.shelf.timetable
        usual = max(_SLOTS_BETWEEN_UPDATES, _PERIODS_BETWEEN_UPDATES * timetable.period)
        # Agents that share a host would all be busy together, if each kept the same pace.
        usual += self._station % 16
        mode.update_due = self._slots + min(max(self._slots, _SLOTS_TO_FIRST_UPDATE), usual)
        self._arrivals.update()
        self._link.update()
        yield
        rates, size_chances = self._arrivals.arrival_rates, self._arrivals.size_chances
        self.arrival_rates, self.packets_by_user = (
            rates.tolist(),
            self._link.packets_by_user.tolist(),
        )
        for budget in mode.budgets:
            budget.follow_traffic(rates, burst_rate=1 - size_chances.item(0))
        tries, drop_w = self._link.tries(), self._drop_price() * timetable.power.priced_w
        mode.shelf.renew(DecisionProcess(timetable, self.bins, size_chances, tries, drop_w))
        yield

    def _drop_price(self) -> float:
        """In slots at full power and at the grid's dearest price."""
        grid_price = max(self._network.grid_price.item(self._station), 1e-3)
        return float(np.mean(self._network.drop_price[self._users]) / grid_price)
