"""Reads the times and readings of a table whose layout is known."""

from dataclasses import dataclass
from pathlib import Path

from heliocell.formats.columns import Columns
from heliocell.formats.number_columns import is_currency
from heliocell.formats.tables import MAX_FILE_MB, Table, read_table_text
from heliocell.formats.timed.dates import stated_zones_s, written_times_s
from heliocell.formats.timed.day_numbers import day_number_columns, with_written_times
from heliocell.formats.timed.json_files import SpecialJson, json_table
from heliocell.formats.timed.layout import TimedLayout, Wanted
from heliocell.formats.timed.rows import read_rows
from heliocell.formats.timed.series import names_units, pick_series
from heliocell.support.arrays import Bools, Floats


@dataclass(frozen=True)
class TimedRows:
    """One series, in the file's order."""

    columns: Columns
    layout: TimedLayout
    wanted: Wanted
    series: str
    times_s: Floats  # as written, in seconds since 1970
    zones_s: Floats  # ahead of UTC, or NaN

    @classmethod
    def of(cls, all_rows: Columns, layout: TimedLayout, wanted: Wanted) -> "TimedRows":
        rows, series = pick_series(all_rows, layout.labels, wanted)
        times_s = written_times_s(rows, layout, wanted)
        return cls(rows, layout, wanted, series, times_s, stated_zones_s(rows, layout, wanted))

    @property
    def name(self) -> str:
        return repr(self.layout.title) + (f" of {self.series!r}" if self.series else "")

    def values(self, column: int, decimal_mark: str | None = None) -> Floats:
        mark = self.wanted.keys.decimal_mark or decimal_mark
        return self.columns.values(column, mark, self.wanted.key("decimal_mark"))

    def units(self, column: int) -> dict[str, Bools]:
        """The rows that name each unit: after the number, as in "207 W", or in a column."""
        beside_numbers = self.columns.numbers[column].units()
        if not all(map(is_currency, beside_numbers)):
            return beside_numbers
        for place, title in self.layout.labels.items():
            if names_units(title):
                labels = self.columns.labels[place]
                return {name: labels.test(name.__eq__) for name in labels.in_use() if name}
        return beside_numbers


def open_table(
    path: Path, limit_mb: int = MAX_FILE_MB, special_json: SpecialJson | None = None
) -> Table:
    text = read_table_text(path, limit_mb)
    is_json = "".join(text[:1000].split()).startswith(("{", "[{"))
    if is_json:
        return json_table(path, text, special_json)
    if columns := day_number_columns(table := Table(path, text)):
        return Table(path, with_written_times(text, table.delimiter, columns))
    return table


def read_timed(table: Table, layout: TimedLayout, wanted: Wanted) -> TimedRows:
    return TimedRows.of(read_rows(table, layout, wanted), layout, wanted)
