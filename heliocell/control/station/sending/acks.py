"""What ACKs say of the interference, which the prices take to be random and new in each slot.

Stations that sleep in turn meet far less often than that. So with some *quiet chance* there is
taken to be none. But when batches do meet, they go on meeting. So a failure leaves a *floor*: the
interference that the packets could not bear, which fades over the next slots.
"""

from typing import NamedTuple

import numpy as np

from heliocell.control.prices import LEVELS
from heliocell.control.station.sending.options import PhasePrices

_FIRST_GUESS_OUT_OF_TURN, _FIRST_GUESS_IN_TURN = 0.3, 0.8
_LEAST, _MOST = 0.05, 0.95
_MEMORY_TRANSMISSIONS = 25
# A safe MCS gets through either way, and would teach nothing. So each ACK adds this much.
_EXPLORATION = 0.004
# The chance is used in steps of this size, so that prices seldom need to be worked out again.
_STEP = 0.05
_MOST_KEPT = 64
# A floor begins at this many times the noise and interference that could be borne.
_FLOOR_MARGIN, _FLOOR_KEPT_PER_SLOT = 2.0, 0.75
_LEAST_FLOOR = 0.1


class Attempt(NamedTuple):
    slot: int
    user: int
    in_turn: bool
    room: float  # the interference that it could bear
    priced_success: float


class PricedInterference:
    """Where stations do not send in batches, the prices are right as they are."""

    def __init__(self, users: int) -> None:
        self.floors = [0.0] * users
        self.attempt: Attempt | None = None  # the latest, until its fate is heard

    def hear(self, slot: int, was_acked: bool) -> None:
        """Call it for every slot."""

    def expected(self, prices: PhasePrices, in_turn: bool) -> PhasePrices:
        return prices


class FailureFloors(PricedInterference):
    """Where the prices' phases follow the batches, they already say when neighbours are quiet."""

    def __init__(self, users: int) -> None:
        super().__init__(users)
        self._are_acks_prompt = False

    def hear(self, slot: int, was_acked: bool) -> None:
        """A radio that reports its ACKs later teaches nothing."""
        attempt, self.attempt = self.attempt, None
        self._are_acks_prompt |= was_acked
        if any(self.floors):
            self.floors = [
                _FLOOR_KEPT_PER_SLOT * each if each > _LEAST_FLOOR else 0.0 for each in self.floors
            ]
        if attempt and attempt.slot == slot and self._are_acks_prompt:
            self._learn(attempt, was_acked)

    def _learn(self, attempt: Attempt, was_acked: bool) -> None:
        if not was_acked:
            self.floors[attempt.user] = _FLOOR_MARGIN * (1 + attempt.room) - 1


class AckMemory(FailureFloors):
    def __init__(self, users: int) -> None:
        super().__init__(users)
        self._quiet_chance = {False: _FIRST_GUESS_OUT_OF_TURN, True: _FIRST_GUESS_IN_TURN}
        self._kept: dict[tuple[int, float], tuple[PhasePrices, PhasePrices]] = {}

    def _learn(self, attempt: Attempt, was_acked: bool) -> None:
        super()._learn(attempt, was_acked)
        chance = self._quiet_chance[attempt.in_turn]
        if was_acked:  # By Bayes's rule.
            was_quiet = chance / (chance + (1 - chance) * attempt.priced_success)
            chance += (was_quiet - chance) / _MEMORY_TRANSMISSIONS + _EXPLORATION
        else:
            chance -= chance / _MEMORY_TRANSMISSIONS
        self._quiet_chance[attempt.in_turn] = min(max(chance, _LEAST), _MOST)

    def expected(self, prices: PhasePrices, in_turn: bool) -> PhasePrices:
        chance = _STEP * round(self._quiet_chance[in_turn] / _STEP)
        if (key := (id(prices), chance)) not in self._kept:
            if len(self._kept) >= _MOST_KEPT:
                self._kept.clear()
            self._kept[key] = prices, _quieter(prices, chance)  # Held, so its id stays its own.
        return self._kept[key][1]


def _quieter(prices: PhasePrices, chance: float) -> PhasePrices:
    levels = (np.array(LEVELS) - chance) / (1 - chance)
    return PhasePrices(
        [np.interp(levels, LEVELS, quantiles).tolist() for quantiles in prices.interference],
        [victim._replace(stake=(1 - chance) * victim.stake) for victim in prices.victims],
        (1 - chance) * prices.outside_harm,
    )
