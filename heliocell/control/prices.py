"""The slow prices by which a station decides for itself: their terms, and their timetable.

A user's *stake* is what it has to lose in a slot: its weight times its chance of success while it
is served, and 0 otherwise. Its *fragility* says how easily it loses that. Extra interference I,
in units of the noise, does it a *harm* of

    stake · (1 - exp(-fragility · I))

Every price is kept apart for each *phase*, which is a slot's place in the period of the signals.
A station that happens to use one phase more makes that phase dearer for its close neighbours, who
move to the others. So neighbours that cannot send together come to take turns, unassigned.

Means are over about 300 slots. Fragility is fitted at one value of I: half the user's mean gain,
over its threshold. The interference at a user is given as 16 quantiles of 512 fixed draws. Until it
has prices, an agent takes the others to be on half the time, with nothing to lose. A period of over
40 slots is cut into 40 phases, and `cell`'s own period into 20.
"""

import math
from collections.abc import Sequence
from functools import cache
from random import Random
from typing import NamedTuple

import numpy as np

from heliocell.control.messages import Usage
from heliocell.model.network import Network
from heliocell.support.arrays import Floats

# With no signals there are six phases, which two neighbours can share evenly, and so can three.
PHASES = 6
# In a longer period, each phase is several slots.
_MOST_PHASES, _PHASES_OF_BATCHES = 40, 20
# Agents report their usage once in a *round* of this many slots. It shares no factor with the usual
# periods, so the slots that inspection sees at the CMs and the BSC are of every phase.
ROUND_SLOTS = 49
# A round's prices hold from this slot of the round. In lockstep, an agent waits for them there.
PRICES_DUE_SLOT = 10
# In real time, a report or a price that is older than this many rounds is out of date.
LIFETIME_ROUNDS = 3
# What is assumed of a station that has not been heard from.
UNKNOWN_ACTIVITY = 0.5

# The interference at a user is described by its quantiles at these levels.
LEVELS = (0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.87, 0.92, 0.96, 0.98, 0.99, 0.997)
_SAMPLES = 512
_MOST_INTERFERENCE = 1e38  # It must fit a float32.
_SAMPLE_AT_LEVEL = (np.array(LEVELS) * _SAMPLES).astype(np.int64)


class Phases(NamedTuple):
    period: int  # in slots
    number: int

    def of(self, slot: int) -> int:
        return slot % self.period * self.number // self.period

    @property
    def by_slot(self) -> list[int]:
        return list(map(self.of, range(self.period)))


def price_phases(network: Network) -> Phases:
    if network.prices_follow_batches:
        return Phases(network.batch_period, min(network.batch_period, _PHASES_OF_BATCHES))
    signal_period = network.power_states[0].signals.period
    period = signal_period * math.ceil(PHASES / signal_period)
    return Phases(period, min(period, _MOST_PHASES))


def round_of(slot: int) -> int:
    return slot // ROUND_SLOTS


def prices_due_in(round_number: int) -> int:
    """The slot from which a round's prices hold."""
    return round_number * ROUND_SLOTS + PRICES_DUE_SLOT


def gains_of(network: Network, station: int, usage: Usage | None) -> Floats:
    """[the station's users, B]: as its agent has reported them, or else by the path-loss law."""
    if usage is not None and usage.gains is not None:
        return usage.gains
    return network.path_gains(network.users_of(station))


def interference_quantiles(gain: Floats, activity: Floats) -> Floats:
    """[users, LEVELS] of the interference from stations that are on with chance `activity` [B].

    A station that is on adds an exponential power, with mean `gain` [users, B].
    """
    # For a uniform u, max(log(a / u), 0) is 0 with chance 1 - a, and exponential otherwise.
    log_activity = np.log(np.maximum(activity, 1e-12))
    fading = np.maximum(log_activity[:, None] - _log_uniform_draws(len(activity)), 0)
    quantiles: Floats = np.sort(gain @ fading, axis=1)[:, _SAMPLE_AT_LEVEL]
    quantiles[:, 0] = 0
    # The last digits of a matrix product depend on the number of threads, and digests must not.
    return quantiles.clip(max=_MOST_INTERFERENCE).astype(np.float32).astype(np.float64)


def guessed_interference(network: Network, station: int) -> Floats:
    """[the station's users, LEVELS] before any prices have come."""
    gain = network.gains_at(station).copy()
    gain[:, station] = 0
    return interference_quantiles(gain, np.full(network.station_count, UNKNOWN_ACTIVITY))


def chance_within(quantiles: Sequence[float] | Floats, room: float) -> float:
    """The chance that the interference is at most `room`. Kernels compile this function too."""
    if room <= 0:
        return 0.0
    level = len(LEVELS) - 1
    if room >= quantiles[level]:  # It goes on rising, so that a stronger signal is always better.
        return 1 - (1 - LEVELS[level]) * quantiles[level] / room
    while quantiles[level] > room:
        level -= 1
    share = (room - quantiles[level]) / (quantiles[level + 1] - quantiles[level])
    return LEVELS[level] + share * (LEVELS[level + 1] - LEVELS[level])


@cache
def _log_uniform_draws(stations: int) -> Floats:
    """[B, samples]: evenly spread draws, in another order for each station. They never change."""
    shuffler = Random(0)  # Agents do without numpy.random, which is large.
    ranks = np.array([shuffler.sample(range(_SAMPLES), _SAMPLES) for _ in range(stations)])
    draws: Floats = np.log((ranks + 0.5) / _SAMPLES)
    return draws
