"""Draws a sweep: the first key across, and a line for each combination of the others."""

from collections import defaultdict
from statistics import fmean
from typing import Any

from matplotlib.figure import Figure

from heliocell.analysis.confidence import half_width
from testbed.plotting import MARKERS, legend_below, panels

_PANELS = {
    "cost": ("Cost per station and slot", 1),
    "mean_delay_slots": ("Delay (slots)", 1),
    "loss_rate": ("Packets lost (%)", 100),
    "grid_share": ("Station-slots on the grid (%)", 100),
}
_SITE_PANELS = {
    "site.bill": ("Bill", 1),
    "mean_delay_ms": ("Delay (ms)", 1),
    "site.load_kwh": ("Load (kWh)", 1),
    "site.dark_hours": ("Dark (station-hours)", 1),
}


def plot_sweep(rows: list[dict[str, Any]], keys: list[str]) -> Figure:
    across, *others = keys
    is_numeric = all(type(row[across]) in (int, float) for row in rows)
    lines: dict[str, dict[Any, list[dict[str, Any]]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        label = ", ".join(f"{key} = {row[key]}" for key in others)
        lines[label][row[across] if is_numeric else str(row[across])].append(row)
    figure, axes = panels(2, 2, f"{rows[0]['scenario']}: means over seeds, with 95% intervals")
    shown = _SITE_PANELS if all("site.bill" in row for row in rows) else _PANELS
    for panel, (name, (title, scale)) in zip(axes, shown.items(), strict=True):
        for n, (label, line) in enumerate(lines.items()):
            x = sorted(line) if is_numeric else list(line)
            samples = [[scale * row[name] for row in line[at] if row[name] is not None] for at in x]
            panel.errorbar(
                x,
                [fmean(each) if each else float("nan") for each in samples],
                [half_width(each) or 0 for each in samples],
                marker=MARKERS[n % len(MARKERS)],
                linestyle="-" if is_numeric else "",
                capsize=3,
                label=label,
            )
        panel.set(xlabel=across, ylabel=title)
    if others:
        legend_below(figure, axes[0], columns=3 if len(others) == 1 else 2)
    return figure
