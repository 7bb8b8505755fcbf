"""Confidence intervals."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit


def half_width(samples: Sequence[float]) -> float | None:
    """Of the 95% Student interval for the mean of independent samples."""
    if len(samples) < 2:
        return None
    spread = float(np.std(samples, ddof=1)) / math.sqrt(len(samples))
    return float(stdtrit(len(samples) - 1, 0.975)) * spread
