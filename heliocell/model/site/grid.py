"""What the grid costs, and when it is there. Both are known ahead."""

import math
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from heliocell.formats.prices import read_prices
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.site import (
    CALENDAR_S,
    CALENDAR_START,
    USUAL_PRICE_PER_KWH,
    GridSettings,
    parse_clock_s,
    parse_window,
)
from heliocell.support.arrays import Bools, Floats
from heliocell.support.errors import InputError
from heliocell.support.units import DAY_S

_FEBRUARY_29_S = 59 * DAY_S
# By default a plan would pay for this many kWh, at the usual price, to avoid an hour of darkness.
_KWH_PER_DARK_HOUR = 8
# And for this many at the dearest, or a site with mostly cheap hours would go dark to save money.
_DEAREST_KWH_PER_DARK_HOUR = 3


class Grid:
    """Times are the site's local ones, in seconds since 1970. Dates match in any year."""

    def __init__(self, scenario: Scenario) -> None:
        settings = scenario.grid or GridSettings()
        self._is_connected = settings.connected
        self._outages = [parse_window(each) for each in settings.outages]
        try:
            prices, self._period_s = _price_changes(
                settings.price_per_kwh, scenario.energy.utc_offset_h
            )
        except InputError as error:
            raise scenario.error("grid.price_per_kwh", str(error)) from None
        self._changes_s, self._prices = np.array(sorted(prices.items()), np.float64).T
        self._holds_s = np.diff(self._changes_s, append=self._changes_s[0] + self._period_s)
        dark_price = settings.dark_price_per_hour
        # A plan's defaults are in proportion to this, so that the unit of money decides nothing.
        self.usual_per_kwh = (
            self._median_per_kwh()
            or (dark_price or 0) / _KWH_PER_DARK_HOUR
            or max(scenario.site_of(b).wear_per_kwh for b in range(len(scenario.stations)))
            or USUAL_PRICE_PER_KWH
        )
        dearest = self.dearest_per_kwh if self._is_connected else 0
        # What counts as the full price of energy. Where nothing is ever paid, the usual one does.
        self._full_per_kwh = dearest if dearest > 0 else self.usual_per_kwh
        usual_dark_price = max(
            _KWH_PER_DARK_HOUR * self.usual_per_kwh, _DEAREST_KWH_PER_DARK_HOUR * dearest
        )
        self.dark_price_per_hour = usual_dark_price if dark_price is None else dark_price

    @property
    def dearest_per_kwh(self) -> float:
        return float(self._prices.max())

    def price_per_kwh(self, times_s: Floats) -> Floats:
        """A price holds until the next. Before the first, the last holds."""
        in_period_s = _calendar_s(times_s) % self._period_s
        prices: Floats = self._prices[np.searchsorted(self._changes_s, in_period_s, "right") - 1]
        return prices

    def by_minute(self, first_step: int, steps: int, step_s: float) -> tuple[Floats, Bools]:
        """The price, and whether the grid is up, through some steps: [steps, minutes of a step].

        With no grid, its price must not matter, so the usual one stands in.
        """
        minutes = math.ceil(step_s / 60)
        middles = first_step + (np.arange(steps * minutes, dtype=np.float64) + 0.5) / minutes
        times_s = middles.reshape(steps, minutes) * step_s
        prices = np.where(self._is_connected, self.price_per_kwh(times_s), self.usual_per_kwh)
        return prices, self.is_up(times_s)

    def price_share(self, price_per_kwh: Floats) -> Floats:
        """Of the full price, from 0 to 1."""
        return (price_per_kwh / self._full_per_kwh).clip(0, 1)

    def price_caution(self, first_s: float, last_s: float) -> str | None:
        """If a file's prices have run out at some time of this span."""
        if self._period_s == DAY_S or len(self._changes_s) < 3:
            return None
        holds_s = self._holds_s
        longest, too_long_s = int(holds_s.argmax()), 3 * np.sort(holds_s)[-2]
        times_s = np.linspace(first_s, last_s, 400)
        held_s = (_calendar_s(times_s) - self._changes_s[longest]) % self._period_s
        if not ((too_long_s < held_s) & (held_s < holds_s[longest])).any():
            return None
        first, last = (
            CALENDAR_START + timedelta(seconds=self._changes_s[index % len(holds_s)])
            for index in (longest + 1, longest)
        )
        return (
            f"grid.price_per_kwh: its file covers only {first:%m-%d %H:%M} to {last:%m-%d %H:%M}. "
            f"Outside that its last price holds, which is {self._prices[longest]:g}."
        )

    def fails_between(self, first_s: float, last_s: float) -> bool:
        if not self._is_connected or not self._outages:
            return not self._is_connected
        calendar_s = float(_calendar_s(np.array(last_s)))
        return any(
            (calendar_s - start_s) % period_s < length_s + last_s - first_s
            for start_s, length_s, period_s in self._outages
        )

    def is_up(self, times_s: Floats) -> Bools:
        is_up, calendar_s = np.full(np.shape(times_s), self._is_connected), _calendar_s(times_s)
        for start_s, length_s, period_s in self._outages:
            is_up &= (calendar_s - start_s) % period_s >= length_s
        return is_up

    def _median_per_kwh(self) -> float:
        """Of the prices' size, over the time in which they are not 0. It is 0 with no grid."""
        sizes, holds_s = np.abs(self._prices), self._holds_s * (self._prices != 0)
        if not (self._is_connected and holds_s.any()):
            return 0.0
        return float(np.quantile(sizes, 0.5, weights=holds_s, method="inverted_cdf"))


def _price_changes(
    tariff: float | dict[str, float] | str, utc_offset_h: float | None
) -> tuple[dict[float, float], float]:
    """Each price by the second at which it begins, and the period after which they repeat."""
    if isinstance(tariff, dict):
        return {parse_clock_s(clock) % DAY_S: price for clock, price in tariff.items()}, DAY_S
    if not isinstance(tariff, str):
        return {0: tariff}, DAY_S
    prices = read_prices(Path(tariff), utc_offset_h)
    if max(prices) - min(prices) > timedelta(days=366):
        raise InputError(f"{tariff}: covers more than a year. Keep the year to be replayed.")

    def calendar_s(time: datetime) -> float:
        return (time.replace(year=CALENDAR_START.year) - CALENDAR_START).total_seconds()

    return {calendar_s(time): price for time, price in prices.items()}, CALENDAR_S


def _calendar_s(times_s: Floats) -> Floats:
    """The same date and time of day in a leap year, from its start."""
    years = np.asarray(times_s).astype(np.int64).astype("datetime64[s]").astype("datetime64[Y]")
    start_s, end_s = ((years + n).astype("datetime64[s]").astype(np.int64) for n in (0, 1))
    in_year_s: Floats = times_s - start_s
    skips_a_day = (end_s - start_s < CALENDAR_S) & (in_year_s >= _FEBRUARY_29_S)
    return np.where(skips_a_day, in_year_s + DAY_S, in_year_s)
