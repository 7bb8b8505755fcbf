"""Draws runs under [site], in watts, per cent, milliseconds and money, over the sites' days."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from testbed.plotting import COLOURS
from testbed.report.change_marks import mark_changes
from testbed.report.runs import RecordedRun

_POINTS = 168
_MOST_TICKS = 9
_TICK_MINUTES = (15, 30, 60, 120, 180, 360, 720)


def plot_sites(runs: list[RecordedRun]) -> Figure:
    """The shaded sun and the outages are the first run's. Any other sun is a dotted line."""
    figure = Figure((9.6, 6.4), layout="constrained")
    power, charge, delay, bill = axes = figure.subplots(4, sharex=True, height_ratios=[3, 2, 2, 2])
    courses = [_course(run) for run in runs]
    for n, (run, course) in enumerate(zip(runs, courses, strict=True)):
        colour = COLOURS[n % len(COLOURS)]
        if len(course) == 1:  # One point would draw no line.
            course = pd.concat([course.assign(day=0.0), course.assign(day=2 * course["day"])])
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
        if course["modelled_w"].notna().any():
            label = f"Model of {run.folder}"
            power.plot(course["day"], course["modelled_w"], "--", color=colour, label=label)
        for panel, column in ((charge, "charge_percent"), (delay, "delay_ms"), (bill, "bill")):
            panel.plot(course["day"], course[column], color=colour)
    titles = "Sun and load\n(W a station)", "Charge (%)", "Delay (ms)", "Bill so far"
    for panel, title in zip(axes, titles, strict=True):
        panel.set_ylabel(title)
        panel.margins(x=0)
    bill.set_xlim(left=0)
    charge.set_ylim(0, 105)
    delay.set_ylim(bottom=0)
    mark_changes(runs, list(axes), labelled=[power], position=_day_of)
    figure.legend(*power.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure


def _day_of(run: RecordedRun, slot: int) -> float:
    rows = run.site_trace
    assert rows is not None
    slots = [*rows["slot"], max(len(run.trace), rows["slot"].iloc[-1] + 1)]
    return float(np.interp(slot, slots, [0, *rows["hours"].cumsum()])) / 24


def _course(run: RecordedRun) -> pd.DataFrame:
    """Means over the stations, and over equal stretches of the run."""
    rows = run.site_trace
    assert rows is not None
    kinds = ("harvest_w", "load_w", "modelled_w", "charge_percent")
    table = pd.DataFrame({kind: rows.filter(regex=rf"^{kind}\.").mean(axis=1) for kind in kinds})
    table["day"] = (rows["hours"].cumsum() - rows["hours"] / 2) / 24
    table["bill"] = rows["bill"].fillna(0).cumsum().where(rows["bill"].notna())
    rows_per_point = max(len(rows) // _POINTS, 1)
    course = table.groupby(np.arange(len(rows)) // rows_per_point).mean()
    row_of_slot = np.searchsorted(rows["slot"], run.trace["slot"], "right") - 1
    packets = run.trace.groupby(row_of_slot // rows_per_point).sum()
    course["delay_ms"] = (
        run.keys["radio"]["slot_ms"] * packets["delay_slots"] / packets["delivered"]
    )
    return course


def _tick_labels(rows: pd.DataFrame) -> "pd.Series[str]":
    """Of the rows that begin a round stretch of time: in a long run, a day."""
    times, run_minutes = rows["local_time"], 60 * rows["hours"].sum()
    dates, minutes = times.str[:5], 60 * times.str[6:8].astype(int) + times.str[9:].astype(int)
    step = next((each for each in _TICK_MINUTES if run_minutes <= _MOST_TICKS * each), 24 * 60)
    is_new_day = dates != dates.shift()
    labels = times.str.removesuffix(" 00:00").where(is_new_day, times.str[6:])
    labels = labels[is_new_day | (minutes // step != (minutes // step).shift())]
    return labels[:: 1 + len(labels) // (_MOST_TICKS + 2)]


def _mark_days(run: RecordedRun, axes: list[Axes]) -> None:
    rows = run.site_trace
    assert rows is not None
    starts, labels = (rows["hours"].cumsum() - rows["hours"]) / 24, _tick_labels(rows)
    axes[-1].set_xticks(starts[labels.index], labels)
    axes[-1].set_xlabel("Local time")
    if (is_out := rows["has_grid"] == 0).any():
        for panel in axes:
            along = panel.get_xaxis_transform()
            panel.fill_between(
                starts, 0, 1, is_out, transform=along, color="#0002", lw=0, label="No grid"
            )
