"""`cell`'s choice of a power level in the paper's units, where level n uses n of them.

Its tables, and the tiers above, take every station to send at the lowest level and pay one unit.
So only the agent's last step knows of the others. It picks the level with the most

    weight · P(the packet gets through) - price of n units - n · harm to others
"""

from collections.abc import Sequence

from heliocell.control.messages import Bid, Transmission
from heliocell.control.station.sending.options import StationOptions
from heliocell.control.station.sending.transmissions import ExpectedInterference, at_power
from heliocell.model.network import Network


class PowerSteps:
    def __init__(self, network: Network, station: int, options: StationOptions) -> None:
        self._network, self._station, self._options = network, station, options
        self._levels = network.radio.power_levels
        # It is 1, unless the run began with a policy that reckons at full power.
        self._noise = self._levels * network.power_share
        self._thresholds: list[float] = network.threshold[network.users_of(station)].tolist()

    def at_best_level(
        self, bid: Bid, sent: Transmission, interference: Sequence[float], harm: float
    ) -> Transmission:
        """`interference` is its quantiles, and `harm` is that of the lowest level."""
        if sent.joint:  # One station that stepped up would spoil the others' nulls.
            return at_power(sent, 1 / self._levels)
        assert bid.csi is not None
        margin = self._options.signal(sent, bid.csi) / self._thresholds[sent.user]
        expected = ExpectedInterference.of(interference)

        def value(level: int) -> float:
            success = expected.chance_within(level * margin - self._noise)
            worth = bid.schedule_weights[sent.user] * success
            return worth - self._price(bid, level) - level * harm

        return at_power(sent, max(range(1, self._levels + 1), key=value) / self._levels)

    def as_others_reckon(self, sent: Transmission) -> Transmission:
        """With the lowest level as unit power."""
        return at_power(sent, self._levels)

    def _price(self, bid: Bid, level: int) -> float:
        at_on_price = min(level, max(bid.battery, 1))
        grid_price: float = self._network.grid_price.item(self._station)
        return at_on_price * max(bid.on_price, 0) + (level - at_on_price) * grid_price
