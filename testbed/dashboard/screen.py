"""Puts the daemons' views of one slot together, as the page shows them."""

import numpy as np

from heliocell.control.station.what_if import on_less_off_at_bsc
from heliocell.wire.v1.inspect_pb2 import (
    Decision,
    DecisionTable,
    Directory,
    Explanation,
    StationView,
)
from testbed.dashboard.health import slot_troubles
from testbed.dashboard.reasons import reason_for
from testbed.dashboard.slot_reader import SlotParts
from testbed.live.best_actions import best_actions
from testbed.live.client import Keyed, as_keys
from testbed.live.drawings import how_settled
from testbed.meter_words import live_meter_words

_ONLY_AGENT_KNOWS = ("battery_units", "capacity_units", "soc_percent", "stored_wh", "why_on_grid")
_ESTIMATE = (
    "This is an estimate: in real time the CM has the last word, and it may choose otherwise."
)
_LEARNED_SINCE = "Outside the ring, the table may have learned from this slot since."


def screen_of(parts: SlotParts, directory: Directory) -> Keyed:
    lead, stations = as_keys(parts.lead), _stations(parts, directory)
    changes = [
        {"slot": change.slot, "what": change.what}
        for change in sorted(parts.changes, key=lambda change: change.slot)
        if change.HasField("request") and change.run in ("", lead["run"])
    ]
    keys = ("run", "slot", "policy", "tradeoff", "totals", "figures", "grid")
    return {key: lead[key] for key in keys} | {
        "state": parts.state,
        "stations": [view and as_keys(view) for view in stations.values()],
        "changes": [change for change in changes if change["slot"] < lead["slot"]],
        "pending": [change for change in changes if change["slot"] >= lead["slot"]],
        "troubles": slot_troubles(parts.lead),
        "selected": _selected(parts, stations[parts.station], directory) if parts.user else None,
    }


def _stations(parts: SlotParts, directory: Directory) -> dict[str, StationView | None]:
    """What the radio did, where the emulator says so, and else what each agent commanded."""
    views: dict[str, StationView | None] = {each.name: None for each in directory.stations}
    views |= {name: view.stations[0] for name, view in parts.agents.items()}
    if not parts.lead.HasField("totals"):
        return views
    for place, at_radio in zip(directory.stations, parts.lead.stations, strict=True):
        if place.has_real_battery and (at_agent := views[place.name]):
            known = {field.name: value for field, value in at_agent.ListFields()}
            at_radio.MergeFrom(StationView(**{key: known.get(key) for key in _ONLY_AGENT_KNOWS}))
        views[place.name] = at_radio
    return views


def _selected(parts: SlotParts, station: StationView | None, directory: Directory) -> Keyed:
    agent = parts.agents.get(parts.station)
    decision = agent.decision if agent and agent.HasField("decision") else None
    # An agent explains itself if it went by prices. Otherwise the terms are the BSC's.
    explainers = (view for view in (agent, parts.bsc) if view and view.HasField("explanation"))
    terms = next((view.explanation for view in explainers), None) if decision else None
    own = as_keys(agent) if agent else {}
    books = own["stations"][0]["books"] if agent else None
    by_phase = own["decision"]["q_factors"] if decision else None
    table, table_note = _table(decision, terms, directory.clock == "realtime")
    return {
        "station": parts.station,
        "user": parts.user,
        "reason": reason_for(station, agent, terms),
        "is_resting": bool(decision and decision.HasField("rest") and not _is_on(station)),
        "terms": terms and as_keys(terms),
        "table": table,
        "table_note": table_note,
        "best_actions": best_actions(by_phase) if by_phase and by_phase["by_phase"] else None,
        "conserving": own["stations"][0]["conserving"] if agent else None,
        "meter": live_meter_words(books) if books else None,
        "plan": own.get("plan"),
        "q_factors": own.get("q_factors"),
        "q_factors_note": _q_factors_note(own) if decision else table_note,
    }


def _is_on(station: StationView | None) -> bool:
    return station is not None and station.source != "off"


def _table(
    decision: Decision | None, terms: Explanation | None, is_real_time: bool
) -> tuple[Keyed | None, str]:
    """Q(on) - Q(off), with what a reader must know about it; or None, with the reason."""
    if decision is None:
        return None, "Its agent has nothing on this slot."
    if not decision.HasField("table"):
        return None, decision.why_no_table
    table, notes = decision.table, []
    if table.on_less_off:
        values = [list(row.values) for row in table.on_less_off]
    elif terms is None:
        return None, "The BSC has nothing on this slot."
    elif not terms.users:
        return None, "This policy's BSC part does not weigh the stations' bids."
    else:
        values = _at_bsc(table, terms)
    if is_real_time and decision.basis not in ("station", "alone"):
        notes.append(_ESTIMATE)
    if decision.has_learned_since:
        notes.append(_LEARNED_SINCE)
    shown = {
        "battery_units": list(table.battery_units),
        "queues": list(table.queues),
        "row": table.row,
        "column": table.column,
        "on_less_off": values,
    }
    return shown, " ".join(notes)


def _at_bsc(table: DecisionTable, terms: Explanation) -> list[list[float]]:
    price = np.array([row.values for row in table.on_price])
    weights = np.array([[row.values for row in of_user.rows] for of_user in table.weights])
    success = [user.success for user in terms.users]
    values: list[list[float]] = on_less_off_at_bsc(
        price, weights, success, terms.harm, table.by_best_user
    ).tolist()
    return values


def _q_factors_note(agent: Keyed) -> str:
    if agent["q_factors"] is None:
        return f"The policy {agent['policy']} has no Q-factors in this slot."
    if agent["q_factors"]["by_phase"]:
        return "Here its Q-factors are by phase and backlog, and have no rows for a battery."
    return how_settled(agent["q_factors"]["convergence"])
