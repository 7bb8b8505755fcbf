"""The modulation and coding schemes. All that an MCS carries arrives if the SINR reaches its own.

A radio's messages call an MCS a `rung`.
"""

from bisect import bisect_right
from typing import NamedTuple, Self

from heliocell.scenario.schema import Scenario

# For CQI 1 to 15: the bits in a symbol (3GPP TS 38.214, table 5.2.2.1-2), and the usual SINR.
_LTE_BITS = (
    0.1523, 0.2344, 0.3770, 0.6016, 0.8770, 1.1758, 1.4766, 1.9141,
    2.4063, 2.7305, 3.3223, 3.9023, 4.5234, 5.1152, 5.5547,
)  # fmt: skip
_LTE_SINR_DB = (-6.7, -4.7, -2.3, 0.2, 2.4, 4.3, 5.9, 8.1, 10.3, 11.7, 14.1, 16.3, 18.7, 21.0, 22.7)
# Five resource blocks. Of each one's 12 subcarriers by 14 symbols, the control region takes three
# symbols and reference signals 12 more places. That brings the rates near to ns-3's real blocks.
_LTE_SYMBOLS_PER_MS_AND_MHZ = 5 * (12 * 11 - 12)


class McsTable(NamedTuple):
    """They are numbered from 1, so MCS n is at index n - 1."""

    thresholds: tuple[float, ...]  # linear SINR, rising
    packets: tuple[float, ...]  # in a slot

    @classmethod
    def of(cls, scenario: Scenario) -> Self | None:
        radio = scenario.radio
        if radio.rates is None:
            return None
        if radio.rates == "lte":
            symbols = _LTE_SYMBOLS_PER_MS_AND_MHZ * radio.slot_ms * radio.bandwidth_mhz
            if radio.cell_mbps:
                symbols = 1000 * radio.cell_mbps * radio.slot_ms / _LTE_BITS[-1]
            packets = [symbols * bits / (8 * scenario.traffic.packet_bytes) for bits in _LTE_BITS]
            rates = list(zip(_LTE_SINR_DB, packets, strict=True))
        else:
            rates = [(mcs.sinr_db, mcs.packets) for mcs in radio.rates]
        return cls(tuple(10 ** (db / 10) for db, _ in rates), tuple(count for _, count in rates))

    def mcs_at(self, sinr: float) -> int:
        """The highest that this SINR reaches, or else the lowest."""
        return max(bisect_right(self.thresholds, sinr), 1)
