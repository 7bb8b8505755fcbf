"""Sending and sleep that come from outside a simulation, in place of its policy's own waiting."""

import numpy as np

from heliocell.control.interfaces import PolicyParts
from heliocell.control.messages import Bid, Grant, StationState, Transmission
from heliocell.control.offers import Offer
from heliocell.control.station.engine import StationEngine
from heliocell.control.station.sending.sender import Sender
from heliocell.control.station.sending.station_link import Link
from heliocell.control.station.value.waiting import SLIGHT_LOAD_PRICE
from heliocell.emulation.given_pattern import GivenPattern
from heliocell.model.commands import AWAKE


class GivenSleep(GivenPattern):
    """Write `sends` and `depth` before a slot. `on` then follows: those that can send as told."""

    def __init__(self, station_count: int) -> None:
        super().__init__(station_count)
        self.sends = np.zeros(station_count, np.bool_)
        self.depth = np.full(station_count, AWAKE)

    def overrule_waiting(self, engines: list[StationEngine], policy: PolicyParts) -> None:
        for engine in engines:
            engine.sending = _ObedientSender(policy, engine.sending.link, self)


class _ObedientSender(Sender):
    """The policy has made its offer by now, so it keeps count of the traffic as in any run."""

    def __init__(self, policy: PolicyParts, link: Link, given: GivenSleep) -> None:
        super().__init__(policy, link)
        self._given = given

    def priced(self, bid: Bid, state: StationState) -> Bid:
        given, b = self._given, bid.station
        given.on[b] = given.sends[b] and state.sleep_depth == AWAKE and any(bid.queues)
        offer = _to_send(bid) if given.on[b] else _to_rest(bid, given.depth.item(b))
        return super().priced(bid._replace(offer=offer), state)

    def choose(self, bid: Bid, grant: Grant | None) -> Transmission | None:
        """To spare its neighbours, a station or its CM may pick a user with nothing to get."""
        sent = super().choose(bid, grant)
        if sent or not self._given.on[bid.station]:
            return sent
        assert bid.csi is not None
        worths = bid.offer.packet_worths if bid.offer else bid.queues
        option = self.best_option(bid) or self.options.matched(int(np.argmax(worths)), bid.csi)
        grant = Grant(bid.run, bid.slot, transmission=option, tolls=(), pattern=self._given.on)
        return super().choose(bid, grant)


def _to_send(bid: Bid) -> Offer | None:
    """The policy's own terms. If it meant to wait it has none, and a longer queue is worth more."""
    if bid.offer and bid.is_holding:
        worths = list(map(float, bid.queues))
        return _to_rest(bid, AWAKE)._replace(packet_worths=worths, load_price=SLIGHT_LOAD_PRICE)
    return bid.offer and bid.offer._replace(rest=AWAKE)


def _to_rest(bid: Bid, depth: int) -> Offer:
    nothing = [0.0] * len(bid.queues)
    offer = bid.offer or Offer(packet_worths=nothing, clearing_worths=nothing, load_price=0.0)
    return offer._replace(packet_worths=nothing, clearing_worths=nothing, rest=depth)
