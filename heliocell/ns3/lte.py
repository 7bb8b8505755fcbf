"""ns-3's LTE network, one TTI at a time."""

from bisect import bisect_right
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import chain
from math import log10
from typing import NamedTuple

from heliocell.model.network import Network
from heliocell.ns3.process import Ns3Process
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.radio import LTE_RESOURCE_BLOCKS

# For CQI 1 to 15, the SINR at which ns-3 loses a tenth of the blocks.
TENTH_LOST_AT_DB = (
    -6.9, -5.7, -3.3, -1.3, 0.7, 3.4, 4.5, 6.7, 8.4, 10.3, 12.1, 14.2, 16.0, 17.9, 19.8,
)  # fmt: skip

TtiCommand = tuple[int, int]  # a user or NOBODY, and a CQI
LinkGain = tuple[int, int, float]  # a user, a station, and the received power over the noise


class Tti(NamedTuple):
    """What happened in one. The blocks are those that were commanded in the one before."""

    admitted: list[int]  # [K] of the packets that arrived
    waiting: list[float]  # [K] packets not yet sent, or awaiting retransmission
    delivered: list[tuple[int, int]]  # a user, and the number of one of its admitted packets
    blocks: list[tuple[int, bool, int]]  # a user, whether it is sent again, and resource blocks
    sinrs: list[tuple[int, float]]  # a user, and what it received
    feedback: list[tuple[int, bool]]  # a user, and whether a station has now heard an ACK from it


class LteNetwork:
    """At the paper's one rate, a user has the CQI of its threshold, and a packet fills a block."""

    def __init__(
        self,
        scenario: Scenario,
        network: Network,
        cleanup: ExitStack,
        proportional_fair: bool = False,
    ) -> None:
        """The `proportional_fair` scheduler is ns-3's own, and ignores the commands."""
        self.threshold_cqis = [_cqi_for(scenario, each) for each in network.threshold.tolist()]
        self._process = Ns3Process(scenario.run.timeout_s, cleanup)
        resource_blocks = LTE_RESOURCE_BLOCKS[network.radio.bandwidth_mhz]
        band = resource_blocks, network.seed % 2**31, int(proportional_fair)
        self.largest_packet_bytes: list[int] = self._process.ask(band)  # by CQI, from 1
        self.packet_bytes = [
            scenario.traffic.packet_bytes
            if network.mcs_table
            else self.largest_packet_bytes[cqi - 1]
            for cqi in self.threshold_cqis
        ]
        users = zip(network.station_of.tolist(), self.packet_bytes, strict=True)
        self._process.ask(
            [network.station_count, network.user_count, network.buffer, *chain(*users)]
        )

    def step(
        self, commands: Sequence[TtiCommand], gains: Sequence[LinkGain], arrivals: Sequence[int]
    ) -> Tti:
        return Tti(**self._process.ask([*chain(*commands), len(gains), *chain(*gains), *arrivals]))


def _cqi_for(scenario: Scenario, threshold: float) -> int:
    db, lowest, highest = 10 * log10(threshold), TENTH_LOST_AT_DB[0], TENTH_LOST_AT_DB[-1] + 2
    if not (scenario.radio.rates or lowest <= db <= highest):
        raise scenario.error(
            "radio.sinr_threshold",
            f"is {db:.1f} dB for some user, and ns-3's CQIs span {lowest} to {highest:.1f} dB.",
        )
    return max(bisect_right(TENTH_LOST_AT_DB, db), 1)
