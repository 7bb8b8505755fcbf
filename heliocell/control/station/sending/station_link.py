"""How a transmission gets its rate and its power: the interface, and what each way goes by."""

from abc import ABC, abstractmethod

from heliocell.control.messages import Bid, Grant, Transmission
from heliocell.control.offers import Sent
from heliocell.control.station.sending.acks import PricedInterference
from heliocell.control.station.sending.margins import Margins
from heliocell.control.station.sending.options import Appraisal, PhasePrices, StationOptions
from heliocell.model.network import Network


class LinkKnowledge:
    """What a station knows of its users' links. It outlasts a change of policy."""

    def __init__(
        self, network: Network, station: int, margins: Margins, interference: PricedInterference
    ) -> None:
        self.network, self.station = network, station
        self.options = StationOptions(network, station)
        self.margins, self.interference = margins, interference


class Link(ABC):
    # For inspection: whether a bid follows from the battery and the queues alone.
    has_table_of_bids = False

    def __init__(self, known: LinkKnowledge) -> None:
        self.known, self._options, self._margins = known, known.options, known.margins

    @abstractmethod
    def priced(self, bid: Bid, prices: PhasePrices) -> Bid:
        """The bid with the `thresholds` that its users must reach, and weights to suit them."""

    @abstractmethod
    def adapt(
        self, bid: Bid, sent: Transmission, prices: PhasePrices, grant: Grant | None
    ) -> tuple[Transmission, Sent]:
        """`sent` with its rate and power, and what is expected of it.

        A CM's `grant` may say what the user will receive. Otherwise it goes by the `prices`.
        """

    def count(self, bid: Bid, sent: Transmission, prices: PhasePrices) -> Appraisal:
        """Take note of a transmission. Returns it as the station's usage is to show it."""
        assert bid.csi is not None
        return self._options.appraise(sent, bid.csi, prices)
