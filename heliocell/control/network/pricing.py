"""The BSC's share of the slow prices: who is on how often, and the harm between clusters."""

from collections.abc import Iterator, Sequence

import numpy as np

from heliocell.control.core import Core, OnSlot, Wait
from heliocell.control.fault_filter import FaultFilter
from heliocell.control.messages import BSC, ClusterUsage, Message, NetworkPrices, Node, Send, Usage
from heliocell.control.prices import UNKNOWN_ACTIVITY, gains_of, price_phases
from heliocell.control.usage_rounds import HeardUsage, UsageRounds
from heliocell.model.network import Network


def network_prices(
    network: Network, run: str, slot: int, usages: Sequence[Usage]
) -> list[NetworkPrices]:
    """For each cluster. Nobody pays for harm to a station that has no usage here."""
    activity = np.full((price_phases(network).number, network.station_count), UNKNOWN_ACTIVITY)
    harm = np.zeros_like(activity)
    for usage in usages:
        activity[:, usage.station] = usage.activity
        is_outside = network.cluster_of != network.cluster_of[usage.station]
        gain = gains_of(network, usage.station, usage) * is_outside
        # The mean of 1 - exp(-fragility · I), for an exponential I with mean `gain`.
        exposure = usage.fragility[:, :, None] * gain
        harm += (usage.stake[:, :, None] * exposure / (1 + exposure)).sum(axis=1)
    return [NetworkPrices(run, slot, activity, harm[:, members]) for members in network.members]


class NetworkPricingCore(Core):
    """Answers each round of the CMs' usage. In the station loop, this is all that the BSC does."""

    def __init__(self, network: Network, send: Send, on_slot: OnSlot | None = None) -> None:
        super().__init__(send, on_slot)
        self._network, self._faults = network, FaultFilter(network, BSC)
        self._rounds = UsageRounds[ClusterUsage](range(len(network.cluster_names)))
        self._snapshot: HeardUsage | None = None

    def receive(self, message: Message, now: float) -> None:
        assert isinstance(message, ClusterUsage)
        self._rounds.add(message.cluster, message, self._faults.is_lost(message))

    def snapshot(self) -> HeardUsage | None:
        return self._snapshot

    def _main_loop(self) -> Iterator[Wait]:
        while True:
            yield Wait(self._rounds.is_ready)
            opener = self._rounds.close()
            self._begin_slot(opener.run, opener.slot)
            usages = [usage for each in self._rounds.recent() for usage in each.usages]
            answers = network_prices(self._network, self.run, self.slot, usages)
            for cluster, prices in enumerate(answers):
                self._send(Node("cm", cluster), prices)
            self.slots_done = self.slot + 1
            self._snapshot = HeardUsage(self.run, self.slots_done, usages)
