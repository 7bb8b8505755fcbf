"""Which messages a tier's `Core` must take for lost, as their sender or link was made to fail.

Such a message still travels. In real time its receiver ignores it, and so waits for it in vain. In
lockstep it stands in for that time-out: the receiver stops waiting, and uses nothing in it. So
every daemon stays in step, and a fault strikes the same slots in every run.
"""

from heliocell.control.messages import (
    BSC,
    Announcement,
    Bid,
    ClusterUsage,
    Message,
    NetworkPrices,
    Node,
    Usage,
)
from heliocell.model.network import Network


def label_of(node: Node, network: Network) -> str:
    """A daemon's, as in "agent bs0"."""
    if node == BSC:
        return "bsc"
    names = network.station_names if node.role == "agent" else network.cluster_names
    return f"{node.role} {names[node.number]}"


class FaultFilter:
    def __init__(self, network: Network, me: Node) -> None:
        self._network, self._me, self._label = network, me, label_of(me, network)

    def is_lost(self, message: Message) -> bool:
        """For a message of the backhaul."""
        if not (failures := self._network.failures):
            return False
        sender = label_of(self._sender(message), self._network)
        return failures.cuts(sender, self._label, message.slot)

    def has_failed(self, slot: int) -> bool:
        """Whether this core's own daemon has."""
        failures = self._network.failures
        return bool(failures) and failures.is_down(self._label, slot)

    def _sender(self, message: Message) -> Node:
        if isinstance(message, Bid | Usage):
            return Node("agent", message.station)
        if isinstance(message, ClusterUsage):
            return Node("cm", message.cluster)
        if isinstance(message, Announcement | NetworkPrices):
            return BSC
        return Node("cm", self._network.cluster_of.item(self._me.number))
