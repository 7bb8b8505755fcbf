"""The futures that a site plans for: from a weather service if it can, and else from history."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from heliocell.control.station.energy.history import SiteHistory
from heliocell.control.station.energy.plan import Futures, with_a_dark_future
from heliocell.formats.forecasts import SunForecast
from heliocell.model.site.steps import EPOCH, DaySteps
from heliocell.scenario.settings.site import SiteSettings
from heliocell.support.arrays import Floats
from heliocell.support.site_zone import SiteZone

# Shares of a service's forecast that may come true, and their chances. These are not measured.
_SHARES, _CHANCES = np.array([1.2, 1.0, 0.6]), np.array([0.25, 0.5, 0.25])
_LEAST_COVER_H = 12
# Snow and the edges of clouds lift a panel above its rating, but not this far.
_MOST_OF_RATING = 1.5
# Kilowatts that are taken for watts stay below this.
_LEAST_OF_RATING = 0.0015


class SiteMoment(NamedTuple):
    clock_s: float  # the site's local time, in seconds since 1970
    stored_wh: float
    utc_offset_h: float | None = None  # of its clock
    forecast_w: Sequence[float] = ()  # the true harvest of each step ahead, for a study


class Forecaster:
    """`why_history` says why the forecast that the site asks for is not in use."""

    def __init__(
        self,
        site: SiteSettings,
        zone: SiteZone,
        steps: DaySteps,
        history: SiteHistory,
        warn: Callable[[str], None],
    ) -> None:
        self._site, self._steps, self._history, self._warn = site, steps, history, warn
        self._zone = zone
        self._newest: SunForecast | str = "has not come"
        # What to fall back on, should the newest be an error or not fit the site.
        self._last_read: SunForecast | None = None
        self._last_used: SunForecast | None = None
        self._warning: str | None = None
        self.why_history: str | None = None

    def take(self, forecast: SunForecast | str) -> None:
        """A forecast, or a clause that says why there is none. The next plan uses it.

        If it cannot, the forecast before stays in use until that is stale.
        """
        self._newest = forecast
        if not isinstance(forecast, str):
            self._last_read = forecast

    def futures(self, now: SiteMoment) -> Futures:
        if len(now.forecast_w) == self._steps.horizon:
            return Futures("perfect", np.array(now.forecast_w)[:, None, None], np.ones(1))
        from_history = self._history.futures(self._steps.step_of(now.clock_s))
        service_w = self._service_w(now) if self._site.forecast != "history" else None
        if service_w is None or self._last_used is None:
            return from_history
        service_w = np.where(
            np.isnan(service_w), from_history.harvests_w[:, 0] @ from_history.chances, service_w
        )
        return with_a_dark_future(
            self._last_used.service, service_w[:, None, None] * _SHARES, _CHANCES
        )

    def _service_w(self, now: SiteMoment) -> Floats | None:
        """[horizon], with NaN beyond the forecast. None, and a warning, if none can be used."""
        service_w, why = None, None
        for forecast in filter(None, (self._newest, self._last_read, self._last_used)):
            try:
                service_w = self._on_this_panel_w(forecast, now)
            except ValueError as error:
                why = why or f"the forecast {self._site.forecast} {error}"
            else:
                assert not isinstance(forecast, str)
                self._last_used = forecast
                break
        else:
            self._last_read = self._last_used = None  # Their dates would fit again in a year.
        self.why_history = why if service_w is None else None
        course = "plans from its history" if service_w is None else "keeps the forecast before"
        warning = why and f"it {course}, because {why}"
        if warning and warning != self._warning:
            self._warn(warning)
        self._warning = warning
        return service_w

    def _on_this_panel_w(self, forecast: SunForecast | str, now: SiteMoment) -> Floats:
        site, steps = self._site, self._steps
        if isinstance(forecast, str):
            raise ValueError(forecast)
        if forecast.quantity == "on the ground" and site.tilt_deg:
            raise ValueError("is for a flat panel. Ask for the irradiance at site.tilt_deg")
        scale = 1 if forecast.quantity == "watts" else site.full_sun_w / 1000
        if (peak_w := scale * np.nanmax(forecast.values)) > _MOST_OF_RATING * site.panel_wp:
            raise ValueError(f"reaches {peak_w:,.0f} W, so it is not for {site.panel_wp:g} Wp")
        if 0 < peak_w < _LEAST_OF_RATING * site.panel_wp:
            raise ValueError(f"reaches only {peak_w:.2g} W, so its unit may be wrong")
        ahead_s = (steps.step_of(now.clock_s) + np.arange(steps.horizon + 1)) * steps.step_s
        edges_s = _on_the_sites_clock(forecast, now, self._zone)

        def mean_per_step(values: Floats) -> Floats:
            total = np.append(0, np.cumsum(values * np.diff(edges_s)))
            means: Floats = np.diff(np.interp(ahead_s, edges_s, total)) / steps.step_s
            return means

        is_covered = mean_per_step(np.isfinite(forecast.values) * 1.0) > 0.999
        # A forecast may begin with the next period.
        if is_covered[: steps.per_day].sum() * steps.step_s < _LEAST_COVER_H * 3600:
            raise ValueError(f"is stale: it covers under {_LEAST_COVER_H} of the next 24 hours")
        return np.where(is_covered, scale * mean_per_step(np.nan_to_num(forecast.values)), np.nan)


def _on_the_sites_clock(forecast: SunForecast, now: SiteMoment, zone: SiteZone) -> Floats:
    """Its edges, in the nearest year, as the site replays another year's weather."""
    edges_s = forecast.edges_s
    if forecast.zone_h is not None and now.utc_offset_h is not None:
        edges_s = edges_s + 3600 * (now.utc_offset_h - forecast.zone_h)
    elif forecast.zone_h == 0:
        raise ValueError("is in UTC, and the site's zone is unknown. Set energy.utc_offset_h")
    elif forecast.zone_h is None:  # Its times are by the wall clock, which may have summer time.
        edges_s = np.maximum.accumulate(zone.standard_s(edges_s))
    first, today = (EPOCH + timedelta(seconds=each) for each in (edges_s[0], now.clock_s))
    month = datetime(first.year, first.month, 1)
    shifts = [month.replace(year=today.year + years) - month for years in (-1, 0, 1)]
    shifted: Floats = edges_s + min(shifts, key=lambda s: abs(first + s - today)).total_seconds()
    return shifted
