"""Whether one station should be on, judged from its own bid when the BSC cannot be asked."""

import random
from operator import mul

from heliocell.control.interfaces import Cells, PolicyParts
from heliocell.control.messages import Bid
from heliocell.model.network import Derived, Network


class LocalDtx:
    """The BSC's objective for one station, without its harm to the others; or random DTX."""

    def __init__(self, policy: PolicyParts, network: Network, station: int) -> None:
        cells = Cells(network, slice(station, station + 1))
        self._policy = policy
        self._period = network.control.dtx_period
        self._on_probability = _random_on_probability(network)
        self._random = random.Random(f"{network.seed} {station}")
        # For a few users, plain floats are quicker than arrays.
        self.usual_success = Derived(network, lambda: cells.usual_success().tolist())
        self._lone_success = Derived(network, lambda: cells.success(0.0).tolist())
        self._held_for = ("", 0)
        self._is_on = False

    def wants_on(self, bid: Bid) -> bool:
        """With the other stations as busy as usual. The answer holds for the `dtx_period`."""
        period = bid.run, bid.slot // self._period
        if period != self._held_for:
            self._held_for = period
            if self._policy.has_random_dtx:
                self._is_on = self._random.random() < self._on_probability
            else:
                self._is_on = self._gains(bid, self.usual_success())
        return self._is_on

    def could_gain(self, bid: Bid) -> bool:
        """Even with every other station off. The BSC turns on no station that could not."""
        return self._gains(bid, self._lone_success())

    def _gains(self, bid: Bid, success: list[float]) -> bool:
        terms = map(mul, bid.dtx_weights, success)
        worth: float = max(terms) if self._policy.values_best_user else sum(terms)
        return worth > max(bid.on_price, 0)


def _random_on_probability(network: Network) -> float:
    """Under a list, random DTX draws the empty patterns too, which the rotation leaves out."""
    patterns = network.allowed_patterns
    if patterns is None:
        return network.control.on_probability
    return float(patterns.any(axis=1).mean())
