"""What both ways of sizing a transmission share."""

from collections.abc import Sequence
from math import sqrt
from typing import NamedTuple, Self

from heliocell.control.messages import Transmission
from heliocell.control.prices import chance_within
from heliocell.support.samples import pack_vector, unpack_vector


class ExpectedInterference(NamedTuple):
    certain: float
    quantiles: Sequence[float]  # of the rest

    @classmethod
    def of(cls, quantiles: Sequence[float]) -> Self:
        return cls(quantiles[0], [each - quantiles[0] for each in quantiles])

    def chance_within(self, room: float) -> float:
        return chance_within(self.quantiles, room - self.certain)


def at_power(sent: Transmission, power: float) -> Transmission:
    """With its beam's power multiplied by this."""
    beam = [sqrt(power) * each for each in unpack_vector(sent.beam)]
    return sent._replace(beam=pack_vector(beam))
