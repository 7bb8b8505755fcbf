"""What a reader wants from a timed table, and where the table keeps it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from heliocell.scenario.settings.table_keys import DateOrder, TableKeys


class Wanted(NamedTuple):
    section: str  # of the scenario, in which `keys` stand
    keys: TableKeys
    noun: str  # as in "no one column is clearly the price"
    if_untimed: str  # the complaint about a table with no times
    # Of some titles or labels, the places of those that best promise what is wanted.
    likeliest: Callable[[list[str]], list[int]]
    knows_zone: bool  # Whether the site's is known, so that times in UTC can be used.
    series_key: str = "series"

    def key(self, name: str) -> str:
        return f"{self.section}.{self.series_key if name == 'series' else name}"


@dataclass(frozen=True)
class TimeColumns:
    """A time is written in one cell or in several, or as a column of numbers for each part."""

    written: tuple[int, ...] = ()
    # Year, month, day, hour and minute; or a period, which is counted from 1 on each day.
    parts: Mapping[str, int] = field(default_factory=dict)

    @property
    def all(self) -> list[int]:
        return [*self.written, *self.parts.values()]


@dataclass(frozen=True)
class TimedLayout:
    first_line: int
    times: TimeColumns
    columns: tuple[int, ...]  # of the readings
    title: str  # of those columns
    # A number in this column means that a decimal comma was taken for a separator.
    spare_column: int | None = None
    labels: Mapping[int, str] = field(default_factory=dict)  # Columns that may name a series.
    date_order: DateOrder | None = None
    # Which instant of its interval a reading is stamped with. "hour" is anywhere in its hour.
    stamp: Literal["start", "middle", "end", "hour"] = "start"
    zone_h: float | None = None  # of the times that state none of their own
    time_title: str = ""
