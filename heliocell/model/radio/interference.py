"""Interference that a receiver can know only by its mean."""

import math

import numpy as np

from heliocell.support.arrays import Bools, Floats
from heliocell.support.kernels import kernel

_ORDER = 10
_TAIL = 10.0
NODES = 2 * _ORDER + 1
_REAL_PART = _ORDER * math.log(10) / 3


def _euler_weights() -> Floats:
    tail = np.cumsum([math.comb(_ORDER, i) for i in range(_ORDER)])[::-1] / 2**_ORDER
    signs = (-1.0) ** np.arange(NODES)
    weights: Floats = 10 ** (_ORDER / 3) * signs * np.concatenate([[0.5], np.ones(_ORDER), tail])
    return weights


_WEIGHTS = _euler_weights()
_IMAGINARY_PARTS = math.pi * np.arange(NODES)


@kernel
def exponential_sum_cdf(x: float, means: Floats, scratch: Floats) -> float:
    """P(Σ_j means_j · Exp(1) ≤ x). `scratch` is [2, NODES].

    This is Abate and Whitt's Euler inversion of the Laplace transform Π 1/(1 + mean·s) / s.
    Partial fractions fail for near-equal means, and Talbot's contour fails for many of them.
    """
    total = variance = largest = 0.0
    for mean in means:
        total += mean
        variance += mean * mean
        largest = max(largest, mean)
    # Beyond this sub-gamma bound the tail is below exp(-_TAIL), which the inversion cannot resolve.
    if x >= total + math.sqrt(2 * _TAIL * variance) + _TAIL * largest:
        return 1.0
    if x <= 1e-6 * total:
        return 0.0
    real, imaginary = scratch[0], scratch[1]
    for n in range(NODES):
        real[n], imaginary[n] = _REAL_PART, _IMAGINARY_PARTS[n]
    for mean in means:
        ratio = mean / x
        a = 1 + _REAL_PART * ratio
        for n in range(NODES):
            b = _IMAGINARY_PARTS[n] * ratio
            real[n], imaginary[n] = real[n] * a - imaginary[n] * b, real[n] * b + imaginary[n] * a
    cdf = 0.0
    for n in range(NODES):
        size = real[n] * real[n] + imaginary[n] * imaginary[n]
        if size < 1e300:  # A product that overflowed stands for a term of 0.
            cdf += _WEIGHTS[n] * real[n] / size
    return min(max(cdf, 0.0), 1.0)


@kernel
def noise_and_far_power(far_gain: Floats, on: Bools | Floats) -> float:
    """Noise, plus the mean power of the active stations that are too far to count as links.

    `on` may be each station's share of full power.
    """
    power = 1.0
    for b in range(len(far_gain)):
        power += far_gain[b] * on[b]
    return power
