"""The look that all figures share."""

import matplotlib
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = "osD^vPX*"

matplotlib.rcParams.update(
    {
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.grid": True,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "grid.alpha": 0.25,
        "legend.frameon": False,
        "savefig.dpi": 130,
        "text.parse_math": False,  # Users' names are text, dollar signs and all.
    }
)


def panels(columns: int, rows: int = 1, title: str = "") -> tuple[Figure, list[Axes]]:
    figure = Figure((4.8 * columns, 3.3 * rows + 0.7), layout="constrained")
    if title:
        figure.suptitle(title)
    return figure, [figure.add_subplot(rows, columns, n + 1) for n in range(rows * columns)]


def legend_below(figure: Figure, axes: Axes, columns: int = 4) -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=columns)
