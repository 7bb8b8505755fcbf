"""A station's own beams, on plain numbers. A user with channel h receives hᵀw from beam w."""

from collections.abc import Sequence
from math import hypot
from operator import mul

from heliocell.support.samples import Vector

# The gentlest beam is held short of a true null by this much, relative to its victims' channels.
LOADING = 0.01
# It is shaped by the most exposed victims, up to this many for each antenna.
VICTIMS_PER_ANTENNA = 2


def norm(vector: Vector) -> float:
    return hypot(*map(abs, vector))


def amplitude(channel: Vector, beam: Vector) -> complex:
    total: complex = sum(map(mul, channel, beam))
    return total


def amplitudes(channels: Sequence[Vector], beam: Vector) -> list[complex]:
    return [sum(map(mul, channel, beam)) for channel in channels]


def conjugate(vector: Vector) -> list[complex]:
    return list(map(complex.conjugate, vector))


def matched_beam(channel: Vector) -> list[complex] | None:
    """None for a channel of zeros."""
    strength = norm(channel)
    return [each.conjugate() / strength for each in channel] if strength else None


class GentleBeams:
    """Beams that spare some victims: w ∝ (λI + Σ π_j g_j* g_jᵀ)⁻¹ h*, for a small λ.

    Victim j has channel g_j, and a little power at it does π_j of harm per unit. The inverse is
    built up one victim at a time, by the Sherman–Morrison formula.
    """

    def __init__(self, channels: Sequence[Vector], prices: Sequence[float]) -> None:
        exposures = [price * norm(g) ** 2 for g, price in zip(channels, prices)]
        loading = LOADING * sum(exposures)
        order = sorted(range(len(exposures)), key=exposures.__getitem__, reverse=True)
        self._steps: list[tuple[Vector, Vector]] = []
        for j in order[: VICTIMS_PER_ANTENNA * len(channels[0])]:
            if exposures[j]:
                solved = self._solve(conjugate(channels[j]))
                scale = 1 / (loading / prices[j] + amplitude(channels[j], solved).real)
                self._steps.append((channels[j], [scale * each for each in solved]))

    def toward(self, matched: Vector) -> list[complex]:
        """The beam of unit power for the user whose matched filter this is."""
        beam = self._solve(matched)
        size = norm(beam)
        return [each / size for each in beam]

    def _solve(self, vector: Vector) -> Vector:
        for channel, direction in self._steps:
            leak = sum(map(mul, channel, vector))
            vector = [a - leak * b for a, b in zip(vector, direction)]
        return vector
