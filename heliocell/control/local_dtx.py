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
        """The station's own decision, which holds for the `dtx_period`.

        It hopes for quiet neighbours. A station that expected interference might never try.
        """
        period = bid.run, bid.slot // self._period
        if period != self._held_for:
            self._held_for = period
            if self._policy.has_random_dtx:
                self._is_on = self._random.random() < self._on_probability
            else:
                self._is_on = self.gains_alone(bid)
        return self._is_on

    def gains_alone(self, bid: Bid) -> bool:
        """Whether being on is worth its price with every other station off."""
        return self._is_worth_its_price(bid, self._lone_success())

    def gains_as_usual(self, bid: Bid) -> bool:
        """The same with each of the others on at `control.on_probability`."""
        return self._is_worth_its_price(bid, self.usual_success())

    def _is_worth_its_price(self, bid: Bid, success: list[float]) -> bool:
        terms = map(mul, bid.dtx_weights, success)
        worth: float = max(terms) if self._policy.values_best_user else sum(terms)
        return worth > max(bid.on_price, 0)


def _random_on_probability(network: Network) -> float:
    """Under a list, random DTX draws the empty patterns too, which the rotation leaves out."""
    patterns = network.allowed_patterns
    if patterns is None:
        return network.control.on_probability
    return float(patterns.any(axis=1).mean())
