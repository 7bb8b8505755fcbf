"""Link adaptation: the MCS and the power level that get the most from one transmission.

value = worth of the packets · P(the SINR is enough for the MCS) - price of the energy
"""

from itertools import compress
from math import inf
from typing import NamedTuple

from heliocell.control.messages import Bid, Grant, Transmission
from heliocell.control.offers import Sent
from heliocell.control.prices import LEVELS, chance_within
from heliocell.control.station.sending.acks import Attempt
from heliocell.control.station.sending.neighbours_signals import NeighboursSignals
from heliocell.control.station.sending.options import PhasePrices
from heliocell.control.station.sending.station_link import Link, LinkKnowledge
from heliocell.control.station.sending.transmissions import ExpectedInterference, at_power


class _Terms(NamedTuple):
    """An `Offer`'s, for one user. The defaults ask for the most packets, at any cost in energy."""

    packet_worth: float = 1.0
    clearing_worth: float = 0.0
    load_price: float = 0.0
    queue: float = inf


class _Choice(NamedTuple):
    value: float
    weight: float  # the value over the chance of success
    mcs: int
    power: float  # as a share of full power
    filled: float  # share of the slot
    success: float = 0.0


_NO_INTERFERENCE = ExpectedInterference(0.0, [0.0] * len(LEVELS))


class LinkAdaptation(Link):
    def __init__(self, known: LinkKnowledge, bids_to_bsc: bool) -> None:
        """If it `bids_to_bsc`, its weights leave the interference for the BSC to allow for."""
        super().__init__(known)
        network, self._bids_to_bsc = known.network, bids_to_bsc
        users, levels = network.users_of(known.station), network.radio.power_levels
        self._mcs_tables = [network.mcs_table_of(k) for k in range(users.start, users.stop)]
        self._lower_powers = [level / levels for level in range(levels - 1, 0, -1)]
        self._signals = NeighboursSignals(network, known.station)
        self._least_fill = network.power_states[known.station].least_fill

    def priced(self, bid: Bid, prices: PhasePrices) -> Bid:
        """For each user's best MCS, on a matched beam at full power."""
        assert bid.csi is not None
        wanted = bid.offer.packet_worths if bid.offer else bid.schedule_weights
        weights, thresholds = [0.0] * len(wanted), [each.thresholds[0] for each in self._mcs_tables]
        for user in compress(range(len(wanted)), wanted):
            signal, terms = self._options.matched_signal(user, bid.csi), _terms(bid, user)
            best = self._best_mcs(user, terms, signal, 1, self._interference(user, bid, prices))
            threshold = self._mcs_tables[user].thresholds[best.mcs - 1]
            thresholds[user] = threshold / self._margins.signal_factors[user]
            if not best.success:
                self._margins.note_no_mcs(user)
            if bid.offer and self._bids_to_bsc:
                best = self._best_mcs(user, terms, signal, 1, _NO_INTERFERENCE)
            weights[user] = best.weight
        if bid.offer is None:  # The policy's own weights stand.
            return bid._replace(thresholds=thresholds)
        return bid._replace(
            on_price=bid.offer.on_price,
            dtx_weights=weights,
            schedule_weights=weights,
            thresholds=thresholds,
        )

    def adapt(
        self, bid: Bid, sent: Transmission, prices: PhasePrices, grant: Grant | None
    ) -> tuple[Transmission, Sent]:
        assert bid.csi is not None
        user, terms = sent.user, _terms(bid, sent.user)
        signal = grant.joint_signal if grant and sent.joint else self._options.signal(sent, bid.csi)
        if grant and grant.interference:
            certain, quantiles = ExpectedInterference.of(grant.interference)
            interference = ExpectedInterference(
                certain + self._signals.at(bid.slot, user), quantiles
            )
        else:
            interference = self._interference(user, bid, prices)
        best = self._best_mcs(user, terms, signal, 1.0, interference)
        # Joint beams hold only at the powers that their CM gave them.
        for power in self._lower_powers if terms.load_price and not sent.joint else ():
            lower = self._best_mcs(user, terms, signal, power, interference)
            # A signal so weak that it carries nothing would otherwise be the cheapest.
            if lower.weight and lower.value > best.value:
                best = lower
        room = best.power * signal / self._mcs_tables[user].thresholds[best.mcs - 1] - 1
        if room > 0 and not grant:
            success = chance_within(prices.interference[user], room)
            self.known.interference.attempt = Attempt(bid.slot, user, bid.in_turn, room, success)
        self._margins.note_sent(user, best.success)
        packets = self._mcs_tables[user].packets[best.mcs - 1]
        expected = Sent(user, best.power * best.filled, packets, best.success)
        return at_power(sent, best.power)._replace(mcs=best.mcs), expected

    def _interference(self, user: int, bid: Bid, prices: PhasePrices) -> ExpectedInterference:
        known = self.known.interference
        expected = known.expected(prices, bid.in_turn)
        certain = known.floors[user] + self._signals.at(bid.slot, user)
        return ExpectedInterference(certain, expected.interference[user])

    def _best_mcs(
        self,
        user: int,
        terms: _Terms,
        signal: float,
        power: float,
        interference: ExpectedInterference,
    ) -> _Choice:
        """`signal` is at full power."""
        packet_worth, clearing_worth, load_price, queue = terms
        (certain, quantiles), least_fill = interference, self._least_fill
        received = power * (signal * self._margins.signal_factors[user])
        best = -inf, 0, 0.0, 0.0
        for mcs, (threshold, packets) in enumerate(zip(*self._mcs_tables[user]), 1):
            if not (chance := chance_within(quantiles, received / threshold - 1 - certain)):
                break
            filled = queue / packets if queue < packets else 1
            worth = packet_worth * filled * packets + clearing_worth * (packets >= queue)
            price = load_price * power * (filled if filled > least_fill else least_fill)
            if (value := chance * worth - price) > best[0]:
                best = value, mcs, filled, chance
        value, mcs, filled, chance = best
        if not mcs:
            return _Choice(-load_price, 0.0, 1, power, 1.0)
        return _Choice(value, max(value / chance, 0), mcs, power, filled, chance)


def _terms(bid: Bid, user: int) -> _Terms:
    if (offer := bid.offer) is None:
        return _Terms()
    worths = offer.packet_worths[user], offer.clearing_worths[user]
    return _Terms(*worths, offer.load_price, bid.queues[user])
