"""A site's plan, drawn for a terminal."""

from rich.console import Group, RenderableType
from rich.text import Text

from testbed.live.client import Keyed

_EIGHTHS = " ▁▂▃▄▅▆▇█"
_COLUMNS, _COLUMNS_PER_LABEL = 48, 6
_SOURCE_LETTERS = {"battery": "b", "grid": "g", "grid_charging": "c"}
_BASES = {"history": "its own history", "perfect": "the true future"}


def draw_plan(plan: Keyed) -> RenderableType:
    if not plan["local_time"]:
        return Text("Its battery's charge is unknown, so it has no plan. See `heliocell status`.")
    charge = f"{plan['stored_wh']:,.0f} of {plan['battery_wh']:,.0f} Wh"
    now = (
        f"At {plan['local_time']} it holds {charge}. Source: {plan['source'].replace('_', ' ')}. "
        f"Energy costs {plan['price_per_kwh']:.3f} a kWh."
    )
    if depth := plan["sleep_depth"]:
        now = f"It is told to sleep at depth {depth}, with {plan['queued_packets']} queued. {now}"
    if conserving := plan["conserving"]:
        now += f"\nIt is conserving. {conserving['reason']}"
    if not plan["steps"]:
        why_none = "It is making a plan." if plan["is_planned"] else "It uses its battery first."
        return Text(f"{now} {why_none}")
    basis = _BASES.get(plan["forecast"], plan["forecast"])
    why = f", because {plan['why_history']}" if plan["why_history"] else ""
    return Group(
        Text(now),
        Text(f"The next 24 hours, planned from {basis}{why}:", "bold"),
        *(Text(row, no_wrap=True, overflow="crop") for row in _rows(plan)),
        *([Text(risk)] if (risk := _outage_words(plan)) else []),
        Text("b is the battery, g the grid, c charging from the grid, and ! an outage.", "dim"),
    )


def _outage_words(plan: Keyed) -> str:
    hours = f"{plan['outage_hours']:.1f} h"
    if plan["is_grid_lost"]:
        return f"The grid has failed without warning. The plan takes that to last for {hours} more."
    if not (per_week := plan["outages_per_week"]):
        return ""
    return f"It keeps charge against {per_week:.2g} unannounced outages a week, of {hours}."


def _rows(plan: Keyed) -> list[str]:
    steps = [plan["steps"][n * len(plan["steps"]) // _COLUMNS] for n in range(_COLUMNS)]

    def bars(title: str, key: str, unit: str, top: float = 0) -> str:
        values = [step[key] for step in steps]
        top = top or max(*values, 1e-9)
        drawn = "".join(_EIGHTHS[round(8 * max(value, 0) / top)] for value in values)
        return f"{title:<7} {drawn} {_short(min(values))} to {_short(max(values))} {unit}"

    hour, minute = map(int, plan["local_time"][-5:].split(":"))
    hours = range(hour, hour + 24, 24 * _COLUMNS_PER_LABEL // _COLUMNS)
    sources = (_SOURCE_LETTERS[step["source"]] if step["has_grid"] else "!" for step in steps)
    return [
        bars("Sun", "harvest_w", "W"),
        bars("Charge", "stored_wh", "Wh", plan["battery_wh"]),
        bars("Price", "price_per_kwh", "a kWh"),
        "Source  " + "".join(sources),
        " " * 8 + "".join(f"{h % 24:02}:{minute:02}".ljust(_COLUMNS_PER_LABEL) for h in hours),
    ]


def _short(value: float) -> str:
    return f"{value:.2f}" if 0 < abs(value) < 10 else f"{value:.0f}"
