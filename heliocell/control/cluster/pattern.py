"""Which stations a CM takes to be on in real time, when the BSC's pattern is late or missing."""

from heliocell.control.held_pattern import HeldPattern
from heliocell.control.interfaces import PolicyParts, Report
from heliocell.control.local_dtx import LocalDtx
from heliocell.control.messages import Announcement, Bid
from heliocell.model.network import Network
from heliocell.support.arrays import Bools


class ClusterPattern:
    """Each method is given this slot's bids, and returns a new pattern of the whole network."""

    def __init__(self, policy: PolicyParts, network: Network, cluster: int) -> None:
        self._has_random_dtx = policy.has_random_dtx
        self._is_held = network.control.dtx_period > 1
        self._own_chooser = HeldPattern(policy.bsc(network), network.control.dtx_period)
        self._outside = network.cluster_of != cluster
        self._dtx = {b: LocalDtx(policy, network, b) for b in network.members[cluster].tolist()}

    def corrected(self, announcement: Announcement, bids: list[Bid]) -> Bools:
        """The BSC's pattern, mended wherever the BSC did not know a station's present bid."""
        on = announcement.on.copy()
        if not self._has_random_dtx:
            for bid in bids:
                on[bid.station] = self._is_on(announcement, bid)
        return on

    def without_bsc(self, slot: int, report: Report) -> Bools:
        """The policy's own BSC part, on this cluster's bids. Other clusters count as all on."""
        on: Bools = self._own_chooser.choose(slot, report).on | self._outside
        return on

    def in_rotation(self, rotation: Bools, bids: list[Bid]) -> Bools:
        """The rotation's pattern, less the stations that have no use for their turn."""
        on = rotation.copy()
        for bid in bids:
            on[bid.station] = on[bid.station] and self._dtx[bid.station].wants_on(bid)
        return on

    def _is_on(self, announcement: Announcement, bid: Bid) -> bool:
        b, dtx = bid.station, self._dtx[bid.station]
        if _is_flagged(announcement.unheard, b):
            return dtx.wants_on(bid)
        was_on = bool(announcement.on[b])
        was_late = _is_flagged(announcement.bid_is_late, b)
        answers_this_bid = announcement.slot == bid.slot and not was_late
        if answers_this_bid or self._is_held or announcement.idle is None:
            return was_on
        if was_on:  # It may since have sent all that it had.
            return dtx.gains_alone(bid)
        # If it was off to spare a neighbour, it stays off. If it had nothing to send, it may now.
        return bool(announcement.idle[b]) and dtx.gains_as_usual(bid)


def _is_flagged(flags: Bools | None, station: int) -> bool:
    return flags is not None and bool(flags[station])
