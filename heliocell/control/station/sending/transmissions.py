"""What both ways of sizing a transmission share."""

from collections.abc import Sequence
from math import sqrt
from typing import NamedTuple, Self

from heliocell.control.messages import Transmission
from heliocell.control.prices import chance_within
from heliocell.support.samples import Packed, pack_vector, unpack_vector


class ExpectedInterference(NamedTuple):
    certain: float
    quantiles: Sequence[float]  # of the rest

    @classmethod
    def of(cls, quantiles: Sequence[float]) -> Self:
        return cls(quantiles[0], [each - quantiles[0] for each in quantiles])

    def chance_within(self, room: float) -> float:
        return chance_within(self.quantiles, room - self.certain)


def at_power(sent: Transmission, power: float) -> Transmission:
    """With the power of its beams multiplied by this."""
    if power == 1:
        return sent

    def scaled(beam: Packed) -> Packed:
        return pack_vector([sqrt(power) * each for each in unpack_vector(beam)])

    joint = tuple((user, scaled(beam)) for user, beam in sent.joint)
    return sent._replace(beam=scaled(sent.beam), joint=joint)
