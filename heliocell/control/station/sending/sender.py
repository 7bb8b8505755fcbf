"""The engine's sending part: it picks a user and a beam, and its link a rate and a power."""

import math
from collections.abc import Sequence

from heliocell.control.interfaces import Experience, PolicyParts, is_pattern_fixed
from heliocell.control.local_dtx import LocalDtx
from heliocell.control.messages import Bid, Grant, Prices, StationState, Transmission, Verdict
from heliocell.control.offers import Sent
from heliocell.control.prices import (
    guessed_interference,
    price_phases,
    prices_due_in,
    round_of,
)
from heliocell.control.rotation import Rotation
from heliocell.control.station.sending.options import Appraisal, PhasePrices
from heliocell.control.station.sending.station_link import Link
from heliocell.control.station.sending.usage import UsageMeter
from heliocell.model.network import Derived


class Sender:
    """By itself, it sends its best option if that is worth more than its harm and its on-price.

    Where the scenario or the policy fixes the patterns, they say whether it is on.
    """

    def __init__(self, policy: PolicyParts, link: Link) -> None:
        self._known, self.options = link.known, link.known.options
        self._network, self._station = link.known.network, link.known.station
        self.usage = UsageMeter(self._network, self._station)
        self.last: Sent | None = None  # if it meant to send in its last slot
        self._last_slot, self._are_acks_prompt = 0, False
        self._has_toll = False  # Its harm is the BSC's toll, and not by the prices.
        self._phases = price_phases(self._network)
        self._rotation = Rotation.of(self._network)
        self._first_guess = Derived(self._network, self._guess_prices)
        self._by_phase: list[PhasePrices] = []
        # The newest prices, while they are not yet due.
        self._waiting: tuple[Prices, list[PhasePrices]] | None = None
        self.adopt(policy, link)

    def adopt(self, policy: PolicyParts, link: Link) -> None:
        self.link, self.dtx = link, LocalDtx(policy, self._network, self._station)
        self.is_pattern_fixed = is_pattern_fixed(policy, self._network)
        self._values_best_user = policy.values_best_user

    def take(self, prices: Prices) -> None:
        """They hold from their round's due slot, until the next are due."""
        self._waiting = prices, self.options.by_phase(prices)

    def hear(self, state: StationState) -> None:
        if state.gains is not None:
            self._network.set_gains(self._station, state.gains)
        self._are_acks_prompt |= state.last_ack
        if self.last and self._are_acks_prompt and state.slot == self._last_slot + 1:
            self.last = self.last._replace(success=float(state.last_ack))

    def priced(self, bid: Bid, state: StationState) -> Bid:
        """The bid that takes this slot's channels and prices into account."""
        self._known.interference.hear(state.slot - 1, state.last_ack)
        return self.link.priced(bid, self._phase_prices(bid))

    def choose(self, bid: Bid, grant: Grant | None) -> Transmission | None:
        """What a CM has granted, or else its own choice; at the station's own rate and power."""
        sent = grant.transmission if grant else self._user_and_beam(bid)
        if sent is None or (bid.offer and not bid.offer.packet_worths[sent.user]):
            self.last = None
            return None
        sent, expected = self.link.adapt(bid, sent, self._phase_prices(bid), grant)
        self._has_toll = bool(grant and grant.tolls and not grant.by_prices)
        toll = grant.tolls[sent.user] if grant and self._has_toll else 0.0
        self.last, self._last_slot = expected._replace(harm=toll), bid.slot
        return sent

    def learn(self, seen: Experience) -> None:
        self._known.margins.hear(seen.served, seen.acked)

    def count(self, bid: Bid, sent: Transmission | None) -> None:
        """Count a slot toward the station's usage, whoever decided it."""
        if sent is None:
            self.usage.note_off(bid.slot)
            return
        prices, weight = self.prices_for(bid), self.weights(bid)[sent.user]
        effect = self.link.count(bid, sent, prices)
        self.usage.note_on(bid.slot, sent.user, weight, effect, prices)
        if self.last and not self._has_toll:
            self.last = self.last._replace(harm=effect.harm)

    def prices_for(self, bid: Bid) -> PhasePrices:
        """As the station's own ACKs have corrected them."""
        return self._known.interference.expected(self._phase_prices(bid), bid.in_turn)

    def weights(self, bid: Bid) -> Sequence[float]:
        """The scheduling weights, scaled so that the best is what the BSC takes the station for."""
        if self._values_best_user and bid.dtx_weights == bid.schedule_weights:
            return bid.schedule_weights
        highest = max(bid.schedule_weights)
        if highest <= 0:
            return bid.dtx_weights
        worth = max(bid.dtx_weights) if self._values_best_user else sum(bid.dtx_weights)
        scale = max(worth, 0) / highest
        return [weight * scale for weight in bid.schedule_weights]

    def net_worths(self, bid: Bid, tolls: Sequence[float]) -> list[float]:
        """What serving each user is worth on an average channel, less its toll."""
        terms = zip(self.weights(bid), self.dtx.usual_success(), tolls, strict=True)
        return [weight * chance - toll for weight, chance, toll in terms]

    def appraise(self, bid: Bid, option: Transmission) -> Appraisal:
        assert bid.csi is not None
        return self.options.appraise(option, bid.csi, self.prices_for(bid))

    def best_option(self, bid: Bid) -> Transmission | None:
        """Whether or not it is worth its price. None if no user has any weight."""
        assert bid.csi is not None
        weights = [(user, weight) for user, weight in enumerate(self.weights(bid)) if weight > 0]
        return self.options.best(weights, bid.csi, self.prices_for(bid), thresholds=bid.thresholds)

    def verdict(self, bid: Bid, sent: Transmission | None) -> Verdict:
        if (option := sent or self.best_option(bid)) is None:
            return Verdict(price=bid.on_price)
        effect = self.appraise(bid, option)
        worth, is_on = self.weights(bid)[option.user] * effect.success, sent is not None
        return Verdict(is_on, option.user, effect.success, worth, bid.on_price, effect.harm)

    def _user_and_beam(self, bid: Bid) -> Transmission | None:
        if bid.is_holding:
            return None
        min_value = max(bid.on_price, 0.0)
        if self.is_pattern_fixed:
            has_turn = self._rotation is None or self._rotation.pattern(bid.slot)[bid.station]
            if not (has_turn and self.dtx.wants_on(bid)):
                return None
            min_value = -math.inf
        assert bid.csi is not None
        weights, prices = enumerate(self.weights(bid)), self.prices_for(bid)
        return self.options.best(weights, bid.csi, prices, min_value, bid.thresholds)

    def _phase_prices(self, bid: Bid) -> PhasePrices:
        if self._waiting:
            prices, by_phase = self._waiting
            if prices.run != bid.run or bid.slot >= prices_due_in(round_of(prices.slot)):
                self._by_phase, self._waiting = by_phase, None
        return self._by_phase[self._phases.of(bid.slot)] if self._by_phase else self._first_guess()

    def _guess_prices(self) -> PhasePrices:
        """Until prices come: the others are on at random, and have nothing to lose."""
        return PhasePrices(guessed_interference(self._network, self._station).tolist(), [], 0.0)
