"""Draws a sizing as heat maps, with the panel across and the battery up."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from testbed.plotting import COLOURS, panels
from testbed.studies.size import Row

_TITLES = {
    "grid_kwh": "From the grid (kWh)",
    "bill": "Bill",
    "dark_hours": "Dark (station-hours)",
    "total_cost": "Hardware and bills",
}
_MOST_LABELLED = 12
_MOST_STATIONS, _STATIONS_ACROSS = 12, 3


def plot_sizes(rows: list[Row], best: Row | None, title: str) -> Figure:
    keys = [key for key in _TITLES if key in rows[0]]
    title += ". The frame is the best pair within the limit." if best else ""
    figure, axes = panels(*((2, 2) if len(keys) == 4 else (3, 1)), title)
    for panel, key in zip(axes, keys, strict=True):
        _heat_map(panel, rows, key, best, _TITLES[key])
    return figure


def plot_each(rows: dict[str, list[Row]], best: dict[str, Row | None], title: str) -> Figure:
    """The dark hours of the first stations."""
    names = list(rows)[:_MOST_STATIONS]
    across = min(math.ceil(math.sqrt(len(names))), _STATIONS_ACROSS)
    title = f"Dark hours. A frame is the best pair.\n{title}"
    most = max(row["dark_hours"] for name in names for row in rows[name])
    figure, axes = panels(across, math.ceil(len(names) / across), title)
    for panel, name in zip(axes, names, strict=False):
        _heat_map(panel, rows[name], "dark_hours", best.get(name), name, most)
    for panel in axes[len(names) :]:
        panel.set_visible(False)
    return figure


def _heat_map(
    panel: Axes, rows: list[Row], key: str, best: Row | None, title: str, most: float = 0
) -> None:
    """With `most`, the colours run from 0 to that."""
    across, up = (sorted({row[size] for row in rows}) for size in ("panel_wp", "battery_wh"))
    table = np.zeros((len(up), len(across)))
    for row in rows:
        table[up.index(row["battery_wh"]), across.index(row["panel_wp"])] = row[key]
    least, most = (0, most) if most else (table.min(), table.max())
    image = panel.imshow(table, "viridis_r", origin="lower", aspect="auto", vmin=least, vmax=most)
    if max(table.shape) > _MOST_LABELLED:
        panel.figure.colorbar(image)
    else:
        for (y, x), value in np.ndenumerate(table):
            colour = "white" if value > least + 0.4 * (most - least) else "black"
            text = f"{value:.{int(abs(value) < 10)}f}"
            panel.text(x, y, text, ha="center", va="center", size=7, color=colour)
    if best:
        corner = across.index(best["panel_wp"]) - 0.5, up.index(best["battery_wh"]) - 0.5
        panel.add_patch(Rectangle(corner, 1, 1, fill=False, edgecolor=COLOURS[1], linewidth=2))
    for axis, sizes in ((panel.xaxis, across), (panel.yaxis, up)):
        every = 1 + len(sizes) // (_MOST_LABELLED + 1)
        axis.set_ticks(range(0, len(sizes), every), [f"{n:g}" for n in sizes[::every]], size=8)
    panel.set(title=title, xlabel="Panel (Wp)", ylabel="Battery (Wh)")
    panel.grid(False)
