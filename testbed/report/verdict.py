"""Says which of a report's runs did better, and by how much."""

from collections.abc import Iterator
from typing import Any

from testbed.report.runs import RecordedRun
from testbed.terminal import money

# Hours of darkness, and shares of a delay, that count as a difference.
_DARK_HOURS, _DELAY_SHARE = 0.05, 0.05
_ONE_RUN_EACH = "This is a single run of each. The command compare gives intervals over seeds."


def verdicts(runs: list[RecordedRun], in_watts: bool) -> Iterator[str]:
    """The first compares the best run with the next best."""
    if len(runs) < 2:
        return
    key = "equal_charge_bill" if in_watts else "cost"
    finished = [run for run in runs if key in run.summary and not run.summary.get("failure")]
    ranked = sorted(finished, key=lambda run: run.summary[key])
    if len(ranked) < 2:
        yield "The runs are not ranked, as that takes two that have finished."
    elif in_watts and len({run.summary["slots"] for run in ranked}) > 1:
        yield "The runs are not ranked, as their bills are for different lengths of time."
    else:
        compare = _by_bill if in_watts else _by_cost
        yield from (compare(ranked[0], other) for other in ranked[1:])
        yield _ONE_RUN_EACH


def _by_cost(best: RecordedRun, other: RecordedRun) -> str:
    low, high = best.summary["cost"], other.summary["cost"]
    if low == high:
        return f"{_name(best)} and {_name(other)} tie, at a cost of {low:.3f}."
    by = f"{1 - low / high:.1%} lower, at {low:.3f} against {high:.3f}"
    if (slots := best.summary["slots"]) != other.summary["slots"]:
        lengths = f"they ran for {slots:,} and {other.summary['slots']:,} slots"
        return f"{_name(best)} has a cost {by} for {_name(other)}. But {lengths}."
    if _prices(best) != _prices(other):
        return f"{_name(best)} has a cost {by} for {_name(other)}. But their prices differ."
    return f"{_name(best)} did better than {_name(other)}: its cost is {by}."


def _by_bill(cheaper: RecordedRun, other: RecordedRun) -> str:
    own, theirs = cheaper.summary, other.summary
    low, high = own["equal_charge_bill"], theirs["equal_charge_bill"]
    if low == high:
        return f"{_name(cheaper)} and {_name(other)} have the same bill, of {money(low)}."
    share = f" ({1 - low / high:.1%})" if low > 0 else ""
    bills = f"at equal charge its bill is {money(high - low)}{share} lower"
    bills += f", at {money(low)} against {money(high)}"
    delays = f"Its mean delay is {_delay(own)}, against {_delay(theirs)}"
    if drawback := _drawback(own, theirs):
        return (
            f"{_name(cheaper)} is cheaper than {_name(other)}: {bills}. But {drawback}. {delays}."
        )
    limit_ms = cheaper.keys["cost"].get("delay_limit_ms")
    limit = (
        f". It keeps its limit of {limit_ms:g} ms"
        if limit_ms and own.get("delay_limit_met")
        else ""
    )
    return f"{_name(cheaper)} did better than {_name(other)}: {bills}. {delays}{limit}."


def _drawback(own: dict[str, Any], theirs: dict[str, Any]) -> str | None:
    """Why the cheaper run is not simply the better one."""
    if own["dark_hours"] > theirs["dark_hours"] + _DARK_HOURS:
        return f"it was dark for {own['dark_hours']:,.1f} h, against {theirs['dark_hours']:,.1f}"
    is_slower = (own.get("mean_delay_ms") or 0) > (1 + _DELAY_SHARE) * (
        theirs.get("mean_delay_ms") or 0
    )
    if not is_slower or own.get("delay_limit_met"):
        return None
    return "it missed its delay limit" if own.get("delay_limit_met") is False else "it is slower"


def _prices(run: RecordedRun) -> tuple[object, list[str]]:
    return run.keys["cost"], [
        each["what"] for each in run.changes_made() if "_price" in each["what"]
    ]


def _delay(summary: dict[str, Any]) -> str:
    delay_ms = summary.get("mean_delay_ms")
    return "unknown" if delay_ms is None else f"{delay_ms:,.1f} ms"


def _name(run: RecordedRun) -> str:
    return f"{run.policies()} ({run.folder})"
