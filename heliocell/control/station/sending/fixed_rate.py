"""The paper's link: one packet in a slot, at full power."""

from operator import truediv

from heliocell.control.messages import Bid, Grant, Transmission
from heliocell.control.offers import Sent
from heliocell.control.station.sending.options import Appraisal, PhasePrices
from heliocell.control.station.sending.station_link import Link


class FixedRate(Link):
    has_table_of_bids = True

    def priced(self, bid: Bid, prices: PhasePrices) -> Bid:
        if not any(self._margins.db):
            return bid
        thresholds = map(truediv, self._options.thresholds, self._margins.signal_factors)
        return bid._replace(thresholds=list(thresholds))

    def adapt(
        self, bid: Bid, sent: Transmission, prices: PhasePrices, grant: Grant | None
    ) -> tuple[Transmission, Sent]:
        return sent, Sent(sent.user)

    def count(self, bid: Bid, sent: Transmission, prices: PhasePrices) -> Appraisal:
        effect = super().count(bid, sent, prices)
        self._margins.note_sent(sent.user, effect.success)
        return effect
