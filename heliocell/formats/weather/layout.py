"""What a sun file says of its readings, besides where they are."""

from dataclasses import dataclass
from typing import Literal

from heliocell.formats.timed.layout import TimedLayout


@dataclass(frozen=True, kw_only=True)
class SunLayout(TimedLayout):
    format: str
    remark: str = ""  # what the preamble says of the readings
    on_change: bool = False
    local_zone_h: float | None = None  # where the file says that it differs
    latitude: float | None = None
    longitude: float | None = None
    diffuse_column: int | None = None  # of horizontal irradiance
    # A typical year takes each month from a different year.
    is_typical_year: bool | Literal["if the years jump"] = False
    ignored_keys: tuple[str, ...] = ()  # of [energy], which were set and mean nothing here
    is_published: bool = False  # Its readings need no check for sense.

    @property
    def longitude_zone_h(self) -> int | None:
        return None if self.longitude is None else round(self.longitude / 15)
