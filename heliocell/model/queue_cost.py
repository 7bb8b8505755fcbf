"""What a waiting packet costs."""

import numpy as np

from heliocell.scenario.settings.physics import Cost
from heliocell.support.arrays import Floats

# Keeps Q/λ finite for a user to whom nothing has come yet.
_LOWEST_RATE = 1e-3


def queue_cost(cost: Cost, buffer: int, weight: Floats, rate: Floats) -> Floats:
    """β·f(Q) for every user and queue length, [K, buffer + 1], given arrival rates λ [K]."""
    length = np.arange(buffer + 1.0)
    if cost.objective == "outage":
        return weight[:, None] * (length >= cost.outage_threshold)
    if cost.objective == "delay":
        return (weight / np.maximum(rate, _LOWEST_RATE))[:, None] * length
    return weight[:, None] * length
