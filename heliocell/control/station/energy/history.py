"""What panels gave and stations drew lately, as a forecast of the days ahead."""

import numpy as np

from heliocell.control.station.energy.plan import Futures, with_a_dark_future
from heliocell.model.site.steps import DaySteps
from heliocell.support.arrays import Floats, Ints

_DAYS = 7
_UNSEEN = -1.0


class SiteHistory:
    """For each step of the day, the latest days' mean watts, the newest first."""

    def __init__(self, steps: DaySteps, idle_w: float, sites: int) -> None:
        self._steps, self._idle_w = steps, idle_w
        self.books = np.full((2, _DAYS, steps.per_day, sites), _UNSEEN)  # the harvest, and the load

    def add(self, step: int, harvest_w: Floats, load_w: Floats) -> None:
        days = self.books[:, :, step % self._steps.per_day]
        days[:, 1:] = days[:, :-1].copy()
        days[:, 0] = harvest_w, load_w

    @property
    def has_seen_a_day(self) -> bool:
        return bool(self._days_seen().all())

    def futures(self, first_step: int) -> Futures:
        """Each future replays the history from one of its days on. An unseen time is dark."""
        days_seen, of_day = self._days_seen(), self._of_day(first_step)
        count = max(int(days_seen.max()), 1)
        days_ahead = np.arange(len(of_day)) // self._steps.per_day
        days_ago = (np.arange(count) - days_ahead[:, None]) % count
        days_ago = np.minimum(days_ago, np.maximum(days_seen - 1, 0)[of_day, None])
        watts = self.books[0][days_ago, of_day[:, None]].clip(min=0).transpose(0, 2, 1)
        return with_a_dark_future("history", watts, np.full(count, 1 / count))

    def load_w(self, first_step: int) -> Floats:
        """[horizon, S]. A time of day that was never seen gets the mean of the others."""
        days_seen = self._days_seen()
        means = self.books[1].clip(min=0).sum(axis=0) / days_seen.clip(min=1)[:, None]
        means[days_seen == 0] = (
            means[days_seen > 0].mean(axis=0) if days_seen.any() else self._idle_w
        )
        watts: Floats = means[self._of_day(first_step)]
        return watts

    def _days_seen(self) -> Ints:
        """For each step of the day."""
        counts: Ints = (self.books[0, :, :, 0] != _UNSEEN).sum(axis=0)
        return counts

    def _of_day(self, first_step: int) -> Ints:
        return (first_step + np.arange(self._steps.horizon)) % self._steps.per_day
