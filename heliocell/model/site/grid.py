"""What is known ahead of a station's grid: what it costs, and when it is announced to fail."""

import math

import numpy as np

from heliocell.model.site.outage_lists import ListedOutages
from heliocell.model.site.tariffs import FileTariff, Tariff, open_tariff
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.grid import USUAL_PRICE_PER_KWH
from heliocell.support.arrays import Bools, Floats
from heliocell.support.errors import InputError

# By default a plan would pay for this many kWh, at the usual price, to avoid an hour of darkness.
_KWH_PER_DARK_HOUR = 8
# And for this many at the dearest, or a site with mostly cheap hours would go dark to save money.
_DEAREST_KWH_PER_DARK_HOUR = 3


class Grid:
    """Times are the site's standard ones. Raises `InputError` for a file that cannot be used."""

    def __init__(self, scenario: Scenario, station: int = 0, older: "Grid | None" = None) -> None:
        """`older` is this grid from before its files changed."""
        self.settings = settings = scenario.grid_of(station)
        self.zone = scenario.zone_of(station)
        self.outages = listed_outages(scenario, station, "outages", settings.outages)
        try:
            self.tariff: Tariff = open_tariff(settings, self.zone)
        except InputError as error:
            raise scenario.error(grid_key(scenario, station, "price_per_kwh"), str(error)) from None
        if older and isinstance(self.tariff, FileTariff) and isinstance(older.tariff, FileTariff):
            self.tariff = self.tariff.following(older.tariff)
        dearest, usual = self.tariff.range if settings.connected else (0.0, 0.0)
        dark_price = settings.dark_price_per_hour
        # A plan's defaults are in proportion to this, so that the unit of money decides nothing.
        self.usual_per_kwh = (
            usual
            or (dark_price or 0) / _KWH_PER_DARK_HOUR
            or max(scenario.site_of(b).wear_per_kwh for b in range(len(scenario.stations)))
            or USUAL_PRICE_PER_KWH
        )
        # What counts as the full price of energy. Where nothing is ever paid, the usual one does.
        self._full_per_kwh = dearest if dearest > 0 else self.usual_per_kwh
        usual_dark_price = max(
            _KWH_PER_DARK_HOUR * self.usual_per_kwh, _DEAREST_KWH_PER_DARK_HOUR * dearest
        )
        self.dark_price_per_hour = usual_dark_price if dark_price is None else dark_price

    def price_per_kwh(self, times_s: Floats) -> Floats:
        return self.tariff.per_kwh(times_s)

    def is_up(self, times_s: Floats) -> Bools:
        return self.settings.connected & ~self.outages.is_down(times_s)

    def by_minute(self, first_step: int, steps: int, step_s: float) -> tuple[Floats, Bools]:
        """The price, and whether the grid is up, at the `minutes_of` some steps.

        With no grid, its price must not matter, so the usual one stands in.
        """
        times_s = minutes_of(first_step, steps, step_s)
        prices = np.where(self.settings.connected, self.price_per_kwh(times_s), self.usual_per_kwh)
        return prices, self.is_up(times_s)

    def price_share(self, price_per_kwh: Floats) -> Floats:
        """Of the full price, from 0 to 1."""
        return (price_per_kwh / self._full_per_kwh).clip(0, 1)


def minutes_of(first_step: int, steps: int, step_s: float) -> Floats:
    """The middle of each: [steps, minutes of a step]."""
    minutes = math.ceil(step_s / 60)
    middles = first_step + (np.arange(steps * minutes, dtype=np.float64) + 0.5) / minutes
    return middles.reshape(steps, minutes) * step_s


def grid_key(scenario: Scenario, station: int, name: str) -> str:
    """Where the scenario gives a key of this station's grid."""
    own = scenario.stations[station].grid
    is_own = own and name in own.model_fields_set
    return f"station[{station}].grid.{name}" if is_own else f"grid.{name}"


def listed_outages(scenario: Scenario, station: int, name: str, listed: list[str]) -> ListedOutages:
    knows_its_year = bool(scenario.stations[station].telemetry or scenario.energy.start_year)
    settings, zone = scenario.grid_of(station), scenario.zone_of(station)
    try:
        return ListedOutages(listed, settings, zone, knows_its_year)
    except InputError as error:
        raise scenario.error(grid_key(scenario, station, name), str(error)) from None
