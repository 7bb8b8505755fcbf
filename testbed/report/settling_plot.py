"""Draws one user's recorded Q-factors through each run, and how fast they were still moving."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from heliocell.control.q_history import NEARLY_SETTLED
from testbed.plotting import COLOURS, panels
from testbed.q_settling import SHOWN_QUEUES, shown_lines
from testbed.report.change_marks import mark_changes
from testbed.report.runs import RecordedRun

_STYLES = dict(zip(SHOWN_QUEUES, ("-", "--", "-.", ":"), strict=True))
# A table that has stopped moving must still show on a logarithmic axis.
_LEAST_PERCENT = 0.001
_MOST_OVER_USUAL = 3


def plot_settling(runs: list[RecordedRun], user: str) -> Figure:
    figure, (values, moving) = panels(2, title=user)
    for n, run in enumerate(runs):
        if (history := run.q_histories.get(user)) is None:
            continue
        colour, marker = COLOURS[n % len(COLOURS)], "o" if len(history.slots) == 1 else ""
        for queue, line in shown_lines(history).items():
            values.plot(history.slots, line, _STYLES[queue], color=colour, marker=marker)
        percent = (100 * history.convergence).clip(min=_LEAST_PERCENT)
        moving.plot(history.slots, percent, color=colour, marker=marker, label=f" {run.folder}")
    for queue, style in _STYLES.items():
        values.plot([], [], style, color="grey", label=f"{queue} waiting")
    moving.axhline(
        100 * NEARLY_SETTLED, color="grey", linewidth=1, label="1%, the most for a settled table"
    )
    # A first table that is solved on a few packets can be so far out that it would hide the rest.
    drawn = np.concatenate([np.asarray(each.get_ydata(), float) for each in values.lines])
    if len(drawn) and np.nanmax(drawn) > (top := _MOST_OVER_USUAL * np.nanquantile(drawn, 0.9)) > 0:
        values.set_ylim(min(np.nanmin(drawn), 0), top)
    values.set(xlabel="Slot", ylabel="Q(queue) − Q(empty queue)")
    moving.set(xlabel="Slot", ylabel="Moving by (% of its range)", yscale="log")
    moving.yaxis.set_major_formatter("{x:g}")
    moving.yaxis.set_minor_formatter(NullFormatter())
    mark_changes(runs, [values, moving], labelled=[values], position=lambda run, slot: slot)
    figure.legend(loc="outside lower center", ncols=4)
    return figure
