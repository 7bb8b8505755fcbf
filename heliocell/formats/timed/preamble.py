"""What the rows above a table's header say."""

import re
from typing import Literal

from heliocell.formats.numbers import parse_number
from heliocell.formats.tables import Row

_OFFSET = re.compile(r"(?:utc|gmt|\()\s*([-+])(\d\d?)(?::?(\d\d))?", re.IGNORECASE)
_UTC = re.compile(r"(?i:(?<![a-z])(utc|gmt|universal time)(?![a-z]))|[a-z](UTC|GMT|Utc)")


def zone_in(text: str) -> float | None:
    """The hours east of UTC that words such as "Time (UTC)" or "Berlin (+02:00)" state."""
    if offset := _OFFSET.search(text):
        hours = int(offset[2]) + int(offset[3] or 0) / 60
        return None if hours > 14 else -hours if offset[1] == "-" else hours
    return 0.0 if _UTC.search(text) else None


def as_degrees(cell: str) -> float | None:
    degrees = parse_number(cell)
    return degrees if degrees is not None and abs(degrees) <= 180 else None


class Preamble:
    def __init__(self, rows: list[Row]) -> None:
        self._rows = rows
        self._lines = [",".join(row.cells) for row in rows]

    def __str__(self) -> str:
        return "\n".join(self._lines)

    def says(self, pattern: str) -> bool:
        return bool(self.line_with(pattern))

    def line_with(self, pattern: str) -> str:
        return next((line for line in self._lines if re.search(pattern, line, re.IGNORECASE)), "")

    def value(self, name: str) -> str:
        """Where one row has names, and the next their values."""
        for names, values in zip(self._rows, self._rows[1:], strict=False):
            folded = [cell.casefold() for cell in names.cells]
            if name in folded:
                return values.cell(folded.index(name))
        return ""

    def zone_h(self) -> float | None:
        if (seconds := parse_number(self.value("utc_offset_seconds"))) is not None:
            return seconds / 3600 if abs(seconds) <= 14 * 3600 else None  # Open-Meteo's
        return zone_in(
            self.line_with(r"time ?(zone|reference|standard)|^dates\b|\btimes (are )?in\b")
        )

    def degrees(self, name: Literal["latitude", "longitude"]) -> float | None:
        found = re.search(rf"{name}[^\d\n-]*(-?\d+(?:[.,]\d+)?)", str(self), re.I)
        return as_degrees(found[1] if found else self.value(name))
