"""The meter of a real site's load, and the sensor of its grid."""

from bs_agent.devices.books import LoadReading
from bs_agent.devices.device import Device
from bs_agent.devices.quantities import GRID, LOAD_COUNT, LOAD_POWER
from bs_agent.devices.sensor_profiles import grid_profile, load_profile
from heliocell.scenario.schema import Scenario
from heliocell.support.errors import Note


class SiteSensors:
    """Each is a device of its own, so that it never vouches for the life of the battery's."""

    def __init__(self, scenario: Scenario, station: int, share: float, note: Note) -> None:
        """`share` is the station's part of what the meter shows."""
        settings = scenario.telemetry_of(station)
        load, grid = (
            (load_profile(settings), grid_profile(settings)) if scenario.site else (None,) * 2
        )
        self.load = Device(load, note, (LOAD_POWER, LOAD_COUNT)) if load else None
        self.grid = Device(grid, note, (GRID,)) if grid else None
        self.is_grid_asked_for = settings.grid is not None
        self._share = share

    def read_load(self, now: float) -> LoadReading:
        if self.load is None:
            return LoadReading()
        values = (self.load.read(quantity, now).value for quantity in (LOAD_POWER, LOAD_COUNT))
        return LoadReading(*(value and self._share * value for value in values))

    def has_grid(self, now: float) -> bool | None:
        value = self.grid.read(GRID, now).value if self.grid else None
        return None if value is None else bool(value)
