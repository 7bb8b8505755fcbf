"""`cell` with rates, a site or a delay limit: rest while a batch gathers, wake, and send it."""

import math
from operator import mul

from heliocell.control.offers import Offer, Situation
from heliocell.control.station.value.batching.rest_plan import (
    RestPlan,
    plan_rest,
    wait_if_woken_now,
)
from heliocell.control.station.value.batching.traffic_meter import TrafficMeter
from heliocell.control.station.value.batching.turns import Turns
from heliocell.control.station.value.waiting import WaitingRule
from heliocell.model.commands import AWAKE
from heliocell.model.network import Network

# It plans for this share of the delay limit, which leaves room for chance.
_SHARE_OF_LIMIT = 0.95
# It wakes in time to keep each queue below this share of the buffer.
_SHARE_OF_BUFFER = 0.7
# A station keeps to its turns if its batches may wait this share of the time between two turns.
_LEAST_WAIT_FOR_TURNS = 0.25
# In its turn, it then wakes once this share of the planned wait has passed.
_EARLIEST_IN_TURN = 0.5
# Out of its turn, it wakes only once this share has.
_LATEST_OUT_OF_TURN = 1.3
# Each slot in which a waiting batch is not served adds this share to its packets' worth.
_IMPATIENCE, _MOST_IMPATIENT_SLOTS = 0.15, 200
# The overrun is a mean over about this many batches. A batch counts as at most this share of the
# limit late, or this many slots, as waking more often is no remedy for a blackout or a jam.
_MEMORY_BATCHES, _MOST_OVERRUN, _MOST_OVERRUN_SLOTS = 30, 0.5, 10


