"""The irradiance on a tilted panel, from that on the ground. pvlib does the geometry."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from pvlib import irradiance, solarposition

from heliocell.formats.weather.readings import Facing, Readings
from heliocell.support.arrays import Floats, Ints

# Near the horizon, dividing by the sun's height would turn noise into a beam.
_LOWEST_SUN = np.cos(np.radians(86))
_STRONGEST_BEAM = 1100.0


class PlaceOnEarth(NamedTuple):
    latitude: float
    longitude: float
    zone_h: float


def on_tilted_panel(
    suns: Readings, diffuse: Readings | None, place: PlaceOnEarth, facing: Facing
) -> Readings:
    """With an even sky. Without the `diffuse` part, Erbs's model estimates it."""
    utc_s = (suns.starts_s + suns.ends_s()) / 2 - 3600 * place.zone_h
    day = pd.to_datetime(utc_s, unit="s").day_of_year.to_numpy()
    zenith, azimuth = _sun_position_deg(utc_s, day, place)
    ghi = 1000 * suns.values
    dhi = np.asarray(irradiance.erbs(ghi, zenith, day)["dhi"])
    if diffuse is not None and len(diffuse.values) == len(ghi):
        dhi = np.where(np.isnan(diffuse.values), dhi, np.minimum(1000 * diffuse.values, ghi))
    dni = (ghi - dhi) / np.maximum(np.cos(np.radians(zenith)), _LOWEST_SUN)
    toward_equator = 180.0 if place.latitude >= 0 else 0.0
    panel_azimuth = toward_equator if facing.azimuth_deg is None else facing.azimuth_deg
    on_panel = irradiance.get_total_irradiance(
        facing.tilt_deg, panel_azimuth, zenith, azimuth, dni.clip(max=_STRONGEST_BEAM), ghi, dhi
    )
    return replace(suns, values=np.asarray(on_panel["poa_global"]).clip(min=0) / 1000)


def _sun_position_deg(utc_s: Floats, day: Ints, place: PlaceOnEarth) -> tuple[Floats, Floats]:
    """The zenith and the azimuth, by Spencer's series, which are quick enough for long files."""
    solar_h = (
        utc_s / 3600 + place.longitude / 15 + solarposition.equation_of_time_spencer71(day) / 60
    )
    angles = (
        np.radians(place.latitude),
        np.radians(15 * (solar_h % 24 - 12)),
        solarposition.declination_spencer71(day),
    )
    zenith = solarposition.solar_zenith_analytical(*angles)
    return np.degrees(zenith), np.degrees(solarposition.solar_azimuth_analytical(*angles, zenith))
