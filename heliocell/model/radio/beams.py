"""Unit-power transmit beams. A user with channel h receives hᵀw from beam w."""

import math

from heliocell.support.arrays import Complexes, Samples
from heliocell.support.kernels import kernel

# Below this share of its power, what is left of a projected vector is rounding error.
_SINGULAR = 1e-12


@kernel
def power(vector: Complexes) -> float:
    total = 0.0
    for value in vector:
        total += value.real * value.real + value.imag * value.imag
    return total


@kernel
def received_amplitude(channel: Samples | Complexes, beam: Samples | Complexes) -> complex:
    total = 0j
    for n in range(len(beam)):
        total += channel[n] * beam[n]
    return total


@kernel
def received_power(channel: Samples | Complexes, beam: Samples | Complexes) -> float:
    total = received_amplitude(channel, beam)
    return total.real * total.real + total.imag * total.imag


@kernel
def normalise(beam: Complexes) -> None:
    """Scale to unit power. With no usable direction, transmit from the first antenna."""
    size = power(beam)
    if 0 < size < math.inf:
        scale = 1 / math.sqrt(size)
        for n in range(len(beam)):
            beam[n] *= scale
    else:
        beam[:] = 0
        beam[0] = 1


@kernel
def matched_filter(channel: Samples, beam: Complexes) -> None:
    """w ∝ h*."""
    for n in range(len(beam)):
        beam[n] = channel[n].conjugate()
    normalise(beam)


@kernel
def _remove(vector: Complexes, direction: Complexes) -> None:
    overlap = 0j
    for n in range(len(vector)):
        overlap += direction[n].conjugate() * vector[n]
    for n in range(len(vector)):
        vector[n] -= overlap * direction[n]


@kernel
def zero_forcing(channel: Samples, victims: Complexes, beam: Complexes) -> None:
    """The strongest beam that the users with channels `victims` [V, N] do not hear.

    `victims` is overwritten. If nulling them would null the user too, the beam is matched.
    """
    matched_filter(channel, beam)
    for v in range(len(victims)):
        direction = victims[v]
        for n in range(len(beam)):
            direction[n] = direction[n].conjugate()
        before = power(direction)
        for earlier in range(v):
            _remove(direction, victims[earlier])
        if power(direction) > _SINGULAR * before:
            normalise(direction)
            _remove(beam, direction)
        else:
            direction[:] = 0
    if power(beam) > _SINGULAR:
        normalise(beam)
    else:
        matched_filter(channel, beam)


@kernel
def least_leakage(channel: Samples, victims: Complexes, beam: Complexes) -> None:
    """The beam with the most signal over leakage plus noise: w ∝ (I + Σ_v g_v* g_vᵀ)⁻¹ h*.

    Each row g_v of `victims` [V, N] is a channel over the root of that user's noise, and is
    overwritten. The inverse is SᴴS, where S is a product of one factor I - u uᴴ per victim, each
    of which whitens what the earlier ones left of that victim. No matrix is formed.
    """
    matched_filter(channel, beam)
    for v in range(len(victims)):
        u = victims[v]
        for n in range(len(beam)):
            u[n] = u[n].conjugate()
        for earlier in range(v):
            _remove(u, victims[earlier])
        root = math.sqrt(1 + power(u))
        scale = 1 / math.sqrt(root * (root + 1))
        for n in range(len(beam)):
            u[n] *= scale
        _remove(beam, u)
    for v in range(len(victims) - 1, -1, -1):
        _remove(beam, victims[v])
    normalise(beam)
