"""Says in words why a station was on or off. The first word is always what the map shows."""

from heliocell.wire.v1.inspect_pb2 import Explanation, SlotView, StationView
from heliocell.wire.verdicts import explain_rest

_BY_ITS_CM = {
    "cm_prices": "its CM chose that by prices, as the BSC's pattern was late.",
    "late_pattern": "its CM chose that, as the BSC's pattern for this slot had not come.",
}


def reason_for(
    station: StationView | None, agent: SlotView | None, terms: Explanation | None
) -> str:
    """`station` is what happened, `agent` what was commanded, and `terms` what was weighed."""
    if station is None:
        return "Unknown: its agent has nothing on this slot."
    is_on = station.source != "off"
    state = "On" if is_on else "Off"
    if station.missed_command:
        instead = "went by its standing order" if is_on else "had no standing order to send"
        return f"{state}: no command came in time, and the radio {instead}."
    if agent is None or not agent.HasField("decision"):
        return f"{state}: its agent has nothing on this slot, so the reason is unknown."
    decision = agent.decision
    if agent.stations[0].source != "off" and not is_on:
        cause = "the site is dark" if station.is_dark else "it lacked the power, or was asleep"
        return f"Off: it was told to send, but {cause}."
    if station.is_dark:
        return "Off: the site is dark, for want of power."
    if decision.HasField("rest") and not is_on:
        return explain_rest(decision.rest, sum(station.queues))
    if decision.basis in _BY_ITS_CM:
        return f"{state}: {_BY_ITS_CM[decision.basis]}"
    if terms is None:
        return f"{state}: the BSC chose that, and has nothing on this slot to say why."
    if terms.on != is_on:
        return f"{state}: the BSC chose otherwise, and its CM or its agent corrected that."
    is_alone = decision.basis == "alone"
    alone = " Its CM's answer had not come, so it decided alone." if is_alone else ""
    return terms.reason + alone
