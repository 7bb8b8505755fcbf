"""A sun file's readings in order of time, on their way to becoming sunshine."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from heliocell.support.arrays import Floats

# A gap up to this long is bridged by a straight line. A longer one gives no harvest.
BRIDGED_GAP_S = 3 * 3600
HIGHEST_IRRADIANCE = 2000  # W/m². Anything higher is a missing-value code.
# A reading holds until the next, unless that is more than this many usual steps away.
_MOST_STEPS_HELD = 1.9
# Even a value that is logged on change is not sun for longer than a day lasts.
_LONGEST_SUN_HELD_S = 16 * 3600


class Facing(NamedTuple):
    """Which way a panel faces. With no azimuth, it is toward the equator."""

    tilt_deg: float = 0.0
    azimuth_deg: float | None = None


FLAT = Facing()


@dataclass(frozen=True)
class Readings:
    starts_s: Floats  # Local time at which each begins to hold, in seconds since 1970. Sorted.
    values: Floats  # NaN is a gap.
    step_s: float  # the usual time from one to the next
    on_change: bool = False

    def ends_s(self) -> Floats:
        starts, usual_ends = self.starts_s, self.starts_s + self.step_s
        ends = np.append(starts[1:], usual_ends[-1])
        longest: Floats | float = _MOST_STEPS_HELD * self.step_s
        if self.on_change:
            longest = np.where(self.values > 0, max(_LONGEST_SUN_HELD_S, 2 * self.step_s), np.inf)
        return np.where(ends - starts > longest, usual_ends, ends)


@dataclass
class ReadReport:
    """How a file was read, for its user."""

    format: str
    column: str
    series: str = ""
    quantity: str = ""
    unit: str = ""
    time_zone: str = ""
    local_zone_h: float | None = None
    is_logged_on_change: bool = False
    is_typical_year: bool = False
    full_sun_w: float | None = None  # The power that counts as full sun.
    remarks: list[str] = field(default_factory=list)  # what was mended, or passed over
    doubts: list[str] = field(default_factory=list)  # Each names the key that settles it.
