"""Picks one series from a table that has several in one column, each row labelled with its own."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from heliocell.formats.columns import Columns
from heliocell.formats.timed.layout import Wanted
from heliocell.support.arrays import Floats
from heliocell.support.errors import InputError
from heliocell.support.units import DAY_S

# Under these titles, different labels are always different series.
_SURE_TITLE = re.compile(r"(entity|statistic|location)_id|_field|_measurement|series|topic|metric")
_SERIES_TITLE = re.compile(
    rf"{_SURE_TITLE.pattern}|(.*[_ ])?(id|name)|field|measurement|entity|sensor|device|inverter"
    r"|channel|parameter|variable|item|tag|site|station",
    re.IGNORECASE,
)
# And under these, unless they hold readings.
_PLACE_TITLE = re.compile(r"(price ?)?area(.?name)?|region|suburb|feeder|cell(.?name)?", re.I)
# A market's mark on the hour that comes twice.
_SUMMER_TIME_TITLE = re.compile(r"dst|repeated|time.?zone", re.IGNORECASE)
_UNITS_TITLE = re.compile(r"units?(_of_measurement)?|einheit|unité", re.IGNORECASE)
_MOST_SERIES = 10_000


def names_a_series(title: str, cells: Sequence[str] = ()) -> bool:
    is_place = _PLACE_TITLE.fullmatch(title) and all(cell.isdigit() for cell in cells)
    return bool(_SERIES_TITLE.fullmatch(title) or is_place)


def names_units(title: str) -> bool:
    return bool(_UNITS_TITLE.fullmatch(title))


def pick_series(rows: Columns, labels: Mapping[int, str], wanted: Wanted) -> tuple[Columns, str]:
    """The rows of the series that the keys name, or of the clearly wanted one; and its name."""
    asked, key, path = wanted.keys.series, wanted.key("series"), rows.table.path
    columns = [c for c, title in labels.items() if _tells_series_apart(rows, c, title)]
    if asked:  # It may be named by any label.
        columns += [
            c for c in labels if c not in columns and _answers_to(rows.labels[c].in_use(), asked)
        ]
    if not columns:
        if asked:
            raise InputError(f"{path}: no row is labelled {asked!r}. Remove {key}.")
        return rows, ""
    groups = np.zeros(len(rows), np.int64)
    for each in (rows.labels[column] for column in columns):
        joined = groups * len(each.names) + each.codes
        _, firsts, groups = np.unique(joined, return_index=True, return_inverse=True)
    words = [[rows.labels[c].names[rows.labels[c].codes[n]] for c in columns] for n in firsts]
    names = [" ".join(dict.fromkeys(filter(None, each))) for each in words]
    if asked:
        found = [n for n, each in enumerate(words) if _answers_to([*each, names[n]], asked)]
        found = found or [n for n, each in enumerate(words) if _has_all(each, asked.split())]
    else:
        found = wanted.likeliest(names) if len(names) > 1 else [0]
    if len(found) != 1:
        choices = ", ".join(repr(names[n]) for n in (found or range(len(names)))[:20])
        problem = f"no series {asked!r}" if asked and not found else "several series in one column"
        raise InputError(f"{path}: has {problem}. Set {key} to one of: {choices}.")
    return rows.only(groups == found[0]), names[found[0]]


def _tells_series_apart(rows: Columns, column: int, title: str) -> bool:
    """A status, a row's own id and a renamed device do not. A lone name counts, as a hint."""
    codes = rows.labels[column].codes
    counts = np.bincount(codes)
    labels = np.count_nonzero(counts)
    if _PLACE_TITLE.fullmatch(title):
        return True
    if labels > min(_MOST_SERIES, max(len(rows) / 2, 1)) or _SUMMER_TIME_TITLE.search(title):
        return False
    if labels == 1 or _SURE_TITLE.fullmatch(title):
        return names_a_series(title)
    times_s = _rough_times_s(rows)
    different_s, time_of = np.unique(times_s, return_inverse=True)
    if len(np.unique(time_of * len(counts) + codes)) > 1.3 * len(different_s):
        return True  # Many times come under several labels.
    # Where one series gives way to another, time goes back, or on by less than a whole step.
    steps_s = np.diff(times_s[codes == counts.argmax()])
    step_s = np.median(steps_s) if len(steps_s) else 0  # It is negative if the newest is first.
    at_changes = np.diff(times_s)[np.diff(codes) != 0] * (-1 if step_s < 0 else 1)
    return bool(np.mean(at_changes <= 0.6 * abs(step_s)) >= 0.3)


def _rough_times_s(rows: Columns) -> Floats:
    """Good enough for steps within a day, though the order of day and month is not settled."""
    stamps = rows.stamps
    days = 372.0 * stamps["year"] + 31.0 * stamps["month"] + stamps["day"]
    return np.asarray(DAY_S * days + stamps["clock_s"], np.float64)


def _answers_to(names: list[str], asked: str) -> bool:
    return asked.strip().casefold() in (name.casefold() for name in names)


def _has_all(names: list[str], asked: list[str]) -> bool:
    return all(_answers_to(names, each) for each in asked)
