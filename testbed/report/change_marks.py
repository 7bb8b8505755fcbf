"""Marks a run's live changes on a report's plots, each with a line and its words."""

from collections.abc import Callable
from textwrap import shorten

from matplotlib.axes import Axes

from testbed.plotting import COLOURS
from testbed.report.runs import RecordedRun

# Labels take a row each above the plot. Any further ones are only in the table of changes.
_MOST_LABELS = 8
_ROW_POINTS = 12
_LONGEST_LABEL = 40


def mark_changes(
    runs: list[RecordedRun],
    panels: list[Axes],
    labelled: list[Axes],
    position: Callable[[RecordedRun, int], float],
) -> None:
    """`position` says where a slot is on the time axis. Marks have their run's colour."""
    marks = [
        (position(run, change["slot"]), change["what"], COLOURS[n % len(COLOURS)])
        for n, run in enumerate(runs)
        for change in run.changes_made()
    ]
    for panel in panels:
        for x, _, colour in marks:
            panel.axvline(x, color=colour, alpha=0.6, linewidth=1, linestyle="--")
    for panel in labelled:
        middle = sum(panel.get_xlim()) / 2
        for row, (x, what, colour) in enumerate(marks[:_MOST_LABELS]):
            is_on_left = x < middle
            panel.annotate(
                shorten(what, _LONGEST_LABEL, placeholder="…"),
                (x, 1),
                (0, 3 + row * _ROW_POINTS),
                xycoords=panel.get_xaxis_transform(),
                textcoords="offset points",
                horizontalalignment="left" if is_on_left else "right",
                color=colour,
                fontsize=9,
                arrowprops={
                    "arrowstyle": "-",
                    "color": colour,
                    "alpha": 0.4,
                    "relpos": (0 if is_on_left else 1, 0),
                    "shrinkA": 0,
                    "shrinkB": 0,
                    "patchA": None,
                },
            )
