"""Draws the share of time that stations spent in each power state, as stacked bars."""

import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from testbed.plotting import COLOURS
from testbed.report.runs import RecordedRun

# With more bars than this, each run has one, of the mean over its stations.
_MOST_BARS = 24
_AWAKE = {"sending": COLOURS[1], "signals": COLOURS[4], "idle": "#F0E442", "waking": COLOURS[2]}


def plot_states(runs: list[RecordedRun]) -> Figure | None:
    """None if no run has power states."""
    if not (tables := [(run, table) for run in runs if not (table := _states(run)).empty]):
        return None
    if sum(len(table) for _, table in tables) > _MOST_BARS:
        tables = [(run, table.mean().to_frame("mean").T) for run, table in tables]
    labels = [f"{run.folder}: {name}" for run, table in tables for name in table.index]
    percents = 100 * pd.concat([table for _, table in tables], ignore_index=True).fillna(0)
    figure = Figure((9.6, 1.2 + 0.28 * len(labels)), layout="constrained")
    panel, left = figure.subplots(), pd.Series(0.0, percents.index)
    for state, colour in _colours(list(percents.columns)).items():
        label = state.replace("_", " ").capitalize()
        panel.barh(percents.index, percents[state], left=left, color=colour, label=label)
        left += percents[state]
    panel.set_yticks(percents.index, labels)
    panel.set(xlabel="Share of time (%)", xlim=(0, 100), ylim=(len(labels) - 0.5, -0.5))
    panel.grid(False)
    figure.legend(loc="outside upper center", ncols=8)
    return figure


def _states(run: RecordedRun) -> pd.DataFrame:
    """A row for each station."""
    stations = run.summary.get("by_station", {})
    shares = {name: own["states"] for name, own in stations.items() if "states" in own}
    return pd.DataFrame(shares, dtype=float).T


def _colours(states: list[str]) -> dict[str, object]:
    """In the order of the bars. A deeper sleep is a deeper blue."""
    sleeps = sorted(state for state in states if state.startswith("sleep"))
    blues = {
        state: colormaps["Blues"](0.2 + 0.65 * depth / len(sleeps))
        for depth, state in enumerate(sleeps, 1)
    }
    colours = {**_AWAKE, **blues, "dark": "#000000"}
    return {state: colour for state, colour in colours.items() if state in states}
