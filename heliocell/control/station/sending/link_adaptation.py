"""Link adaptation: the rung and the power level that get the most from one transmission.

value = worth of the packets · P(the SINR reaches the rung) - price of the energy
"""

from typing import NamedTuple

from heliocell.control.messages import Bid, Grant, Transmission
from heliocell.control.offers import Offer
from heliocell.control.prices import LEVELS, chance_within
from heliocell.control.station.sending.acks import AckMemory, Attempt
from heliocell.control.station.sending.margins import Margins
from heliocell.control.station.sending.options import PhasePrices, StationOptions
from heliocell.control.station.sending.transmissions import ExpectedInterference, at_power
from heliocell.model.network import Network


class _Choice(NamedTuple):
    value: float
    weight: float  # the value over the chance of success
    rung: int
    power: float  # as a share of full power
    filled: float  # share of the slot
    success: float = 0.0


_NO_INTERFERENCE = ExpectedInterference(0.0, [0.0] * len(LEVELS))


class LinkAdaptation:
    """A policy that makes no `Offer` gets full power, and the rung with most expected packets."""

    def __init__(
        self, network: Network, station: int, options: StationOptions, margins: Margins
    ) -> None:
        users, levels = network.users_of(station), network.radio.power_levels
        self._ladders = [network.ladder_of(k) for k in range(users.start, users.stop)]
        self._powers = [level / levels for level in range(levels, 0, -1)]  # The first wins a tie.
        self._options, self._bids_to_bsc = options, network.control.loop == "cluster"
        self._pays_for_whole_slots = not network.draws
        self.acks, self._margins = AckMemory(len(self._ladders)), margins
        self._heeds_acks = network.stations_send_in_batches  # If not, the prices are right.
        self.last_user: int | None = None  # These two are for the next `Situation`.
        self.last_load = 0.0

    def expected(self, prices: PhasePrices, offer: Offer | None) -> PhasePrices:
        if not self._heeds_acks:
            return prices
        return self.acks.quieter(prices, in_turn=offer is not None and offer.in_turn)

    def priced(self, bid: Bid, prices: PhasePrices) -> Bid:
        """The bid for each user's best rung, on a matched beam at full power."""
        assert bid.csi is not None
        offer = bid.offer
        wanted = offer.packet_worths if offer else bid.schedule_weights
        weights, thresholds = [0.0] * len(wanted), [each.thresholds[0] for each in self._ladders]
        signals = self._options.matched_signals(bid.csi) if any(wanted) else []
        for user, signal in enumerate(signals):
            if wanted[user]:
                best = self._best_rung(
                    user, bid, signal, 1, self._interference(user, prices, offer)
                )
                threshold = self._ladders[user].thresholds[best.rung - 1]
                thresholds[user] = threshold / self._margins.signal_factor(user)
                if not best.success:
                    self._margins.note_no_rung(user)
                if offer and self._bids_to_bsc:  # The BSC allows for the interference itself.
                    best = self._best_rung(user, bid, signal, 1, _NO_INTERFERENCE)
                weights[user] = best.weight
        if offer is None:
            return bid._replace(thresholds=thresholds)
        return bid._replace(
            on_price=0.0, dtx_weights=weights, schedule_weights=weights, thresholds=thresholds
        )

    def sized(
        self, bid: Bid, sent: Transmission | None, prices: PhasePrices, grant: Grant | None
    ) -> Transmission | None:
        """`sent`, with its rung and power. A CM's `grant` says what the user will receive."""
        offer, self.last_user = bid.offer, None
        if sent is None or (offer and not offer.packet_worths[sent.user]):
            return None
        assert bid.csi is not None
        user, signal = sent.user, self._options.signal(sent, bid.csi)
        if grant and sent.joint:
            signal = grant.joint_signal
        if grant and grant.interference:
            interference = ExpectedInterference.of(grant.interference)
        else:
            interference = self._interference(user, prices, offer)
        # Joint beams hold only at the powers that their CM gave them.
        at_full, *lower = (
            self._best_rung(user, bid, signal, power, interference)
            for power in (self._powers if offer and not sent.joint else [1.0])
        )
        # A signal so weak that it carries nothing would otherwise be the cheapest.
        best = max([at_full, *(each for each in lower if each.weight)], key=lambda c: c.value)
        room = best.power * signal / self._ladders[user].thresholds[best.rung - 1] - 1
        if room > 0 and self._heeds_acks and not grant:
            in_turn = bool(offer and offer.in_turn)
            success = chance_within(prices.interference[user], room)
            self.acks.attempt = Attempt(bid.slot, user, in_turn, room, success)
        self._margins.note_sent(user, best.success)
        self.last_user, self.last_load = user, best.power * best.filled
        return at_power(sent, best.power)._replace(rung=best.rung)

    def _interference(
        self, user: int, prices: PhasePrices, offer: Offer | None
    ) -> ExpectedInterference:
        return ExpectedInterference(
            self.acks.floors[user], self.expected(prices, offer).interference[user]
        )

    def _best_rung(
        self,
        user: int,
        bid: Bid,
        signal: float,
        power: float,
        interference: ExpectedInterference,
    ) -> _Choice:
        """`signal` is at full power."""
        offer, best, signal = bid.offer, None, signal * self._margins.signal_factor(user)
        for rung, (threshold, packets) in enumerate(zip(*self._ladders[user], strict=True), 1):
            if not (chance := interference.chance_within(power * signal / threshold - 1)):
                break
            worth, price, filled = packets, 0.0, 1.0
            if offer:
                queue = bid.queues[user]
                filled = min(queue / packets, 1)
                worth = offer.packet_worths[user] * filled * packets
                worth += offer.clearing_worths[user] * (packets >= queue)
                price = offer.load_price * power * (1 if self._pays_for_whole_slots else filled)
            value = chance * worth - price
            if best is None or value > best.value:
                best = _Choice(value, max(value / chance, 0), rung, power, filled, chance)
        return best or _Choice(-offer.load_price if offer else 0.0, 0.0, 1, power, 1.0)
