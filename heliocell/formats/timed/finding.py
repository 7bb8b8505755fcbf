"""Works out the layout of a table of times and readings from its titles and first rows."""

import re
from dataclasses import replace

from heliocell.formats.number_columns import is_number
from heliocell.formats.timed.header import Header
from heliocell.formats.timed.layout import TimeColumns, TimedLayout, Wanted
from heliocell.formats.timed.preamble import zone_in
from heliocell.formats.timed.series import names_a_series, names_units
from heliocell.formats.timed.time_columns import find_time_columns, says_end, time_kind
from heliocell.scenario.settings.table_keys import DateOrder
from heliocell.support.errors import InputError

_VALUE_TITLES = ("state", "_value", "value", "mean")
_ROW_NUMBER = re.compile(r"record|index|row|table|result|no\.?|unnamed.*", re.IGNORECASE)
_ZONE_TITLE = re.compile(r"time.?zone|tz|zeitzone", re.IGNORECASE)
_MOST_LABEL_COLUMNS = 12


def find_layout(header: Header, wanted: Wanted) -> TimedLayout:
    """With the one column of readings that is wanted."""
    layout = layout_around(header, find_time_columns(header, wanted))
    if wanted.keys.column:
        column = header.find(wanted.keys.column, wanted.key("column"))
    else:
        column = _likeliest_column(header, list(layout.columns), wanted)
    if column in layout.times.all:
        remedy = "Name the readings' column."
        raise InputError(f"{header.table.path}: {wanted.key('column')} names the time. {remedy}")
    return replace(
        layout,
        columns=(column,),
        title=header.title(column) or f"column {column + 1}",
        labels={c: title for c, title in layout.labels.items() if c != column},
    )


def layout_around(header: Header, times: TimeColumns) -> TimedLayout:
    """With every column that may have readings."""
    of_time = {*times.all, *header.parts_of_time().values()}
    others = [c for c in range(header.width) if c not in of_time and not time_kind(header, c)]
    labels = [column for column in others if _is_label(header, column)]
    time_title = " ".join(map(header.title, times.all))
    for column in (c for c in labels if _ZONE_TITLE.fullmatch(header.title(c))):
        time_title += "".join(f" {zone}" for zone in dict.fromkeys(header.cells(column)))
    stated_zone_h = zone_in(time_title)
    is_end = says_end(time_title) or header.preamble.says("End of Period|^TOA5")
    return TimedLayout(
        header.data[0].line,
        times,
        columns=tuple(column for column in others if column not in labels),
        title="",
        spare_column=header.width,
        labels={column: header.title(column) for column in labels[:_MOST_LABEL_COLUMNS]},
        date_order=_stated_date_order(header, time_title),
        stamp="end" if is_end else "start",
        zone_h=header.preamble.zone_h() if stated_zone_h is None else stated_zone_h,
        time_title=time_title,
    )


def _is_label(header: Header, column: int) -> bool:
    title, cells = header.title(column), header.cells(column)
    if title.casefold() in _VALUE_TITLES:
        return False
    return (
        names_a_series(title, cells)
        or names_units(title)
        or 2 * sum(map(is_number, cells)) < len(cells)
    )


def _likeliest_column(header: Header, columns: list[int], wanted: Wanted) -> int:
    def may_be_readings(column: int) -> bool:
        words = header.words(column)
        return not _ROW_NUMBER.fullmatch(words[0]) if words else not header.rows

    columns = list(filter(may_be_readings, columns)) or columns
    best = [columns[n] for n in wanted.likeliest([header.title(column) for column in columns])]
    best = best or [c for c in columns if header.title(c).casefold() in _VALUE_TITLES]
    if len(best) != 1:
        choices = header.listed(best or columns or list(range(header.width)))
        raise InputError(
            f"{header.table.path}: no one column is clearly {wanted.noun}. "
            f"Set {wanted.key('column')} to one of: {choices}."
            + ("" if header.rows else " With decimal commas, separate the columns with semicolons.")
        )
    return best[0]


def _stated_date_order(header: Header, time_title: str) -> DateOrder | None:
    if re.search(r"dd.mm", time_title, re.IGNORECASE) or header.preamble.says("pvsyst"):
        return "dmy"
    is_american = header.preamble.says("Clean Power Research|SolarAnywhere")
    return "mdy" if is_american or re.search(r"mm.dd", time_title, re.IGNORECASE) else None
