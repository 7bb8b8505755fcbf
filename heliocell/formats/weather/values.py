"""Reads the numbers of a sun file's readings, in one unit."""

import numpy as np

from heliocell.formats.timed.reading import TimedRows
from heliocell.formats.weather.layout import SunLayout
from heliocell.formats.weather.readings import HIGHEST_IRRADIANCE
from heliocell.formats.weather.titles import Unit, unit_in
from heliocell.support.arrays import Floats


def read_values(rows: TimedRows, layout: SunLayout) -> tuple[Floats, str]:
    """The readings, and their unit if rows name theirs, as Grafana's "207 W" and "1.2 kW" do."""
    parts, column = list(map(rows.values, layout.columns)), layout.columns[0]
    if len(parts) > 1:  # The parts of an irradiance. A missing-value code in any makes a gap.
        known = [np.where(abs(part) > HIGHEST_IRRADIANCE, np.nan, part) for part in parts]
        return np.sum([part.clip(min=0) for part in known], axis=0), ""
    values = parts[0].copy()
    first: Unit | None = None
    for name, has_it in rows.units(column).items():
        unit = unit_in(name)
        first = first or unit
        if not (unit and first and unit.measures_as(first)):
            problem = f"is not a reading of the sun like the rest, as it is in {name}"
            raise rows.columns.error(
                has_it, f"{problem}. Correct it, or set energy.column.", column
            )
        values[has_it] *= unit.scale / first.scale
    return values, first.name if first else ""
