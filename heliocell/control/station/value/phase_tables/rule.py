"""`cell`'s rule for waiting: it looks its state up in a Q-table, and offers what that says."""

from operator import mul

from heliocell.control.offers import Offer, Situation
from heliocell.control.station.value.phase_tables.keeper import TableKeeper
from heliocell.control.station.value.phase_tables.solver import QTable
from heliocell.control.station.value.phase_tables.view import user_tables
from heliocell.control.station.value.waiting import WaitingRule
from heliocell.control.tables import UserTables
from heliocell.model.commands import AWAKE
from heliocell.model.network import Network
from heliocell.model.site.power_states import at_least
from heliocell.support.arrays import Floats


class ByQFactors(WaitingRule):
    """A table knows no channel. Where it says to send, the link may find this one too poor."""

    def __init__(self, network: Network, station: int) -> None:
        super().__init__(network, station)
        self._keeper = TableKeeper(network, station)
        self._unserved_slots = [0] * (self.users.stop - self.users.start)  # with packets waiting
        self._last: tuple[Situation, QTable] | None = None

    def offer(self, now: Situation) -> Offer:
        self._unserved_slots = [
            slots + 1 if queue and k != now.last_user else 0
            for k, (slots, queue) in enumerate(zip(self._unserved_slots, now.queues, strict=True))
        ]
        if (table := self._keeper.table_for(now, self.price_share)) is None:
            self._last = None
            return self.sending_all(now, AWAKE)
        self._last, timetable = (now, table), table.timetable
        phase, column = timetable.phase_of(now.slot), self._keeper.bins.nearest(sum(now.queues))
        q_factors: list[float] = table.q_factors[phase, :, column].tolist()
        if now.sleep_depth != AWAKE:
            return self.holding(now, timetable.best_rest(now.sleep_depth, q_factors).to_depth)
        # The table knows only the signals that come in every period, and this may be another.
        signal = timetable.signals.at(now.slot)
        rest = (
            timetable.actions[timetable.idle] if signal else timetable.best_rest(AWAKE, q_factors)
        )
        resting_q = q_factors[timetable.actions.index(rest)]
        # A signal is a cheap chance to send, unless every slot has one, as in LTE.
        may_ride_along = signal and timetable.period > 1 and any(now.queues)
        if q_factors[timetable.send] < resting_q:
            self._keeper.note_try(now, timetable.segments[phase])
        elif not may_ride_along:
            return self.holding(now, rest.to_depth)
        # The link sends if the packets' worth, less their load's price, is above the on-price. So
        # the offer is Q(rest) - Q(send), for whatever this slot's channel can carry.
        idle_w = at_least(self.power.idle_w, signal)
        active_w = at_least(self.power.active_w, signal)
        load_w = at_least(self.power.sending_w(1), signal) - active_w
        on_w = active_w - idle_w + q_factors[timetable.idle] - resting_q
        worths, clearing, unit_w = self._worths(now, table, table.packet_worths.item(phase, column))
        return Offer(worths, clearing, load_w / unit_w, rest.to_depth, on_price=on_w / unit_w)

    def think(self, slot_ms: float) -> None:
        self._keeper.think(slot_ms)

    def planned_wait_slots(self) -> float | None:
        return self._last[1].delay_slots if self._last else None

    def tables(self, user: int, is_on: bool) -> UserTables | None:
        return self._last and user_tables(*self._last, self._keeper, user, is_on)

    def state(self) -> dict[str, Floats]:
        return self._keeper.state()

    def _worths(
        self, now: Situation, table: QTable, worth_w: float
    ) -> tuple[list[float], list[float], float]:
        """Each user's packet worth and clearing worth, and the watts that are their unit.

        `worth_w` is a usual packet's. A user's is more if a slot carries fewer of its packets.
        Neighbours are charged by these. In this unit a slot is worth at most 1, or else a station
        that is far behind, or whose energy is free, would have all others give way.
        """
        backlog, packets = sum(now.queues), self._keeper.packets_by_user
        usual_packets = sum(map(mul, packets, now.queues)) / backlog
        unit_w = max(self.power.priced_w, worth_w * min(backlog, usual_packets))
        slot_worth = max(worth_w * usual_packets / unit_w, 1e-9)
        worths, clearing = [], []
        for queue, own_packets, urgency, unserved_slots in zip(
            now.queues, packets, self._keeper.urgencies, self._unserved_slots, strict=True
        ):
            worths.append(slot_worth / own_packets * urgency if queue else 0.0)
            # A queue too short to fill a slot could wait for ever, while the others were served.
            unfilled = max(min(own_packets, backlog) - queue, 0)
            clearing.append(worths[-1] * unfilled * unserved_slots / max(table.delay_slots, 1))
        return worths, clearing, unit_w
