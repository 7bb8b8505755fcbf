"""Power against delay: a row for each policy and limit, beside the least that can be had."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from heliocell.scenario.schema import Scenario
from heliocell.support.errors import InputError
from testbed.studies.workers import Workers

Row = dict[str, Any]

_FIGURES = ("mean_delay_ms", "p95_delay_ms", "loss_rate", "active_share")
_SITE_FIGURES = (
    "mean_w",
    "bill",
    "equal_charge_bill",
    "dark_hours",
    "w_above_cell_percent",
    "bill_above_cell_percent",
)
# The scenario's own limit is the first, as the report's `policies` are for that one.
_SHARES_OF_OWN_LIMIT = (1, 0.1, 0.2, 0.5, 2)
_USUAL_LIMIT_SLOTS = 50
_EXACT_POINTS = 12


def limits_around(scenario: Scenario) -> list[float]:
    """Without those under two slots, which leave a policy nothing to choose."""
    slot_ms = scenario.radio.slot_ms
    own_ms = scenario.cost.delay_limit_ms or _USUAL_LIMIT_SLOTS * slot_ms
    limits_ms = (float(f"{share * own_ms:.12g}") for share in _SHARES_OF_OWN_LIMIT)
    return [ms for ms in limits_ms if ms >= min(2 * slot_ms, own_ms)]


def exact_delays_ms(scenario: Scenario, limits_ms: Sequence[float]) -> list[float]:
    """The limits, and enough delays below them for a smooth line. None for a large scenario."""
    from heliocell.analysis.lone_cell import LoneCell  # SciPy's statistics are slow to import.

    try:
        LoneCell.of(scenario)
    except InputError:
        return []
    between = np.geomspace(1.1 * scenario.radio.slot_ms, max(limits_ms), _EXACT_POINTS)
    return sorted({*limits_ms, *between[:-1].tolist()})


def least_w_at(scenario: Scenario, delays_ms: list[float], workers: Workers) -> dict[float, float]:
    """Without the delays that no policy meets, or that take too many states."""
    found = zip(delays_ms, workers.map(partial(_least_w, scenario), delays_ms), strict=True)
    return {ms: watts for ms, watts in found if watts is not None}


def _least_w(scenario: Scenario, delay_ms: float) -> float | None:
    from heliocell.analysis.least_power import least_power

    try:
        return least_power(scenario, [delay_ms]).least_w[delay_ms]
    except InputError:
        return None


def curve_rows(by_limit: Mapping[float, list[Row]], least_w: Mapping[float, float]) -> list[Row]:
    """From each limit's entries, as in the report's `policies`."""
    return [
        _row(entry, limit_ms) | ({"least_w": least_w.get(limit_ms)} if least_w else {})
        for limit_ms in sorted(by_limit)
        for entry in by_limit[limit_ms]
    ]


def _row(entry: Row, limit_ms: float) -> Row:
    row = {"policy": entry["policy"], "delay_limit_ms": limit_ms, "met": entry["budget"] == "met"}
    figures = entry | entry.get("site", {})
    names = (name + end for name in (*_FIGURES, *_SITE_FIGURES) for end in ("", "_ci95"))
    return row | {"tuned": entry["tuned"]} | {n: figures[n] for n in names if n in figures}


class CurveFiles:
    """Make it before the runs, so that none is made in vain."""

    def __init__(self, folder: Path, scenarios: Sequence[Scenario]) -> None:
        from testbed.studies.files import prepare_folder  # Matplotlib is slow to import.

        self.table, self.plot = folder / "compare.csv", folder / "compare.png"
        prepare_folder(folder, [self.table, self.plot], scenarios)

    def save(self, rows: list[Row], least_w: Mapping[float, float], title: str) -> None:
        from testbed.studies.curve_plot import plot_curves
        from testbed.studies.files import save_study

        flat = [
            row | {"tuned": " ".join(f"{key}={value:g}" for key, value in row["tuned"].items())}
            for row in rows
        ]
        save_study(self.table, flat, self.plot, plot_curves(rows, least_w, title))
