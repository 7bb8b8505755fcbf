"""`cell`'s rule for waiting: it looks its state up in a Q-table, and keeps its tables solved."""

import math
from collections.abc import Iterator
from itertools import islice
from operator import mul

import numpy as np

from heliocell.control.offers import Offer, Situation
from heliocell.control.station.value.phase_tables.bins import BacklogBins
from heliocell.control.station.value.phase_tables.delay_budget import (
    QUICKEST_TABLE,
    SLOWEST_TABLE,
    DelayBudget,
)
from heliocell.control.station.value.phase_tables.learning import ArrivalMeter, LinkMeter
from heliocell.control.station.value.phase_tables.process import (
    DecisionProcess,
    Timetable,
    offer_unit_w,
)
from heliocell.control.station.value.phase_tables.shelf import Shelf
from heliocell.control.station.value.waiting import WaitingRule
from heliocell.model.commands import AWAKE
from heliocell.model.network import Network
from heliocell.model.site.power_states import at_least
from heliocell.model.site.signals import Signals

_SLOTS_BETWEEN_UPDATES, _PERIODS_BETWEEN_UPDATES = 200, 3
_PIECES_PER_MS = 2
_LONGEST_OWN_PERIOD = 200


class ByQFactors(WaitingRule):
    def __init__(self, network: Network, station: int) -> None:
        super().__init__(network, station)
        users = range(self.users.start, self.users.stop)
        self._bins = BacklogBins(network.buffer)
        self._arrivals = ArrivalMeter(self._bins, len(users))
        self._link = LinkMeter([_lone_packets(network, k) for k in users])
        self._budget_books = np.zeros((len(users) + 1, 2))
        limits_ms = network.delay_limit_ms[self.users]
        sharing = [k for k, own in enumerate(limits_ms) if not own]
        groups = [([k], own) for k, own in enumerate(limits_ms) if own]
        groups += (
            [(sharing, network.cost.delay_limit_ms)]
            if sharing and network.cost.delay_limit_ms
            else []
        )
        self._shelves, self._budgets = {}, {}
        slot_ms = network.radio.slot_ms
        for conserves in (False, True):
            signals = self.power.signals_while(conserves)
            least_ms = conserves * network.conserving_limit_ms[station]
            self._budgets[conserves] = [
                DelayBudget(u, max(ms, least_ms) / slot_ms, books)
                for (u, ms), books in zip(groups, self._budget_books)
            ]
            if not signals and network.station_count > 1 and groups:
                period = min(
                    round(2 * min(b.limit_slots for b in self._budgets[conserves])),
                    _LONGEST_OWN_PERIOD,
                )
                signals = Signals(
                    (None,) * period, period, station * period // network.station_count
                )
            self._shelves[conserves] = Shelf(Timetable(self.power, signals))
        self._conserves = False
        self._rates = [0.0] * len(users)
        self._user_packets = self._link.packets_by_user.tolist()
        self._waited = [0] * len(users)
        self._try = None
        self._slots = 0
        self._update_at = 0
        self._asked: set[int] = set()
        self._work: Iterator[None] | None = None
        self._table = None
        self.sweeps = 0

    def offer(self, now: Situation) -> Offer:
        if now.conserves != self._conserves:
            self._conserves, self._update_at = now.conserves, 0
        self._arrivals.add(now.arrivals)
        for budget in self._budgets[now.conserves]:
            budget.add(now.queues, now.arrivals)
        if self._try and self._try[0] == now.slot - 1:
            self._link.add(*self._try[1:], now.last_sent)
        self._waited = [
            w + 1 if q and k != now.last_user else 0
            for k, (w, q) in enumerate(zip(self._waited, now.queues))
        ]
        shelf = self._shelves[now.conserves]
        timetable = shelf.timetable
        weights = self._weights()
        shares = [q + r + 1e-12 for q, r in zip(now.queues, self._rates)]
        mean = sum(map(mul, weights, shares)) / sum(shares)
        number = round(math.log2(mean))
        self._asked.add(number)
        self._table = table = shelf.nearest(number)
        if table is None:
            if now.sleep_depth:
                return self.holding(now, AWAKE)
            return Offer(list(map(float, now.queues)), [0.0] * len(weights), 0.1)
        backlog = sum(now.queues)
        phase, column = timetable.phase_of(now.slot), self._bins.nearest(backlog)
        q = table.q_factors[phase, :, column].tolist()
        if now.sleep_depth != AWAKE:
            if now.sleep_depth not in timetable.depths:
                return self.holding(now, AWAKE)
            n = timetable.depths.index(now.sleep_depth)
            stays = q[timetable.stays.start + n] < q[timetable.wakes.start + n]
            return self.holding(now, now.sleep_depth if stays else AWAKE)
        signal = timetable.signals.at(now.slot)
        rest = 0 if signal else q.index(min(q[: timetable.send]))
        depth = timetable.actions[rest].to_depth
        tries = q[timetable.send] < q[rest]
        if not (tries or (signal and backlog)):
            return self.holding(now, depth)
        if tries:
            self._try = now.slot, timetable.segments[phase], now.queues
        power, unit = self.power, offer_unit_w(self.power, table.weight)
        active_w = at_least(power.active_w, signal)
        on_price = active_w - at_least(power.idle_w, signal) + q[0] - q[rest]
        load_price = at_least(power.sending_w(1), signal) - active_w
        worth = max(table.packet_worths.item(phase, column) / unit, 1e-9)
        packets = self._user_packets
        usual = sum(map(mul, packets, now.queues)) / backlog
        worths = [
            worth * usual / c * max(w / mean, 1) if queue else 0.0
            for queue, c, w in zip(now.queues, packets, weights)
        ]
        clearing = [
            each * max(min(c, backlog) - queue, 0) * waited / max(table.delay_slots, 1)
            for each, queue, c, waited in zip(worths, now.queues, packets, self._waited)
        ]
        in_turn = phase * self.network.station_count < timetable.period
        return Offer(worths, clearing, load_price / unit, depth, in_turn, on_price / unit)

    def _weights(self):
        price = self.price_share * self.network.grid_price.item(self.station)
        least, most = 2.0**SLOWEST_TABLE, 2.0**QUICKEST_TABLE
        weights = [
            min(max(w / max(price, 1e-30), least), most)
            for w in self.network.queue_weight[self.users].tolist()
        ]
        for budget in self._budgets[self._conserves]:
            for k in budget.users:
                weights[k] = max(weights[k], 2.0**budget.table)
        return weights

    def think(self, slot_ms: float) -> None:
        self._slots += 1
        self._work = self._work or self._catch_up()
        allowed = math.ceil(slot_ms * _PIECES_PER_MS) if slot_ms else None
        if sum(1 for _ in islice(self._work, allowed)) != allowed:
            self._work = None

    def _catch_up(self):
        shelf, budgets = self._shelves[self._conserves], self._budgets[self._conserves]
        if self._slots >= self._update_at:
            longest = max(_SLOTS_BETWEEN_UPDATES, _PERIODS_BETWEEN_UPDATES * shelf.timetable.period)
            self._update_at = self._slots + min(max(self._slots // 4, 10), longest)
            self._arrivals.update()
            self._link.update()
            yield
            rates, chances = self._arrivals.rates, self._arrivals.size_chances
            self._rates, self._user_packets = rates.tolist(), self._link.packets_by_user.tolist()
            for budget in budgets:
                budget.follow_traffic(rates, 1 - chances.item(0))
            network = self.network
            drop = (
                float(network.drop_price[self.users].mean())
                * self.power.priced_w
                / max(network.grid_price.item(self.station), 1e-3)
            )
            shelf.renew(
                DecisionProcess(shelf.timetable, self._bins, chances, self._link.tries(), drop)
            )
            yield
        for budget in budgets:
            while (number := budget.unsolved_table(shelf.delay_slots_of)) is not None:
                yield from shelf.solve(number)
        while self._asked:
            number = self._asked.pop()
            if shelf.delay_slots_of(number) is None or number not in shelf.tables:
                yield from shelf.solve(number)


def _lone_packets(network: Network, user: int) -> float:
    """A first guess: the MCS of one antenna's mean signal, with no interference."""
    mcs_table, gains = network.mcs_table_of(user), network.path_gains(slice(user, user + 1))
    return mcs_table.packets[mcs_table.mcs_at(gains.item(0, network.station_of.item(user))) - 1]
