from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pvlib
import pytest

from heliocell import load_scenario
from heliocell.model.site.panels import Panels
from tests.support.sites import TARIFF


@pytest.mark.parametrize(("tilt", "azimuth"), [(36, None), (90, 90)])
def test_a_tilted_panel_gets_what_pvlib_gives_from_the_files_own_beam(tilt, azimuth):
    file = Path(find_spec("pvlib").origin).parent / "data/723170TYA.CSV"
    weather, place = pvlib.iotools.read_tmy3(file, coerce_year=2001)
    middles = weather.index - np.timedelta64(30, "m")
    sun = pvlib.solarposition.get_solarposition(middles, place["latitude"], place["longitude"])
    angles = (sun[name].to_numpy() for name in ("apparent_zenith", "azimuth"))
    parts = (weather[name].to_numpy() for name in ("dni", "ghi", "dhi"))
    exact = pvlib.irradiance.get_total_irradiance(tilt, azimuth or 180, *angles, *parts)
    keys = {"site.tilt_deg": tilt, "site.panel_wp": 1000, "site.panel_loss": 0}
    keys |= {"energy.start": "01-01"} | ({"site.azimuth_deg": azimuth} if azimuth else {})
    watts = Panels(load_scenario(TARIFF, keys)).mean_w(3600.0 * np.arange(8761))[:, 0]
    assert watts.sum() == pytest.approx(exact["poa_global"].sum(), rel=0.02)
    assert np.corrcoef(watts, exact["poa_global"])[0, 1] > 0.995
