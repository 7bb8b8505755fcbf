"""Draws mean power against mean delay, with a line for each policy."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from testbed.plotting import COLOURS, MARKERS, legend_below, panels


def plot_curves(rows: list[dict[str, Any]], least_w: Mapping[float, float], title: str) -> Figure:
    """The paper's units have no watts, so there it draws the share of slots on."""
    figure, (panel,) = panels(
        1, 1, f"{title}\nBars are 95% intervals. Hollow points miss their limit."
    )
    figure.set_size_inches(7.5, 5.2)
    has_watts = "mean_w" in rows[0]
    rows = [row for row in rows if row["mean_delay_ms"]]
    for n, policy in enumerate(dict.fromkeys(row["policy"] for row in rows)):
        own = [row for row in rows if row["policy"] == policy]
        _draw(panel, policy, own, "mean_w" if has_watts else "active_share", n)
    if least_w:
        panel.plot(list(least_w), list(least_w.values()), "k--", label="least possible", zorder=1)
    if rows:
        panel.set_xscale("log")
        panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        panel.xaxis.set_major_formatter("{x:g}")
        panel.xaxis.set_minor_formatter(NullFormatter())
    panel.set_xlabel("Mean delay (ms)")
    panel.set_ylabel("Mean power of a station (W)" if has_watts else "Share of station-slots on")
    legend_below(figure, panel, columns=5)
    return figure


def _draw(panel: Axes, policy: str, rows: list[dict[str, Any]], figure: str, n: int) -> None:
    """A run that serves several limits is filled if it meets any of them."""
    rows = sorted(rows, key=lambda row: (row["mean_delay_ms"], row["met"]))
    colour, marker = COLOURS[n % len(COLOURS)], MARKERS[n % len(MARKERS)]
    x, y, x_width, y_width = (
        [row[key] or 0 for row in rows]
        for key in ("mean_delay_ms", figure, "mean_delay_ms_ci95", f"{figure}_ci95")
    )
    panel.errorbar(x, y, y_width, x_width, fmt="none", ecolor=colour, elinewidth=1, capsize=2)
    # A mix of two settings is a straight line only on a linear axis.
    mixes = np.union1d(x, np.geomspace(x[0], x[-1], 200))
    panel.plot(
        mixes, np.interp(mixes, x, y), color=colour, marker=marker, markevery=[], label=policy
    )
    fills = [colour if row["met"] else "white" for row in rows]
    panel.scatter(x, y, 45, marker=marker, facecolors=fills, edgecolors=colour, zorder=3)
