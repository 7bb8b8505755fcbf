"""What each station's panel gives."""

import numpy as np

from heliocell.model.site.calendar import site_start, station_suns
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Floats


class Panels:
    def __init__(self, scenario: Scenario) -> None:
        self.start = site_start(scenario)
        self._suns, self._count = station_suns(scenario, self.start), len(scenario.stations)
        sites = map(scenario.site_of, range(self._count)) if scenario.site else ()
        self._full_sun_w = np.array([site.full_sun_w for site in sites])
        self.days = max((each.sun.days for each in self._suns.values()), default=0)

    def mean_w(self, edges_s: Floats) -> Floats:
        """[intervals, B], between these times since the run began."""
        watts: Floats = self.mean_suns(edges_s) * self._full_sun_w
        return watts

    def mean_suns(self, edges_s: Floats) -> Floats:
        """The same, as the irradiance on each panel over 1000 W/m²."""
        gained_s = np.diff(self.full_sun_seconds(edges_s), axis=0)
        suns: Floats = (gained_s / np.diff(edges_s)[:, None]).clip(min=0)
        return suns

    def full_sun_seconds(self, times_s: Floats) -> Floats:
        """[times, B], since the run began."""
        totals = np.zeros((len(times_s), self._count))
        for stations, (sun, offset_s) in self._suns.items():
            totals[:, stations] = sun.full_sun_seconds(offset_s + times_s, since=offset_s)[:, None]
        return totals
