"""Draws runs under [site], in watts, per cent, milliseconds and money, over the sites' days."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from heliocell.support.units import DAY_S
from testbed.plotting import COLOURS
from testbed.report.change_marks import mark_changes
from testbed.report.runs import RecordedRun

_POINTS = 168
_MOST_DATES = 10


def plot_sites(runs: list[RecordedRun]) -> Figure:
    """The shaded sun and the outages are the first run's. Any other sun is a dotted line."""
    figure = Figure((9.6, 6.4), layout="constrained")
    power, charge, delay, bill = axes = figure.subplots(4, sharex=True, height_ratios=[3, 2, 2, 2])
    courses = [_course(run) for run in runs]
    for n, (run, course) in enumerate(zip(runs, courses, strict=True)):
        colour = COLOURS[n % len(COLOURS)]
        if n == 0:
            power.fill_between(
                course["day"], course["harvest_w"], color="#F0C040", alpha=0.45, lw=0, label="Sun"
            )
            _mark_days(run, list(axes))
        elif not course["harvest_w"].equals(courses[0]["harvest_w"]):
            label = f"Sun of {run.folder}"
            power.plot(course["day"], course["harvest_w"], ":", color=colour, label=label)
        # A leading space keeps Matplotlib from hiding a label that starts with an underscore.
        power.plot(course["day"], course["load_w"], color=colour, label=f" {run.folder}")
        for panel, column in ((charge, "charge_percent"), (delay, "delay_ms"), (bill, "bill")):
            panel.plot(course["day"], course[column], color=colour)
    titles = "Sun and load\n(W a station)", "Charge (%)", "Delay (ms)", "Bill so far"
    for panel, title in zip(axes, titles, strict=True):
        panel.set_ylabel(title)
        panel.margins(x=0)
    charge.set_ylim(0, 105)
    delay.set_ylim(bottom=0)
    mark_changes(runs, list(axes), labelled=[power], position=_day_of)
    figure.legend(*power.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure


def _day_of(run: RecordedRun, slot: int) -> float:
    seconds: float = slot * run.keys["energy"]["seconds_per_slot"]
    return seconds / DAY_S


def _course(run: RecordedRun) -> pd.DataFrame:
    """Means over the stations, and over equal stretches of the run."""
    rows = run.site_trace
    assert rows is not None
    kinds = ("harvest_w", "load_w", "charge_percent")
    table = pd.DataFrame({kind: rows.filter(regex=rf"^{kind}\.").mean(axis=1) for kind in kinds})
    table["day"] = (rows["hours"].cumsum() - rows["hours"] / 2) / 24
    table["bill"] = rows["bill"].cumsum()
    rows_per_point = max(len(rows) // _POINTS, 1)
    course = table.groupby(np.arange(len(rows)) // rows_per_point).mean()
    row_of_slot = np.searchsorted(rows["slot"], run.trace["slot"], "right") - 1
    packets = run.trace.groupby(row_of_slot // rows_per_point).sum()
    course["delay_ms"] = (
        run.keys["radio"]["slot_ms"] * packets["delay_slots"] / packets["delivered"]
    )
    return course


def _mark_days(run: RecordedRun, axes: list[Axes]) -> None:
    rows = run.site_trace
    assert rows is not None
    starts, dates = (rows["hours"].cumsum() - rows["hours"]) / 24, rows["local_time"].str[:5]
    first_rows = rows.index[dates != dates.shift()]
    first_rows = first_rows[:: 1 + len(first_rows) // _MOST_DATES]
    axes[-1].set_xticks(
        starts[first_rows], rows["local_time"][first_rows].str.removesuffix(" 00:00")
    )
    if (is_out := rows["has_grid"] == 0).any():
        for panel in axes:
            along = panel.get_xaxis_transform()
            panel.fill_between(
                starts, 0, 1, is_out, transform=along, color="#0002", lw=0, label="No grid"
            )
