"""What each tier does when it cannot wait for the one above."""

from collections.abc import Sequence
from operator import mul

import numpy as np

from heliocell.control.interfaces import TIE, Cells, Pattern, PatternChooser, Report
from heliocell.model.network import Derived, Network
from heliocell.support.arrays import Bools, Floats, Samples

# In real time, the share of a slot after which an agent stops waiting for its CM.
AGENT_PATIENCE = 0.75


class ClusterPattern:
    """The pattern that a CM works with when the BSC is off the fast path."""

    def __init__(self, network: Network, cluster: int, own_chooser: PatternChooser) -> None:
        self._network = network
        self._own_chooser = own_chooser
        self._success = Derived(network, lambda: Cells.whole(network).usual_success().tolist())
        self._outside = network.cluster_of != cluster
        self._members = [(b, network.users_of(b)) for b in network.members[cluster].tolist()]

    def _correct(self, on: Bools, idle: Bools | None, report: Report) -> None:
        """An old pattern still says who must give way, but not who has something to send."""
        success = self._success()
        for b, users in self._members:  # For a few users, plain floats are quicker than arrays.
            weights, price = report.schedule_weight[users].tolist(), report.on_price.item(b)
            if idle is not None and idle[b]:
                on[b] = max(map(mul, weights, success[users])) > max(price, 0)
            elif on[b]:
                on[b] = max(weights) > price

    def choose(
        self, slot: int, report: Report, absent: Sequence[int], newest: tuple[int, Pattern] | None
    ) -> Bools:
        """`report` has only this cluster's bids. `newest` is the BSC's last slot and pattern.

        Without one, the cluster picks for itself, and takes every other station to be on.
        """
        if newest is None:
            on: Bools = self._own_chooser.choose(slot, report).on | self._outside
        else:
            on = newest[1].on.copy()
            if newest[0] != slot and self._network.control.dtx_period == 1:
                self._correct(on, newest[1].idle, report)
        for b in absent:
            on[b] = False
        return on


def decide_alone(report: Report, success: Floats, channel: Samples) -> tuple[int, Samples] | None:
    """A user and a matched-filter beam, or None if no user is worth the on-price.

    `report` is one station's. `success` [K] is its users' mean chance and `channel` [K, N] their
    channels in this slot. Among users of equal worth, the strongest channel wins.
    """
    strength = np.linalg.norm(channel, axis=1)
    worth = report.schedule_weight * success * (strength > 0)
    user = int(np.argmax(np.where(worth >= worth.max() * (1 - TIE), strength, -1)))
    if not worth[user] > max(report.on_price[0], 0):
        return None
    return user, (channel[user].conj() / strength[user]).astype(np.complex64)
