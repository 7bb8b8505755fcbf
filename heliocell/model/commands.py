"""What stations are told to do in a slot."""

from enum import IntEnum
from math import ceil
from typing import NamedTuple, Self

import numpy as np

from heliocell.support.arrays import Bools, Ints, Samples

NOBODY = -1
UNKNOWN = -1
# Unit power, with room for rounding.
MOST_BEAM_POWER = 1.001
# A sender that names no MCS uses its user's usual one.
USUAL_MCS = 0
# How a station rests while it does not send. A number above these is a depth of sleep.
AS_BEFORE, STAY_ACTIVE, AWAKE = -2, -1, 0


class Source(IntEnum):
    OFF = 0
    BATTERY = 1
    GRID = 2


# The same as plain numbers, for what runs in every slot: an enum is several times slower.
OFF, BATTERY, GRID = map(int, Source)


class JointBeams(NamedTuple):
    """What each station sends to its neighbours' users, in joint transmission."""

    user: Ints  # [B, streams], NOBODY where there is none
    beam: Samples  # [B, streams, N]

    @classmethod
    def empty(cls, stations: int, streams: int, antennas: int) -> Self:
        beam = np.zeros((stations, streams, antennas), np.complex64)
        return cls(np.full((stations, streams), NOBODY), beam)


class Commands(NamedTuple):
    source: Ints  # [B]
    user: Ints  # [B], NOBODY where off
    beam: Samples  # [B, N]; with any `joint` ones, its squared norm is the share of full power
    mcs: Ints | None = None  # [B]
    rest: Ints | None = None  # [B]
    joint: JointBeams | None = None

    def power_of(self, station: int) -> float:
        """As a share of full power."""
        beams = [self.beam[station], *([self.joint.beam[station]] if self.joint else [])]
        return sum(float(np.vdot(beam, beam).real) for beam in beams)

    @classmethod
    def all_off(cls, stations: int, antennas: int) -> Self:
        return cls(
            np.zeros(stations, np.int64),
            np.full(stations, NOBODY),
            np.zeros((stations, antennas), np.complex64),
        )


def power_level(share_of_full_power: float, levels: int) -> int:
    """The lowest of these equal steps that covers a beam's power, counted from 1."""
    return min(max(ceil(levels * share_of_full_power - 0.01), 1), levels)


def power_source(on: Bools, battery: Ints) -> Ints:
    """Battery before grid: the paper's first lemma."""
    return np.where(battery > 0, BATTERY, GRID) * on
