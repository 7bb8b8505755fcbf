"""`cell`'s BSC part, which also works out tolls: what serving a user costs the other stations."""

import math

import numpy as np

from heliocell.control.interfaces import Pattern, Report
from heliocell.control.network.chooser import SearchChooser
from heliocell.control.network.objective import Objective, flip, user_gain
from heliocell.control.network.search import descend
from heliocell.model.network import Network
from heliocell.support.arrays import Bools, Floats, Ints
from heliocell.support.kernels import kernel
from heliocell.support.random_streams import Stream, generator

# One station in this many is sampled in a slot.
_STATIONS_PER_SAMPLE = 10
# A toll is the mean of about this many of its latest samples.
_MEMORY_SAMPLES = 200


@kernel
def _relief(
    objective: Objective, b: int, pattern: Bools, free: Bools, change: Floats, tie: float
) -> float:
    """What the other stations would save if active station b had nothing to send."""
    own = objective.worth[b] - objective.price[b]
    saved = own - flip(objective, b)
    saved -= descend(
        objective,
        objective.victim[objective.first_pair[b] : objective.first_pair[b + 1]],
        free,
        change,
        tie,
    )
    for pair in range(objective.first_pair[b], objective.first_pair[b + 1]):
        if objective.on[objective.victim[pair]] != pattern[objective.victim[pair]]:
            flip(objective, objective.victim[pair])
    flip(objective, b)
    return float(saved)


@kernel
def _sample_tolls(
    objective: Objective,
    stations: Ints,
    pattern: Bools,
    free: Bools,
    change: Floats,
    tie: float,
    toll: Floats,
    samples: Ints,
) -> None:
    """Charge each station's relief to the user that the BSC expects it to serve."""
    for b in stations:
        user, highest = -1, 0.0
        for k in range(objective.first_user[b], objective.first_user[b + 1]):
            gain = user_gain(objective, b, k)
            if gain > highest + tie:
                user, highest = k, gain
        if user >= 0:
            samples[user] = min(samples[user] + 1, _MEMORY_SAMPLES)
            toll[user] += (
                _relief(objective, b, pattern, free, change, tie) - toll[user]
            ) / samples[user]


class TollingChooser(SearchChooser):
    """Values a station by its best user, and samples a few active stations' tolls in each slot."""

    def __init__(self, network: Network) -> None:
        super().__init__(network, by_best_user=True)
        self._per_slot = math.ceil(network.station_count / _STATIONS_PER_SAMPLE)
        self._samples = np.zeros(network.user_count, np.int64)
        self._rng = generator(network.seed, Stream.POLICY)

    def choose(self, slot: int, report: Report) -> Pattern:
        pattern = super().choose(slot, report)
        sampled = self._rng.permutation(np.flatnonzero(pattern.on))[: self._per_slot]
        # Under a pattern list, the others cannot respond one by one.
        free = self._worthwhile if self._allowed is None else np.zeros_like(self._worthwhile)
        _sample_tolls(
            self._objective(),
            sampled,
            pattern.on,
            free,
            self._change,
            self._tie,
            self._toll,
            self._samples,
        )
        return pattern
