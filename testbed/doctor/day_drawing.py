"""Draws a mean day, of sun or of prices, for a terminal."""

import numpy as np

from heliocell.support.arrays import Floats

_EIGHTHS = " ▁▂▃▄▅▆▇█"
_HEIGHT = 6
_HOURS_BETWEEN_LABELS = 3


def draw_day(title: str, values: Floats, form: str) -> list[str]:
    """A bar for each part of the day. `form` formats the labels of the highest and the lowest."""
    lowest, peak = min(float(values.min()), 0), max(float(values.max()), 0)
    eighths = np.round((values - lowest) / (peak - lowest or 1) * 8 * _HEIGHT).astype(int)
    labels = {_HEIGHT - 1: format(peak, form), 0: format(lowest, form)}
    margin = max(5, *map(len, labels.values()))
    rows = [
        f"{labels.get(row, ''):>{margin}} │"
        + "".join(_EIGHTHS[n] for n in (eighths - 8 * row).clip(0, 8))
        for row in reversed(range(_HEIGHT))
    ]
    hours, width = range(0, 24, _HOURS_BETWEEN_LABELS), len(values) * _HOURS_BETWEEN_LABELS // 24
    return [
        title,
        *(row.rstrip() for row in rows),
        " " * margin + " └" + "┬".ljust(width, "─") * len(hours),
        " " * margin + "  " + "".join(f"{hour:02}h".ljust(width) for hour in hours).rstrip(),
    ]
