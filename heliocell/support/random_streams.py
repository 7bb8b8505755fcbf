"""One random stream per source, so that every policy meets the same world for a seed."""

from __future__ import annotations  # Keeps numpy.random out of agents.

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    LAYOUT = 0
    FADING = 1
    PACKETS = 2
    HARVEST = 3
    POLICY = 4
    SHADOWING = 5
    CSI_ERROR = 6
    AIR = 7
    OUTAGES = 8


def generator(seed: int, stream: Stream, *branch: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64([seed, int(stream), *branch]))
