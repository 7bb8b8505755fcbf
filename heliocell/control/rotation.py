"""How stations keep to `control.patterns` when messages may be lost.

No daemon can know what another has heard, so the list is kept by three rules:

1. The *rotation* gives each slot one of the listed patterns, from the slot's number alone.
2. In its bid, an agent may promise to stay off in that slot unless the BSC's pattern for that
   very slot has it on. An agent that has not promised may transmit on its turn in the rotation.
3. So a station that has not promised may transmit on its turn. If the BSC's choice leaves such a
   station off, the BSC announces the rotation instead.

The stations that transmit in a slot then all belong to one listed pattern.
"""

from typing import Self

from heliocell.model.network import Network
from heliocell.support.arrays import Bools


class Rotation:
    """The listed patterns in turn, each for one `dtx_period`. An empty one gets no turn."""

    def __init__(self, patterns: Bools, period: int) -> None:
        in_use = patterns[patterns.any(axis=1)]
        self._patterns = in_use if len(in_use) else patterns
        self._period = period

    @classmethod
    def of(cls, network: Network) -> Self | None:
        """None if the scenario lists no patterns."""
        patterns = network.allowed_patterns
        return None if patterns is None else cls(patterns, network.control.dtx_period)

    def pattern(self, slot: int) -> Bools:
        on: Bools = self._patterns[slot // self._period % len(self._patterns)]
        return on
