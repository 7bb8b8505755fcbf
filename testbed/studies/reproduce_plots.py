"""Draws the paper's four figures, with loss beside delay."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from testbed.plotting import COLOURS, MARKERS, legend_below, panels
from testbed.studies.reproduce import CONVERGENCE, POLICIES, Row

# For each figure: its file, its title, and the column and label across.
FIGURES = {
    "power": (
        "delay_vs_grid_power",
        "Load 0.4, harvest 0.5, battery 4",
        "grid_dbm",
        "Mean grid power (dBm)",
    ),
    "battery": (
        "delay_vs_battery",
        "Grid power 15 dBm, load 0.4, harvest 0.6",
        "battery",
        "Battery (units)",
    ),
    "load": (
        "delay_vs_load",
        "Grid power 25 dBm, harvest 0.5, battery 4",
        "load",
        "Packets per user and slot",
    ),
    CONVERGENCE: (CONVERGENCE, "Grid power 20 dBm, load 0.4; means since slot 0", "slot", "Slot"),
}

_STYLE = dict(zip(POLICIES, (4, 3, 0, 1), strict=True))
# Grid power below this is a handful of slots, and would only stretch the axis.
_LEAST_DBM = 5


def plot_figure(name: str, rows: list[Row]) -> Figure:
    _, title, across, label = FIGURES[name]
    missed = any(row["budget"] not in (None, "met") for row in rows)
    note = "\nHollow marks: no setting drew that grid power; see the CSV" if missed else ""
    if missed and name == CONVERGENCE:
        note = "\nNot every policy has a setting at that grid power; see the CSV"
    figure, axes = panels(3 if name == CONVERGENCE else 2, title=title + note)
    for policy in POLICIES:
        for antennas in sorted({row["antennas"] for row in rows}):
            line = [r for r in rows if (r["policy"], r["antennas"]) == (policy, antennas)]
            if across == "grid_dbm":
                line = [row for row in line if (row[across] or 0) >= _LEAST_DBM]
            line.sort(key=lambda row: row[across])
            words = f"{policy}, {antennas} antennas" if name == "power" else policy
            for panel, column, scale in ((axes[0], "mean_queue", 1), (axes[1], "loss_rate", 100)):
                points = [(row[across], scale * row[column], row["budget"]) for row in line]
                _draw(panel, points, _STYLE[policy], words, antennas == 4, name != CONVERGENCE)
    axes[0].set(xlabel=label, ylabel="Delay, as mean queue (packets)", ylim=(0, None))
    axes[1].set(xlabel=label, ylabel="Packets lost (%)", ylim=(0, None))
    if name == CONVERGENCE:
        learned = [row for row in rows if "q_factor" in row]
        for column, words, style in (
            ("q_factor", "Q-factor, all on", "-"),
            ("potential", "Potential", "--"),
        ):
            values = [row[column] for row in learned]
            axes[2].plot(
                [row["slot"] for row in learned], values, style, color=COLOURS[0], label=words
            )
        axes[2].set(xlabel=label, ylabel="paper: ue0's tables at E = 1, Q = 1")
        axes[2].legend()
    legend_below(figure, axes[0])
    return figure


def _draw(
    panel: Axes,
    points: list[tuple[float, float, str | None]],
    style: int,
    label: str,
    solid: bool,
    marks: bool,
) -> None:
    colour, marker = COLOURS[style], MARKERS[style] if marks else ""
    x, y = [point[0] for point in points], [point[1] for point in points]
    panel.plot(x, y, "-" if solid else "--", marker=marker, color=colour, label=label)
    for across, up, budget in points if marks else []:
        if budget not in (None, "met"):
            panel.plot(across, up, marker=marker, color=colour, markerfacecolor="white")
