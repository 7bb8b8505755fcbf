"""A station's own decision: all of the station loop, and the cluster loop's fallback."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heliocell.control.interfaces import Agent, PolicyParts, is_pattern_fixed, steps_its_power
from heliocell.control.local_dtx import LocalDtx
from heliocell.control.messages import Bid, Grant, Prices, Transmission, Usage, Verdict
from heliocell.control.offers import Situation
from heliocell.control.prices import (
    PHASES,
    UNKNOWN_ACTIVITY,
    interference_quantiles,
    prices_due_in,
    round_of,
)
from heliocell.control.rotation import Rotation
from heliocell.control.station.sending.link_adaptation import LinkAdaptation
from heliocell.control.station.sending.margins import Margins
from heliocell.control.station.sending.options import Appraisal, PhasePrices, StationOptions
from heliocell.control.station.sending.power_steps import PowerSteps
from heliocell.control.station.sending.usage import UsageMeter
from heliocell.model.network import Derived, Network


class RadioNews(NamedTuple):
    """The part of a `StationState` that an offer depends on."""

    queues: Sequence[int]
    arrivals: Sequence[int]
    sleep_depth: int
    last_ack: bool


class Sender:
    """Sends the station's best option, if that is worth more than its harm and its on-price.

    Where the scenario or the policy fixes the patterns, they say whether it is on.
    """

    def __init__(self, policy: PolicyParts, network: Network, station: int) -> None:
        self.meter, self.options = UsageMeter(network, station), StationOptions(network, station)
        self._network, self._station = network, station
        self._thresholds: list[float] = network.threshold[network.users_of(station)].tolist()
        rungs = len(network.ladder.packets) if network.ladder else 1
        self.margins = Margins(len(self._thresholds), rungs)
        self._has_margins = network.needs_margins
        self.link: LinkAdaptation | None = None
        if network.is_beyond_the_paper:
            self.link = LinkAdaptation(network, station, self.options, self.margins)
        self._rotation = Rotation.of(network)
        self._first_guess = Derived(network, self._guess_prices)
        self._by_phase: list[PhasePrices] = []
        # The newest prices, while they are not yet due.
        self._waiting: tuple[Prices, list[PhasePrices]] | None = None
        self.adopt(policy)

    def adopt(self, policy: PolicyParts) -> None:
        self.dtx = LocalDtx(policy, self._network, self._station)
        self.is_pattern_fixed = is_pattern_fixed(policy, self._network)
        self._values_best_user = policy.values_best_user
        self._steps: PowerSteps | None = None
        if steps_its_power(policy, self._network):
            self._steps = PowerSteps(self._network, self._station, self.options)

    def take(self, prices: Prices) -> None:
        """They hold from their round's due slot, until the next are due."""
        self._waiting = prices, self.options.by_phase(prices)

    def prices_for(self, bid: Bid) -> PhasePrices:
        prices = self._phase_prices(bid)
        return self.link.expected(prices, bid.offer) if self.link else prices

    def _phase_prices(self, bid: Bid) -> PhasePrices:
        if self._waiting:
            prices, by_phase = self._waiting
            if prices.run != bid.run or bid.slot >= prices_due_in(round_of(prices.slot)):
                self._by_phase, self._waiting = by_phase, None
        return self._by_phase[bid.slot % PHASES] if self._by_phase else self._first_guess()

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

    def with_offer(self, bid: Bid, agent: Agent, news: RadioNews) -> Bid:
        """Beyond the paper, the bid that takes this slot's rates into account."""
        link = self.link
        assert link is not None
        link.acks.hear(bid.slot - 1, news.last_ack)
        seen = news.queues, news.arrivals, news.sleep_depth
        now = Situation(bid.slot, bid.battery, *seen, link.last_user, link.last_load)
        offer = agent.offer(self._station - agent.cells.stations.start, now)
        return link.priced(bid._replace(offer=offer, queues=news.queues), self._phase_prices(bid))

    def granted(self, bid: Bid, grant: Grant) -> Transmission | None:
        """What a CM has chosen, at the station's own rate and power."""
        return self._sized(bid, grant.transmission, grant)

    def decide(self, bid: Bid) -> Transmission | None:
        is_holding = bid.offer and not any(bid.offer.packet_worths)
        return self._sized(bid, None if is_holding else self._user_and_beam(bid))

    def stay_off(self) -> None:
        """The link must hear of a slot without a transmission too."""
        if self.link:
            self.link.last_user = None

    def hear(self, heard: Sequence[bool], acked: Sequence[bool]) -> None:
        """One slot's ACKs, by user."""
        if self._has_margins:
            self.margins.hear(heard, acked)

    def _sized(
        self, bid: Bid, sent: Transmission | None, grant: Grant | None = None
    ) -> Transmission | None:
        """The last step of any decision. Without a CM's figures, it goes by the prices."""
        if self.link:
            return self.link.sized(bid, sent, self._phase_prices(bid), grant)
        if not (self._steps and sent):
            return sent
        if grant and grant.interference:
            return self._steps.at_best_level(bid, sent, grant.interference, grant.tolls[sent.user])
        by_prices, harm = self._phase_prices(bid).interference, self.appraise(bid, sent).harm
        return self._steps.at_best_level(bid, sent, by_prices[sent.user], harm)

    def _user_and_beam(self, bid: Bid) -> Transmission | None:
        min_value = max(bid.on_price, 0.0)
        if self.is_pattern_fixed:
            has_turn = self._rotation is None or self._rotation.pattern(bid.slot)[bid.station]
            if not (has_turn and self.dtx.wants_on(bid)):
                return None
            min_value = -math.inf
        assert bid.csi is not None
        weights, prices = enumerate(self.weights(bid)), self.prices_for(bid)
        return self.options.best(weights, bid.csi, prices, min_value, self.thresholds_for(bid))

    def thresholds_for(self, bid: Bid) -> Sequence[float]:
        """The SINR that each user is taken to need."""
        if self._has_margins and not self.link:
            return [each / self.margins.signal_factor(k) for k, each in enumerate(self._thresholds)]
        return bid.thresholds or self._thresholds

    def note(self, bid: Bid, sent: Transmission | None) -> None:
        """Count a slot toward the station's usage, whoever decided it."""
        if sent is None:
            self.meter.note_off(bid.slot)
            return
        if self._steps:
            sent = self._steps.as_others_reckon(sent)
        weight, effect = self.weights(bid)[sent.user], self.appraise(bid, sent)
        if self._has_margins and not self.link:
            self.margins.note_sent(sent.user, effect.success)
        self.meter.note_on(bid.slot, sent.user, weight, effect, self.prices_for(bid))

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

    def usage(self, bid: Bid, sent: Transmission | None) -> Usage:
        """This round's report, made in the slot of `bid`."""
        return self.meter.report(bid.run, bid.slot, bid.deadline_ms, self.verdict(bid, sent))

    def _guess_prices(self) -> PhasePrices:
        """Until prices come: the others are on at random, and have nothing to lose."""
        gain = self._network.gains_at(self._station).copy()
        gain[:, self._station] = 0
        activity = np.full(self._network.station_count, UNKNOWN_ACTIVITY)
        return PhasePrices(interference_quantiles(gain, activity).tolist(), [], 0.0)
