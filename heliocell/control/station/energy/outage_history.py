"""How often, and for how long, a site's grid has failed without warning."""

import math

import numpy as np

from heliocell.control.station.energy.plan import OutageRisk
from heliocell.scenario.settings.grid import HOURS_A_WEEK, RandomOutages

# Where no outage was expected, the first counts as one in this much time before the start.
_HOURS_OF_NO_GUESS = 24.0
# Older time counts for less, so that a grid that has been mended is trusted again.
_MEMORY_H = 8 * 7 * 24
# A lower rate, of one outage in three years, is not worth planning for.
_LEAST_PER_HOUR = 1 / (3 * 365 * 24)


class OutageHistory:
    """Time for which an outage was announced is left out."""

    def __init__(self, first_guess: RandomOutages) -> None:
        self._guess = OutageRisk(first_guess.per_week / HOURS_A_WEEK, first_guess.mean_hours)
        # The outages, the hours up and the hours down, all fading; and all the hours ever up.
        self.books = np.zeros(4)
        self.is_grid_lost = False

    def add(self, hours: float, is_up: bool) -> None:
        self.note_state(is_up)
        self.books[:3] *= math.exp(-hours / _MEMORY_H)
        self.books += [0, hours, 0, hours] if is_up else [0, 0, hours, 0]

    def note_state(self, is_up: bool) -> None:
        self.books[0] += not (is_up or self.is_grid_lost)
        self.is_grid_lost = not is_up

    def risk(self) -> OutageRisk:
        """The guess counts as one outage, times the chance that such a grid was quiet so long."""
        outages, up_h, down_h, ever_up_h = self.books.tolist()
        guessed, guessed_h = 0.0, _HOURS_OF_NO_GUESS
        if rate := self._guess.per_hour:
            guessed, guessed_h = math.exp(-rate * ever_up_h), 1 / rate
        per_hour = (outages + guessed) / (up_h + guessed_h)
        ended = max(outages - self.is_grid_lost, 0)
        mean_hours = (down_h + self._guess.mean_hours) / (ended + 1)
        return OutageRisk(per_hour if per_hour >= _LEAST_PER_HOUR else 0.0, mean_hours)
