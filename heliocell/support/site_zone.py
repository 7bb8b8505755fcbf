"""A site's two clocks.

Its *standard time* runs evenly, as the sun's files do, and the model counts in it. Its *wall
clock* follows summer time, and tariffs, outages and traffic go by that. Both are in seconds since
1970, and they are the same at a site with no summer time.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Literal, Self, TypeVar
from zoneinfo import ZoneInfo

import numpy as np

from heliocell.support.arrays import Bools, Floats, Ints
from heliocell.support.units import DAY_S

# Clocks change only at whole quarters of an hour.
_QUARTER_S = 900
_MIDWINTER_AND_MIDSUMMER_S = [datetime(2026, month, 15, tzinfo=UTC).timestamp() for month in (1, 7)]

Rules = tzinfo | Literal["host"]
Times = TypeVar("Times", float, Floats)


@dataclass(frozen=True)
class SiteZone:
    offset_h: float | None = None  # of its standard time from UTC, if that is known
    rules: Rules | None = None  # Without them, the wall clock is whatever a file writes.

    @classmethod
    def following(cls, rules: Rules) -> Self:
        return cls(min(offsets_h(rules)), rules)

    @classmethod
    def named(cls, name: str) -> Self:
        return cls.following(ZoneInfo(name))

    @classmethod
    def of_this_host(cls, stated_h: float | None) -> Self:
        """A stated offset that is not one of the host's own shows that the site is elsewhere."""
        if stated_h is None or stated_h in offsets_h("host"):
            return cls.following("host")
        return cls.following(timezone(timedelta(hours=stated_h)))

    def __str__(self) -> str:
        if isinstance(self.rules, ZoneInfo):
            return self.rules.key
        return "this host's zone" if self.rules == "host" else zone_words(self.offset_h or 0)

    def from_utc_s(self, utc_s: Times) -> Times:
        return utc_s + 3600 * (self.offset_h or 0)

    def wall_s(self, standard_s: Floats) -> Floats:
        return standard_s + self._summer_s(standard_s) if self.rules else standard_s

    def wall_time(self, standard_s: float) -> datetime:
        return datetime(1970, 1, 1) + timedelta(seconds=self.wall_s(np.array([standard_s])).item())

    def hour_of_day(self, standard_s: Floats) -> Ints:
        """By the wall clock, from 0 to 23."""
        return (self.wall_s(standard_s) // 3600 % 24).astype(np.int64)

    def standard_s(self, wall_s: Floats, is_second_pass: Bools | bool = False) -> Floats:
        """As clocks go back, an hour comes twice. One that they skip counts as the change."""
        if not self.rules:
            return wall_s
        by_old, by_new = (wall_s - self._summer_s(wall_s + days * DAY_S) for days in (-1, 1))
        fits_old, fits_new = (self.wall_s(each) == wall_s for each in (by_old, by_new))
        standard_s = np.where(fits_new & (is_second_pass | ~fits_old), by_new, by_old)
        return np.where(fits_old | fits_new, standard_s, by_old // 3600 * 3600)

    def _summer_s(self, standard_s: Floats) -> Floats:
        """How far the wall clock is ahead. Only a day of change is looked at closely."""
        standard_offset_s = 3600 * (self.offset_h or 0)
        utc_s = np.atleast_1d(standard_s - standard_offset_s)
        offsets_s = self._offsets_s(utc_s, DAY_S)
        changes = offsets_s != self._offsets_s(utc_s + DAY_S, DAY_S)
        offsets_s[changes] = self._offsets_s(utc_s[changes], _QUARTER_S)
        return offsets_s.reshape(np.shape(standard_s)) - standard_offset_s

    def _offsets_s(self, utc_s: Floats, spacing_s: int) -> Floats:
        """At the last multiple of the spacing before each time."""
        assert self.rules
        marks, place = np.unique(utc_s // spacing_s * spacing_s, return_inverse=True)
        offsets_s = [_offset_s(self.rules, each) for each in marks.tolist()]
        return np.array(offsets_s, np.float64)[place]


def offsets_h(rules: Rules) -> set[float]:
    """From UTC, in winter and in summer."""
    return {_offset_s(rules, each) / 3600 for each in _MIDWINTER_AND_MIDSUMMER_S}


def zone_words(hours: float) -> str:
    return f"UTC{hours:+g}" if hours else "UTC"


def _offset_s(rules: Rules, utc_s: float) -> float:
    local = datetime.fromtimestamp(utc_s, UTC).astimezone(None if rules == "host" else rules)
    return (local.utcoffset() or timedelta()).total_seconds()
