"""What each station's panel gives, and the site's clock, which follows the sun's file."""

import numpy as np

from heliocell.formats.weather.readings import FLAT, Facing
from heliocell.formats.weather.sun import open_sun
from heliocell.model.site.steps import EPOCH
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.physics import parse_start
from heliocell.scenario.settings.site import SiteSettings
from heliocell.support.arrays import Floats


def site_clock(scenario: Scenario) -> tuple[float, float | None]:
    """The local time at which the run begins, in seconds since 1970; and its zone, if known."""
    energy = scenario.energy
    if not energy.sun:
        _, start = parse_start(energy.start or "01-01")
        return (start - EPOCH).total_seconds(), energy.utc_offset_h
    sun, offset_s = open_sun(scenario, _facing(scenario.site_of(0)) if scenario.site else FLAT)
    return (sun.start - EPOCH).total_seconds() + offset_s, sun.report.local_zone_h


def _facing(site: SiteSettings) -> Facing:
    return Facing(site.tilt_deg, site.azimuth_deg) if site.tilt_deg else FLAT


class Panels:
    def __init__(self, scenario: Scenario) -> None:
        # First, as only the sun that was opened last stays parsed.
        self.start_s, self.utc_offset_h = site_clock(scenario)
        sites = [scenario.site_of(b) for b in range(len(scenario.stations))]
        self._full_sun_w = np.array([site.full_sun_w for site in sites])
        facings = list(map(_facing, sites))
        different = list(dict.fromkeys(facings)) if scenario.energy.sun else []
        self._suns = [open_sun(scenario, facing) for facing in different]
        self._sun_of = [different.index(facing) for facing in facings] if different else []
        self.days = self._suns[0][0].days if self._suns else 0

    def mean_w(self, edges_s: Floats) -> Floats:
        """[intervals, B], between these times since the run began."""
        watts: Floats = self.mean_suns(edges_s) * self._full_sun_w
        return watts

    def mean_suns(self, edges_s: Floats) -> Floats:
        """The same, as the irradiance on each panel over 1000 W/m²."""
        if not self._suns:
            return np.zeros((len(edges_s) - 1, len(self._full_sun_w)))
        totals = [
            sun.full_sun_seconds(offset + edges_s, since=offset) for sun, offset in self._suns
        ]
        suns: Floats = (np.diff(totals) / np.diff(edges_s)).clip(min=0)[self._sun_of].T
        return suns
