"""What a kWh from the grid costs at each time: by rules, or from a file."""

from pathlib import Path
from typing import NamedTuple, Protocol, Self

import numpy as np

from heliocell.formats.parsed_files import parse_once
from heliocell.formats.prices import read_prices
from heliocell.formats.timed.site_clock import Account, Intervals
from heliocell.model.site.other_years import same_date_within
from heliocell.scenario.settings.grid import GridSettings
from heliocell.scenario.settings.spans import parse_clock_s
from heliocell.scenario.settings.tariff_rules import MINUTES_A_DAY, prices_by_rules
from heliocell.support.arrays import Floats, Ints
from heliocell.support.site_zone import SiteZone
from heliocell.support.units import DAY_S

_WEEKDAY_OF_THE_EPOCH = 3  # 1970 began on a Thursday.
_TIMES_CHECKED = 400
# A real site whose file is replaced each day keeps the old prices for this long.
_KEPT_S = 7 * DAY_S


class PriceRange(NamedTuple):
    dearest: float
    usual: float  # the median size over time, of those that are not 0; or 0

    @classmethod
    def of(cls, prices: Floats, holds: Floats | Ints) -> Self:
        weights, usual = holds * (prices != 0), 0.0
        if weights.any():
            usual = float(np.quantile(np.abs(prices), 0.5, weights=weights, method="inverted_cdf"))
        return cls(float(prices.max()), usual)


class Tariff(Protocol):
    range: PriceRange

    def per_kwh(self, times_s: Floats) -> Floats:
        """At these standard times."""

    def mean_day(self, parts: int) -> Floats:
        """The mean price in each part of the day, by the wall clock."""

    def caution(self, first_s: float, last_s: float) -> str | None:
        """What is guessed to give prices for this span."""

    def replayed_year(self, time_s: float) -> int | None:
        """Whose prices stand in at this time, if that is another year."""


def open_tariff(grid: GridSettings, zone: SiteZone) -> Tariff:
    """Raises `InputError` for a file that cannot be used."""
    if not grid.price_file:
        return RuleTariff(_price_table(grid), zone)
    path = Path(grid.price_file)

    def read() -> FileTariff:
        prices, account = read_prices(path, grid, zone)
        account.tell(path.name)
        return FileTariff(prices, zone, account)

    return parse_once("prices", path, (grid.table_keys, grid.unit, zone), read)


class RuleTariff:
    def __init__(self, prices: Floats, zone: SiteZone) -> None:
        """`prices` are [months, days of the week, minutes of the day]. An axis may have size 1."""
        self._prices, self._zone = prices, zone
        self.range = PriceRange.of(*np.unique(prices, return_counts=True))

    def per_kwh(self, times_s: Floats) -> Floats:
        days, seconds = np.divmod(np.floor(self._zone.wall_s(times_s)).astype(np.int64), DAY_S)
        months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
        places = months, days + _WEEKDAY_OF_THE_EPOCH, seconds // 60
        return self._prices[tuple(map(np.mod, places, self._prices.shape))]

    def mean_day(self, parts: int) -> Floats:
        by_minute = np.broadcast_to(self._prices.mean(axis=(0, 1)), MINUTES_A_DAY)
        means: Floats = by_minute.reshape(parts, -1).mean(axis=1)
        return means

    def caution(self, first_s: float, last_s: float) -> str | None:
        return None

    def replayed_year(self, time_s: float) -> int | None:
        return None


class FileTariff:
    """A price holds until the next. On a date that the file has in no year, its last one does."""

    def __init__(self, prices: Intervals, zone: SiteZone, account: Account) -> None:
        self._prices, self._zone, self.account = prices, zone, account
        self._span_s = prices.starts_s.item(0), prices.end_s
        self.range = PriceRange.of(prices.values, np.diff(prices.starts_s, append=prices.end_s))

    def per_kwh(self, times_s: Floats) -> Floats:
        in_file_s = same_date_within(times_s, *self._span_s, self._zone)  # NaN sorts last.
        return self._prices.values[np.searchsorted(self._prices.starts_s, in_file_s, "right") - 1]

    def mean_day(self, parts: int) -> Floats:
        part_s = DAY_S / parts
        times_s = np.arange(self._span_s[0] + min(part_s, 60) / 2, self._span_s[1], part_s)
        part_of = (self._zone.wall_s(times_s) % DAY_S // part_s).astype(np.int64)
        sums, counts = (np.bincount(part_of, each, parts) for each in (self.per_kwh(times_s), None))
        means: Floats = sums / counts.clip(min=1)
        return means

    def caution(self, first_s: float, last_s: float) -> str | None:
        times_s, zone = np.linspace(first_s, last_s, _TIMES_CHECKED), self._zone
        if not np.isnan(same_date_within(times_s, *self._span_s, zone)).any():
            return None
        first, last = (zone.wall_time(self._prices.starts_s.item(n)) for n in (0, -1))
        return (
            f"its file covers only {first:%m-%d %H:%M} to {last:%m-%d %H:%M}. "
            f"Outside that its last price holds, which is {self._prices.values[-1]:g}"
        )

    def replayed_year(self, time_s: float) -> int | None:
        in_file_s = same_date_within(np.array([time_s]), *self._span_s, self._zone).item()
        is_other = in_file_s != time_s and not np.isnan(in_file_s)
        return self._zone.wall_time(in_file_s).year if is_other else None

    def following(self, older: "FileTariff") -> "FileTariff":
        """A file of tomorrow's prices must not take today's away."""
        new, old = self._prices, older._prices
        is_kept = (new.starts_s[0] - _KEPT_S <= old.starts_s) & (old.starts_s < new.starts_s[0])
        starts_s = np.append(old.starts_s[is_kept], new.starts_s)
        joined = Intervals(starts_s, np.append(old.values[is_kept], new.values), new.step_s)
        return FileTariff(joined, self._zone, self.account)


def _price_table(grid: GridSettings) -> Floats:
    match grid.price_per_kwh:
        case list(rules):
            return prices_by_rules(rules)
        case dict(by_clock):
            changes = sorted((parse_clock_s(at) % DAY_S, price) for at, price in by_clock.items())
            changes_s, prices = np.array(changes, np.float64).T
            latest = np.searchsorted(changes_s, 60 * np.arange(MINUTES_A_DAY), "right") - 1
            return np.reshape(prices[latest], (1, 1, -1))
    return np.full((1, 1, 1), grid.price_per_kwh, np.float64)
