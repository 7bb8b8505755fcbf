"""`cell`'s choice of a power level in the paper's units, where level n uses n of them.

Its tables, and the tiers above, take every station to send at the lowest level and pay one unit.
So only the agent's last step knows of the others. It picks the level with the most

    weight · P(the packet gets through) - price of n units - n · harm to others
"""

from heliocell.control.messages import Bid, Grant, Transmission
from heliocell.control.offers import Sent
from heliocell.control.station.sending.fixed_rate import FixedRate
from heliocell.control.station.sending.options import Appraisal, PhasePrices
from heliocell.control.station.sending.transmissions import ExpectedInterference, at_power


class PowerSteps(FixedRate):
    def adapt(
        self, bid: Bid, sent: Transmission, prices: PhasePrices, grant: Grant | None
    ) -> tuple[Transmission, Sent]:
        # With joint beams, one station that stepped up would spoil the others' nulls.
        level = 1 if sent.joint else self._best_level(bid, sent, prices, grant)
        power = level / self.known.network.radio.power_levels
        return at_power(sent, power), Sent(sent.user, load=power)

    def count(self, bid: Bid, sent: Transmission, prices: PhasePrices) -> Appraisal:
        """The others reckon with the lowest level as unit power."""
        return super().count(bid, at_power(sent, self.known.network.radio.power_levels), prices)

    def _best_level(
        self, bid: Bid, sent: Transmission, prices: PhasePrices, grant: Grant | None
    ) -> int:
        assert bid.csi is not None
        network, options, user = self.known.network, self._options, sent.user
        if grant and grant.interference:
            quantiles, harm = grant.interference, grant.tolls[user]
        else:
            quantiles = prices.interference[user]
            harm = options.appraise(sent, bid.csi, prices).harm
        expected, levels = ExpectedInterference.of(quantiles), network.radio.power_levels
        margin = options.signal(sent, bid.csi) / options.thresholds[user]
        # It is 1, unless the run began with a policy that reckons at full power.
        noise = levels * network.power_share

        def value(level: int) -> float:
            worth = bid.schedule_weights[user] * expected.chance_within(level * margin - noise)
            return worth - self._price(bid, level) - level * harm

        return max(range(1, levels + 1), key=value)

    def _price(self, bid: Bid, level: int) -> float:
        at_on_price = min(level, max(bid.battery, 1))
        grid_price: float = self.known.network.grid_price.item(bid.station)
        return at_on_price * max(bid.on_price, 0) + (level - at_on_price) * grid_price
