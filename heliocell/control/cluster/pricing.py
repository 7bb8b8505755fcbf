"""A CM's share of the slow prices: it passes usage up, and makes each of its stations' prices."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from heliocell.control.core import Core, OnSlot, Wait
from heliocell.control.fault_filter import FaultFilter
from heliocell.control.messages import (
    BSC,
    ClusterUsage,
    Message,
    NetworkPrices,
    Node,
    Prices,
    Send,
    Usage,
)
from heliocell.control.prices import (
    LIFETIME_ROUNDS,
    UNKNOWN_ACTIVITY,
    gains_of,
    interference_quantiles,
    price_phases,
    round_of,
)
from heliocell.control.usage_rounds import HeardUsage, UsageRounds
from heliocell.model.network import Network
from heliocell.support.arrays import Floats


class Outlook(NamedTuple):
    """What a cluster expects of the other clusters, in each phase."""

    activity: Floats  # [P, B]; 0 for the cluster's own stations
    gain: Floats  # [users of the cluster, B]
    harm: Floats  # [P, stations of the cluster] that each does to them by being on


class ClusterPricing:
    """Makes prices from the usage of a cluster's stations, and from the BSC's last answer."""

    def __init__(self, network: Network, cluster: int) -> None:
        self._network = network
        self._members: list[int] = network.members[cluster].tolist()
        self._station_of = network.station_of[network.cluster_users(cluster)]
        self._phases = phases = price_phases(network).number
        self.unanswered = NetworkPrices(
            run="",
            slot=0,
            activity=np.full((phases, network.station_count), UNKNOWN_ACTIVITY),
            outside_harm=np.zeros((phases, len(self._members))),
        )

    def outlook(self, usages: Sequence[Usage], answer: NetworkPrices) -> Outlook:
        usage_of = {usage.station: usage for usage in usages}
        gain = np.vstack([gains_of(self._network, b, usage_of.get(b)) for b in self._members])
        activity = answer.activity.copy()
        activity[:, self._members] = 0
        return Outlook(activity, gain, answer.outside_harm)

    def prices(
        self, run: str, slot: int, usages: Sequence[Usage], outlook: Outlook
    ) -> dict[int, Prices]:
        """By station."""
        station_of = self._station_of
        stake, fragility = np.zeros((2, self._phases, len(station_of)))
        activity, gain = outlook.activity.copy(), np.tile(outlook.gain, (self._phases, 1, 1))
        activity[:, self._members] = UNKNOWN_ACTIVITY
        for usage in usages:
            b = usage.station
            stake[:, station_of == b], fragility[:, station_of == b] = usage.stake, usage.fragility
            activity[:, b] = usage.activity
            # Its beams spare these users, so what has really leaked counts, where that is known.
            gain[:, :, b] = np.where(usage.leakage > 0, usage.leakage, gain[:, :, b])
        gain[:, np.arange(len(station_of)), station_of] = 0
        interference = np.array(list(map(interference_quantiles, gain, activity)))
        return {
            b: Prices(run, slot, interference[:, station_of == b], stake, fragility, harm)
            for b, harm in zip(self._members, outlook.harm.T, strict=True)
        }


class ClusterPricingCore(Core):
    """Sends each round's usage to the BSC, and prices to the agents once the BSC has answered.

    With the BSC silent, it goes on from the last answer. In the station loop, a CM does only this.
    """

    def __init__(
        self, network: Network, cluster: int, send: Send, on_slot: OnSlot | None = None
    ) -> None:
        super().__init__(send, on_slot)
        self._cluster, self._faults = cluster, FaultFilter(network, Node("cm", cluster))
        self._pricing = ClusterPricing(network, cluster)
        self._rounds = UsageRounds[Usage](network.members[cluster].tolist())
        self._answer = self._pricing.unanswered
        self._is_answer_new = self._is_answer_lost = self._is_real_time = False
        self._bsc_heard_in_round = 0
        self._snapshot: HeardUsage | None = None
        self.outlook = self._pricing.outlook([], self._answer)

    def receive(self, message: Message, now: float) -> None:
        is_lost = self._faults.is_lost(message)
        if isinstance(message, Usage):
            self._rounds.add(message.station, message, is_lost)
            return
        assert isinstance(message, NetworkPrices)
        if is_lost and self._is_real_time:
            return
        if is_lost:  # The last answer must do for this round too.
            message = self._answer._replace(run=message.run, slot=message.slot)
        self._answer, self._is_answer_new, self._is_answer_lost = message, True, is_lost
        self._bsc_heard_in_round = round_of(self.slot)

    def snapshot(self) -> HeardUsage | None:
        return self._snapshot

    def _main_loop(self) -> Iterator[Wait]:
        while True:
            yield Wait(lambda: self._is_answer_new or self._rounds.is_ready())
            if self._rounds.is_ready():
                self._pass_usage_up()
            silent_rounds = round_of(self.slot) - self._bsc_heard_in_round
            is_bsc_silent = silent_rounds >= LIFETIME_ROUNDS
            self.in_fallback = is_bsc_silent if self._is_real_time else self._is_answer_lost
            may_use_older_answer = self._is_real_time and (self._is_answer_new or self.in_fallback)
            if self._snapshot and (may_use_older_answer or self._has_this_rounds_answer()):
                self._pass_prices_down(self._snapshot.usages)
            self._is_answer_new = False

    def _pass_usage_up(self) -> None:
        opener, usages = self._rounds.close(), self._rounds.recent()
        if self._begin_slot(opener.run, opener.slot):
            self._bsc_heard_in_round = round_of(self.slot)  # It is taken to be there, at first.
        self._is_real_time = opener.deadline_ms > 0
        report = ClusterUsage(self._cluster, self.run, self.slot, opener.deadline_ms, usages)
        self._send(BSC, report)
        self.slots_done = self.slot + 1
        self._snapshot = HeardUsage(self.run, self.slots_done, usages)

    def _pass_prices_down(self, usages: Sequence[Usage]) -> None:
        self.outlook = self._pricing.outlook(usages, self._answer)
        for b, prices in self._pricing.prices(self.run, self.slot, usages, self.outlook).items():
            self._send(Node("agent", b), prices)

    def _has_this_rounds_answer(self) -> bool:
        return self._answer.run == self.run and round_of(self._answer.slot) == round_of(self.slot)
