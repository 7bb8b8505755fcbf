"""Picks one series from a table that has several in one column, each row labelled with its own."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from heliocell.formats.tables import Table
from heliocell.formats.weather.titles import sunniest
from heliocell.scenario.settings.physics import Energy
from heliocell.support.arrays import Bools, Floats
from heliocell.support.errors import InputError
from heliocell.support.units import DAY_S

# Under these titles, different labels are always different series.
_SURE_TITLE = re.compile(r"(entity|statistic|location)_id|_field|_measurement|series|topic|metric")
_SERIES_TITLE = re.compile(
    rf"{_SURE_TITLE.pattern}|(.*[_ ])?(id|name)|field|measurement|entity|sensor|device|inverter"
    r"|channel|parameter|variable|item|tag|site|station",
    re.IGNORECASE,
)
_MOST_SERIES = 10_000


def names_a_series(title: str) -> bool:
    return bool(_SERIES_TITLE.fullmatch(title))


def pick_series(
    table: Table, rows: pd.DataFrame, labels: Mapping[int, str], energy: Energy
) -> tuple[pd.DataFrame, str]:
    """The rows of the `wanted` series, or of the one that is clearly sun; and its name."""
    wanted = energy.series
    columns = [c for c, title in labels.items() if _tells_series_apart(rows, c, title)]
    if wanted:  # It may be named by any label.
        columns += [c for c in labels if c not in columns and _has(rows, c, wanted).any()]
    if not columns:
        if wanted:
            raise InputError(f"{table.path}: no row is labelled {wanted!r}. Remove energy.series.")
        return rows, ""
    groups = rows.groupby(columns, observed=True, sort=False).ngroup().to_numpy()
    first_rows = rows.iloc[np.unique(groups, return_index=True)[1]]
    words = [[cell.strip() for cell in each] for each in first_rows[columns].to_numpy(object)]
    names = [" ".join(filter(None, each)) for each in words]
    if wanted:
        found = [n for n, each in enumerate(words) if _answers_to([*each, names[n]], wanted)]
    else:
        found = sunniest(names, prefers_power=bool(energy.panel_w)) if len(names) > 1 else [0]
    if len(found) != 1:
        choices = ", ".join(repr(names[n]) for n in (found or range(len(names)))[:20])
        problem = (
            f"no series {wanted!r}" if wanted and not found else "several series in one column"
        )
        raise InputError(f"{table.path}: has {problem}. Set energy.series to one of: {choices}.")
    return (rows if len(names) == 1 else rows[groups == found[0]]), names[found[0]]


def _tells_series_apart(rows: pd.DataFrame, column: int, title: str) -> bool:
    """A status, a row's own id and a renamed device do not. A lone name counts, as a hint."""
    codes = rows[column].cat.codes.to_numpy()
    counts = np.bincount(codes)
    labels = np.count_nonzero(counts)
    if labels > min(_MOST_SERIES, max(len(rows) / 2, 1)):
        return False
    if labels == 1 or _SURE_TITLE.fullmatch(title):
        return names_a_series(title)
    # Where one series gives way to another, time goes back, or on by less than a whole step.
    times_s = _rough_times_s(rows)
    steps_s = np.diff(times_s[codes == counts.argmax()])
    step_s = np.median(steps_s) if len(steps_s) else 0  # It is negative if the newest is first.
    at_changes = np.diff(times_s)[np.diff(codes) != 0] * (-1 if step_s < 0 else 1)
    return bool(np.mean(at_changes <= 0.6 * abs(step_s)) >= 0.3)


def _rough_times_s(rows: pd.DataFrame) -> Floats:
    """Good enough for steps within a day, though the order of day and month is not settled."""
    days = 372 * rows["year"].astype(float) + 31 * rows["month"].astype(float) + rows["day"]
    return np.asarray(DAY_S * days + rows["clock_s"], np.float64)


def _has(rows: pd.DataFrame, column: int, label: str) -> Bools:
    found: Bools = rows[column].cat.categories.str.strip().str.casefold() == label.casefold()
    return found


def _answers_to(names: list[str], wanted: str) -> bool:
    return wanted.strip().casefold() in (name.casefold() for name in names)
