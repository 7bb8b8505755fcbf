"""Where a site's energy goes in one stretch of time. The emulator and the planner both use it."""

from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np

from heliocell.scenario.settings.site import SiteSettings
from heliocell.support.arrays import Bools, Floats, Ints

# The grid takes at least this long to fill the battery, so that a plan can stop part of the way.
GRID_CHARGE_H = 2.0


class SiteSource(IntEnum):
    """What covers the load that the sun does not. Where it cannot, the other one does."""

    BATTERY = 1
    GRID = 2
    GRID_CHARGING = 3  # The grid charges the battery too.


class Storage(NamedTuple):
    """One battery, or several with an array in each field."""

    capacity_wh: Floats
    reserve_wh: Floats
    efficiency: Floats  # It applies going in, and again coming out.
    max_charge_w: Floats
    max_discharge_w: Floats
    wear_per_wh: Floats  # that it gives out

    @classmethod
    def of(cls, sites: list[SiteSettings]) -> Self:
        def limit(watts: float | None) -> float:
            return np.inf if watts is None else watts

        rows = [
            (
                site.battery_wh,
                site.battery_wh * site.reserve_percent / 100,
                site.efficiency,
                limit(site.max_charge_w),
                limit(site.max_discharge_w),
                site.wear_per_kwh / 1000,
            )
            for site in sites
        ]
        return cls(*np.array(rows, np.float64).T)


class EnergyFlow:
    """One stretch, in watt-hours. The sun feeds the load first, and then charges the battery.

    So `surplus_w` is the harvest less the load. All arguments broadcast. The planner asks for few
    of the figures, so the others are worked out only on demand.
    """

    def __init__(
        self,
        storage: Storage,
        stored_wh: Floats,
        surplus_w: Floats,
        source: Ints,
        has_grid: Bools,
        hours: float,
    ) -> None:
        surplus, efficiency = surplus_w * hours, storage.efficiency
        self._extra, shortfall = np.maximum(surplus, 0), np.maximum(-surplus, 0)
        room = np.maximum(storage.capacity_wh - stored_wh, 0) / efficiency
        room = np.minimum(room, storage.max_charge_w * hours)
        usable = np.maximum(stored_wh - storage.reserve_wh, 0) * efficiency
        can_give = np.minimum(np.minimum(usable, storage.max_discharge_w * hours), shortfall)
        is_on_battery = ~has_grid | (source == SiteSource.BATTERY.value)
        self.discharged: Floats = can_give * is_on_battery  # as it reaches the load
        self._has_grid, self._efficiency = has_grid, efficiency
        self._missing: Floats = shortfall - self.discharged
        self._charged = self._from_sun = np.minimum(self._extra, room)
        self.grid: Floats = self._missing * has_grid
        if (is_charging := has_grid & (source == SiteSource.GRID_CHARGING.value)).any():
            most = storage.capacity_wh * (hours / GRID_CHARGE_H)
            from_grid = np.minimum(room - self._from_sun, most) * is_charging
            self._charged, self.grid = self._charged + from_grid, self.grid + from_grid
        stored = stored_wh + self._charged * efficiency - self.discharged / efficiency
        self.stored: Floats = np.maximum(stored, 0)  # afterwards

    @property
    def unserved(self) -> Floats:
        return self._missing * ~self._has_grid

    @property
    def spilled(self) -> Floats:
        spilled: Floats = self._extra - self._from_sun
        return spilled

    @property
    def lost(self) -> Floats:
        """In the battery."""
        efficiency = self._efficiency
        lost: Floats = self._charged * (1 - efficiency) + self.discharged * (1 / efficiency - 1)
        return lost
