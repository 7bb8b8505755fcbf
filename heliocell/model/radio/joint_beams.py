"""Joint transmission: a cluster's A active stations precode as one array of A · N antennas.

Each stream's direction is that of least leakage, w ∝ (I + Σ_v g_v* g_vᵀ)⁻¹ h*, over the whole
array. But no station may exceed unit power, so the streams' powers p must have

    Σ_i p_i · (the share of stream i's beam that is on station b) ≤ 1, for every b
"""

import math

from heliocell.model.radio.beams import power
from heliocell.support.arrays import Complexes, Floats
from heliocell.support.kernels import kernel

BALANCING_ROUNDS = 4


@kernel
def _measure(beams: Complexes, antennas: int, loads: Floats) -> None:
    """Each station's power."""
    for b in range(len(beams)):
        loads[b] = 0.0
        for beam in beams:
            loads[b] += power(beam[b * antennas : (b + 1) * antennas])


@kernel
def _scale(beam: Complexes, factor: float) -> None:
    for n in range(len(beam)):
        beam[n] *= factor


@kernel
def share_power(beams: Complexes, antennas: int, loads: Floats) -> None:
    """Scale unit `beams` [A, A · N], each as a whole, until the busiest station is at its limit.

    In each round, a stream's power is divided by the mean load of the stations that carry it. So
    streams on lightly loaded stations grow. `loads` is scratch.
    """
    for _ in range(BALANCING_ROUNDS):
        _measure(beams, antennas, loads)
        for beam in beams:
            weighted = 0.0
            for b in range(len(beams)):
                weighted += loads[b] * power(beam[b * antennas : (b + 1) * antennas])
            _scale(beam, math.sqrt(power(beam) / weighted))
    _measure(beams, antennas, loads)
    busiest = 0.0
    for b in range(len(beams)):
        busiest = max(busiest, loads[b])
    for beam in beams:
        _scale(beam, 1 / math.sqrt(busiest))