class Batching(WaitingRule):
    """The *overrun* is how much longer packets have lately waited than was planned."""

    def __init__(self, network: Network, station: int) -> None:
        super().__init__(network, station)
        self._meter = TrafficMeter(network, station)
        self._plan: RestPlan | None = None  # None until a rest begins
        self._planned_share = 0.0
        self._owed: list[int] | None = None  # of the batch, by user; None while it gathers
        self._waited_slots, self._delivered = 0.0, 0  # in this batch
        self._overrun_slots, self._overrun_packets = 0.0, 1.0  # sums
        self._unserved_slots = 0
        limit_ms = network.cost.delay_limit_ms or 0
        self._limit_slots = _SHARE_OF_LIMIT * limit_ms / network.radio.slot_ms
        self._turns = Turns(station, network.station_count, self._limit_slots)
        # These are of the latest batch.
        self._began_in_turn = self._outlasted_turn = self._was_cut_short = False

    def offer(self, now: Situation) -> Offer:
        slots, delivered = self._meter.add(now)
        self._delivered += sum(delivered)
        if self._owed is not None:
            self._settle(now, delivered)
        self._waited_slots += slots * sum(now.queues)
        return self._gather(now, slots) if self._owed is None else self._send(now)

    def planned_wait_slots(self) -> float | None:
        return self._plan.wait_slots if self._plan else None

    def _gather(self, now: Situation, slots_passed: int) -> Offer:
        if self._plan is None or self.price_share != self._planned_share:
            self._plan, self._planned_share = self._plan_rest(now.slot), self.price_share
        plan = self._plan._replace(depth=now.sleep_depth or self._plan.depth)
        if not (any(now.queues) and self._is_due(now, plan, slots_passed)):
            return self.holding(now, plan.depth)
        self._owed, self._unserved_slots = list(now.queues), 0
        self._began_in_turn = self._is_in_turn(
            now.slot + self.power.rests[now.sleep_depth].wake_slots
        )
        return self._send(now)

    def _is_due(self, now: Situation, plan: RestPlan, slots_passed: int) -> bool:
        rate, wake_slots = self._meter.rate, self.power.rests[plan.depth].wake_slots
        if max(now.queues) + rate * wake_slots >= _SHARE_OF_BUFFER * self.network.buffer:
            return True
        wait = wait_if_woken_now(sum(now.queues), self._waited_slots, wake_slots, rate)
        if not self._keeps_to_turns(plan):
            return wait >= plan.wait_slots
        if self._turns.slots_into(now.slot + wake_slots) < slots_passed:
            return self._was_cut_short or wait >= _EARLIEST_IN_TURN * plan.wait_slots
        return wait >= _LATEST_OUT_OF_TURN * plan.wait_slots and not self._was_cut_short

    def _keeps_to_turns(self, plan: RestPlan) -> bool:
        return 0 < _LEAST_WAIT_FOR_TURNS * self._turns.period <= plan.wait_slots

    def _is_in_turn(self, slot: int) -> bool:
        return bool(self._plan and self._keeps_to_turns(self._plan) and self._turns.is_own(slot))

    def _send(self, now: Situation) -> Offer:
        """A packet is worth what it would cost to send in a further slot of this batch."""
        if now.sleep_depth != AWAKE:
            self._owed = list(now.queues)
            return self.holding(now, AWAKE)
        assert self._owed is not None and self._plan is not None
        power, meter, price = self.power, self._meter, self._price_per_w()
        weights = self.network.queue_weight[self.users].tolist()
        # A further slot takes the place of rest, and keeps every packet waiting.
        extra_slot_cost = price * (power.active_w - power.rests[self._plan.depth].w)
        extra_slot_cost += sum(map(mul, weights, now.queues)) + 1e-9
        # Neighbours compare each other's worths. So each scales its own until an extra slot is
        # worth its backlog, or a station whose energy is cheap would always have to give way.
        backlog = float(sum(now.queues))
        load_price = price * power.load_w * backlog / extra_slot_cost
        self._unserved_slots = 0 if now.last_user is not None else self._unserved_slots + 1
        impatience = 1 + _IMPATIENCE * min(self._unserved_slots, _MOST_IMPATIENT_SLOTS)
        worths = [
            impatience * (backlog + load_price * load) / packets if queue else 0.0
            for queue, load, packets in zip(now.queues, meter.load, meter.packets, strict=True)
        ]
        clearing = [backlog if owed else 0.0 for owed in self._owed]
        if self._outlasted_turn:  # Time on the air is then dearer than a lower power would save.
            load_price = 0.0
        return Offer(worths, clearing, load_price, in_turn=self._is_in_turn(now.slot))

    def _settle(self, now: Situation, delivered: list[int]) -> None:
        """A batch ends once its packets have gone, and the later ones would not fill a slot."""
        assert self._owed is not None and self._plan is not None
        left = zip(self._owed, delivered, now.queues, strict=True)
        self._owed = [min(max(owed - gone, 0), queue) for owed, gone, queue in left]
        pairs = zip(now.queues, self._meter.packets, strict=True)
        has_more = any(self._owed) or any(queue >= max(packets, 1) for queue, packets in pairs)
        so_far = self._waited_slots, self._delivered
        may_stop = self._began_in_turn and now.sleep_depth == AWAKE
        if has_more and not (
            may_stop and self._turns.should_stop(now.slot, *so_far, sum(now.queues))
        ):
            return
        self._turns.note_batch(*so_far)
        if not (has_more or self._was_cut_short):  # Waking sooner would not shorten those.
            self._learn_overrun(self._plan)
        self._was_cut_short = has_more
        self._outlasted_turn = self._began_in_turn and not self._turns.is_own(now.slot)
        self._owed, self._plan, self._waited_slots, self._delivered = None, None, 0.0, 0

    def _learn_overrun(self, plan: RestPlan) -> None:
        kept = 1 - 1 / _MEMORY_BATCHES
        overrun = self._waited_slots - plan.wait_slots * self._delivered
        most_per_packet = max(_MOST_OVERRUN * self._limit_slots, _MOST_OVERRUN_SLOTS)
        overrun = min(overrun, most_per_packet * self._delivered)
        self._overrun_slots = kept * self._overrun_slots + overrun
        self._overrun_packets = kept * self._overrun_packets + self._delivered

    def _plan_rest(self, slot: int) -> RestPlan:
        network, rate, power = self.network, self._meter.rate, self.power
        longest = _SHARE_OF_BUFFER * network.buffer / max(2 * rate, 1e-9)
        if self._limit_slots:
            overrun = max(self._overrun_slots / max(self._overrun_packets, 1), 0)
            longest = min(longest, self._limit_slots - overrun - self._turns.debt_slots)
        # After a batch that was cut short, it must be awake for its next turn.
        slots_left = self._turns.slots_to_next(slot) if self._was_cut_short else math.inf
        weight = float(network.queue_weight[self.users].mean())
        return plan_rest(power, rate, weight, self._price_per_w(), longest, slots_left)

    def _price_per_w(self) -> float:
        """For one slot."""
        grid_price: float = self.network.grid_price.item(self.station)
        return self.price_share * grid_price / self.power.priced_w
