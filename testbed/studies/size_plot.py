"""Draws a sizing as heat maps, with the panel across and the battery up."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from testbed.plotting import COLOURS, panels

_TITLES = {
    "grid_kwh": "From the grid (kWh)",
    "bill": "Bill",
    "dark_hours": "Dark (station-hours)",
    "total_cost": "Hardware and bills",
}
_MOST_LABELLED = 12


def plot_sizes(rows: list[dict[str, Any]], best: dict[str, Any] | None, title: str) -> Figure:
    across, up = (sorted({row[key] for row in rows}) for key in ("panel_wp", "battery_wh"))
    keys = [key for key in _TITLES if key in rows[0]]
    title += ". The frame is the cheapest pair within the limit." if best else ""
    figure, axes = panels(*((2, 2) if len(keys) == 4 else (3, 1)), title)
    for panel, key in zip(axes, keys, strict=True):
        table = np.zeros((len(up), len(across)))
        for row in rows:
            table[up.index(row["battery_wh"]), across.index(row["panel_wp"])] = row[key]
        image = panel.imshow(table, origin="lower", aspect="auto", cmap="viridis_r")
        if max(table.shape) > _MOST_LABELLED:
            figure.colorbar(image)
        else:
            for (y, x), value in np.ndenumerate(table):
                colour = "white" if value > table.min() + 0.4 * np.ptp(table) else "black"
                text = f"{value:.{int(abs(value) < 10)}f}"
                panel.text(x, y, text, ha="center", va="center", size=7, color=colour)
        if best:
            corner = across.index(best["panel_wp"]) - 0.5, up.index(best["battery_wh"]) - 0.5
            panel.add_patch(Rectangle(corner, 1, 1, fill=False, edgecolor=COLOURS[1], linewidth=2))
        for axis, sizes in ((panel.xaxis, across), (panel.yaxis, up)):
            every = 1 + len(sizes) // (_MOST_LABELLED + 1)
            axis.set_ticks(range(0, len(sizes), every), [f"{n:g}" for n in sizes[::every]], size=8)
        panel.set(title=_TITLES[key], xlabel="Panel (Wp)", ylabel="Battery (Wh)")
        panel.grid(False)
    return figure
