"""A pattern that comes from outside a simulation, in place of the one its policy would pick."""

import numpy as np

from heliocell.control.interfaces import Pattern, PatternChooser, PolicyParts, Report
from heliocell.control.local_dtx import LocalDtx
from heliocell.control.messages import Bid
from heliocell.control.station.engine import StationEngine
from heliocell.control.station.sending.sender import Sender
from heliocell.model.network import Network


class GivenPattern:
    """Write `on` before a slot. The policy still picks the users, the beams and all the rest."""

    def __init__(self, station_count: int) -> None:
        self.on = np.zeros(station_count, np.bool_)

    def overrule_waiting(self, engines: list[StationEngine], policy: PolicyParts) -> None:
        """For both loops. A pattern alone leaves waiting and sleep to the policy."""

    def overrule_bsc(self, bsc: PatternChooser) -> PatternChooser:
        """For the cluster loop."""
        return _OverruledChooser(bsc, self)

    def overrule_stations(
        self, senders: list[Sender], policy: PolicyParts, network: Network
    ) -> None:
        """For the station loop. As under random DTX, only the user and the beam go by prices."""
        for b, sender in enumerate(senders):
            sender.is_pattern_fixed = True
            sender.dtx = _OverruledDtx(policy, network, b, self)


class _OverruledChooser:
    """The policy's own BSC part still runs, because agents learn with its tolls."""

    def __init__(self, bsc: PatternChooser, given: GivenPattern) -> None:
        self._bsc, self._given = bsc, given

    def choose(self, slot: int, report: Report) -> Pattern:
        return Pattern(self._given.on.copy(), self._bsc.choose(slot, report).toll)


class _OverruledDtx(LocalDtx):
    def __init__(
        self, policy: PolicyParts, network: Network, station: int, given: GivenPattern
    ) -> None:
        super().__init__(policy, network, station)
        self._given = given

    def wants_on(self, bid: Bid) -> bool:
        return bool(self._given.on[bid.station])
