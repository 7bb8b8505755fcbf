"""Prints a comparison at the terminal."""

from collections.abc import Callable
from itertools import groupby
from typing import Any

from heliocell.analysis.delay_tuning import DELAY_ALLOWANCE
from testbed.terminal import money, print_table

_BUDGET_NOTES = {
    "cannot meet": "cannot meet the budget: its most frugal setting draws more.",
    "cannot spend": "cannot spend the budget: its most lavish setting draws less.",
    "falls short": "has no setting at the budget; this is the nearest below it.",
    "too slow": f"misses the delay by over {DELAY_ALLOWANCE:.0%}, loses over 0.1% of its packets, "
    "or leaves many queued.",
}


def print_comparison(report: dict[str, Any]) -> None:
    entries = [each | each.get("site", {}) for each in report["policies"]]
    seeds = ", ".join(map(str, report["seeds"]))
    has_intervals = any("±" in text for each in entries for text in _cells(each).values())
    legend = "; ± is a 95% interval" if has_intervals else ""
    print(f"{report['scenario']}: {report['slots']:,} slots, seeds {seeds}{legend}")
    if "plot" in report:
        _print_curve(report["curve"])
    else:
        _print_entries(entries)
    if any(each.get("bill_above_cell_percent") is not None for each in entries):
        print("A bill is set against cell's as if the batteries ended as full as they began.")
    if report["lower_bound"] is not None:
        print(f"Lower bound on the long-run cost: {report['lower_bound']:.3f}")
    _print_cautions(entries, has_own_limit=report["delay_ms"] is not None)
    if "plot" in report:
        print(f"The figures are in {report['csv']}, and drawn in {report['plot']}")


def _print_curve(rows: list[dict[str, Any]]) -> None:
    for limit_ms, group in groupby(rows, lambda row: row["delay_limit_ms"]):
        entries = [row | {"budget": "met" if row["met"] else "too slow"} for row in group]
        least_w = entries[0].get("least_w")
        least = f", where the least possible is {least_w:.2f} W" if least_w else ""
        print(f"\nWithin {limit_ms:g} ms{least}")
        _print_entries(entries)
    print()


def _print_entries(entries: list[dict[str, Any]]) -> None:
    rows = list(map(_cells, entries))
    print_table(list(rows[0]), [list(row.values()) for row in rows])
    for each in entries:
        if each["budget"] in _BUDGET_NOTES:
            print(each["policy"], _BUDGET_NOTES[each["budget"]])


def _print_cautions(entries: list[dict[str, Any]], has_own_limit: bool) -> None:
    """A comparison with a limit of its own does not go by that of a rival's scenario."""
    policies_by_caution: dict[str, list[str]] = {}
    for each in entries:
        for caution in each["cautions"]:
            if not (has_own_limit and "above cost.delay_limit_ms" in caution):
                policies_by_caution.setdefault(caution, []).append(each["policy"])
    for caution, policies in policies_by_caution.items():
        print(f"{', '.join(policies)}: {caution}")


def _cells(entry: dict[str, Any]) -> dict[str, str]:
    """By the title of each column."""

    def figure(name: str, write: Callable[[float], str] = "{:.2f}".format) -> str:
        mean, width = entry[name], entry.get(f"{name}_ci95")
        return "-" if mean is None else write(mean) + (f" ± {write(width)}" if width else "")

    cells, loss = {"Policy": entry["policy"]}, {"Loss": f"{entry['loss_rate']:.2%}"}
    if "mean_w" in entry:
        cells |= {
            "Load (W)": figure("mean_w"),
            "Above cell": figure("w_above_cell_percent", "{:.1f}%".format),
            "Bill": figure("bill", money),
            "Bill above cell": figure("bill_above_cell_percent", "{:.1f}%".format),
            "Dark (h)": figure("dark_hours"),
            "Delay (ms)": figure("mean_delay_ms"),
        } | loss
    elif "met" in entry:
        on = figure("active_share", "{:.1%}".format)
        cells |= {"Slots on": on, "Delay (ms)": figure("mean_delay_ms")} | loss
    else:
        cells["Beams"] = entry["beams"]
        if "above_best" in entry:
            cells |= {"Cost": figure("cost"), "Above best": figure("above_best")}
        cells |= {"Delay (slots)": figure("mean_delay_slots")} | loss
        cells["Grid (dBm)"] = figure("grid_dbm")
    tuned = (f"{key.partition('.')[2]} {value:g}" for key, value in entry["tuned"].items())
    return cells | {"Tuned": ", ".join(tuned)}
