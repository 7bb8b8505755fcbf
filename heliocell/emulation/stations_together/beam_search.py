"""One station's best user and beam: `StationOptions.best`, compiled."""

import math
from typing import NamedTuple, Self

import numpy as np

from heliocell.control import prices
from heliocell.control.station.sending.beams import LOADING, VICTIMS_PER_ANTENNA
from heliocell.control.station.sending.options import STEPS_ALONG_ARC
from heliocell.support.arrays import Complexes, Floats, Ints
from heliocell.support.kernels import kernel

chance_within = kernel(prices.chance_within)


class Search(NamedTuple):
    """One station's slot, and scratch arrays. Rows are the users of its cluster."""

    channels: Complexes  # [rows, N]
    stake: Floats  # [rows]; 0 at its own users, and wherever there is no victim
    fragility: Floats  # [rows]
    beam: Complexes  # [N] the best so far
    matched: Complexes  # [N]
    gentle: Complexes  # [N]
    leaks: Complexes  # [2, rows] of those two
    exposure: Floats  # [rows]
    spared: Ints  # [rows] the victims that shape the gentle beam, in order
    directions: Complexes  # [rows, N] of each of those

    @classmethod
    def empty(cls, rows: int, antennas: int) -> Self:
        return cls(
            channels=np.zeros((rows, antennas), np.complex128),
            stake=np.zeros(rows),
            fragility=np.zeros(rows),
            beam=np.zeros(antennas, np.complex128),
            matched=np.zeros(antennas, np.complex128),
            gentle=np.zeros(antennas, np.complex128),
            leaks=np.zeros((2, rows), np.complex128),
            exposure=np.zeros(rows),
            spared=np.zeros(rows, np.int64),
            directions=np.zeros((rows, antennas), np.complex128),
        )


@kernel
def power_of(value: complex) -> float:
    return value.real**2 + value.imag**2


@kernel
def strength_of(vector: Complexes) -> float:
    total = 0.0
    for each in vector:
        total += power_of(each)
    return math.sqrt(total)


@kernel
def amplitude_of(channel: Complexes, beam: Complexes) -> complex:
    total = 0j
    for n in range(len(beam)):
        total += channel[n] * beam[n]
    return total


@kernel
def _harm(search: Search, of_matched: float, of_gentle: float) -> float:
    harm = 0.0
    for row in range(len(search.stake)):
        if search.stake[row]:
            leak = of_matched * search.leaks[0, row] + of_gentle * search.leaks[1, row]
            harm -= search.stake[row] * math.expm1(-search.fragility[row] * power_of(leak))
    return harm


@kernel
def _spare(search: Search, victims: int, vector: Complexes) -> None:
    """Apply the inverse that has been built up from so many victims, in place."""
    for j in range(victims):
        leak = amplitude_of(search.channels[search.spared[j]], vector)
        for n in range(len(vector)):
            vector[n] -= leak * search.directions[j, n]


@kernel
def _build_inverse(search: Search) -> int:
    """As `GentleBeams` does. Returns the number of victims that are spared."""
    exposure, antennas, loading = search.exposure, len(search.beam), 0.0
    for row in range(len(exposure)):
        price = search.stake[row] * search.fragility[row]
        exposure[row] = price * strength_of(search.channels[row]) ** 2
        loading += exposure[row]
    loading *= LOADING
    for j in range(VICTIMS_PER_ANTENNA * antennas):
        row = 0
        for other in range(len(exposure)):
            if exposure[other] > exposure[row]:
                row = other
        if not exposure[row]:
            return j
        search.spared[j], exposure[row] = row, 0.0
        channel, direction = search.channels[row], search.directions[j]
        for n in range(antennas):
            direction[n] = channel[n].conjugate()
        _spare(search, j, direction)
        price = search.stake[row] * search.fragility[row]
        scale = 1 / (loading / price + amplitude_of(channel, direction).real)
        for n in range(antennas):
            direction[n] *= scale
    return VICTIMS_PER_ANTENNA * antennas


@kernel
def improve(
    search: Search,
    row: int,
    weight: float,
    threshold: float,
    interference: Floats,
    to_beat: float,
    may_steer: bool,
) -> float:
    """Try one user's beams. One whose value is above `to_beat` becomes `beam`. Returns the best."""
    channel, matched, gentle = search.channels[row], search.matched, search.gentle
    strength, best = strength_of(channel), to_beat
    margin = strength**2 / threshold
    worth = weight * chance_within(interference, margin - 1)
    if worth <= best or not strength:
        return best
    for n in range(len(channel)):
        matched[n] = gentle[n] = channel[n].conjugate() / strength
    for victim in range(len(search.stake)):
        search.leaks[0, victim] = amplitude_of(search.channels[victim], matched)
    value = worth - _harm(search, 1.0, 0.0)
    if value > best:
        best = value
        for n in range(len(channel)):
            search.beam[n] = matched[n]
    if value == worth or not may_steer:
        return best

    _spare(search, _build_inverse(search), gentle)
    size = strength_of(gentle)
    for n in range(len(channel)):
        gentle[n] /= size
    for victim in range(len(search.stake)):
        search.leaks[1, victim] = amplitude_of(search.channels[victim], gentle)
    overlap = abs(amplitude_of(channel, gentle)) / strength
    for step in STEPS_ALONG_ARC:
        length = math.sqrt(1 - 2 * step * (1 - step) * (1 - overlap))
        signal_share = ((1 - step + step * overlap) / length) ** 2
        worth = weight * chance_within(interference, margin * signal_share - 1)
        if worth <= best:
            break
        of_matched, of_gentle = (1 - step) / length, step / length
        value = worth - _harm(search, of_matched, of_gentle)
        if value > best:
            best = value
            for n in range(len(channel)):
                search.beam[n] = of_matched * matched[n] + of_gentle * gentle[n]
    return best
