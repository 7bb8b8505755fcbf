"""The rules of a network that never lets a packet wait."""

from heliocell.control.offers import Offer, Situation
from heliocell.control.station.value.waiting import WaitingRule
from heliocell.model.commands import AWAKE, STAY_ACTIVE

# Against a packet's worth of 1 or more, so power is lowered only where that loses next to nothing.
_LOAD_PRICE = 0.1


class AtOnce(WaitingRule):
    """It sends whatever is queued, and is idle between."""

    rest = AWAKE

    def offer(self, now: Situation) -> Offer:
        if now.sleep_depth != AWAKE:
            return self.holding(now, self.rest)
        worths = list(map(float, now.queues))
        return Offer(worths, [0.0] * len(worths), _LOAD_PRICE, self.rest)


class AlwaysOn(AtOnce):
    """It sends whatever is queued, and never powers down."""

    rest = STAY_ACTIVE
