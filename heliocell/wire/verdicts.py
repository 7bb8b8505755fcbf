"""A station's own decision, as inspection explains it."""

from heliocell.control.messages import Verdict
from heliocell.model.network import Network
from heliocell.wire.v1.inspect_pb2 import Explanation, Rest

_BY_PATTERN = "control.patterns, the dtx_period or random DTX decides that"


def explain_verdict(
    network: Network, station: int, run: str, slots_done: int, verdict: Verdict
) -> Explanation:
    return Explanation(
        run=run,
        slot=slots_done,
        station=network.station_names[station],
        on=verdict.on,
        reason=_reason(verdict, network.user_names[network.users_of(station)]),
        price=verdict.price,
        worth=verdict.worth,
        harm=verdict.harm,
    )


def _reason(verdict: Verdict, users: list[str]) -> str:
    if verdict.user is None:
        return "Off: none of its users has a packet worth sending in this slot."
    pays = verdict.worth - verdict.harm > max(verdict.price, 0)
    costs = f"its price of {verdict.price:.3g}"
    if verdict.harm:
        costs += f" plus {verdict.harm:.3g} of harm to others"
    sums = (
        f"serving {users[verdict.user]} on this slot's channel is worth {verdict.worth:.3g}, "
        f"{'above' if pays else 'not above'} {costs}"
    )
    state = "On" if verdict.on else "Off"
    return f"{state}: {sums}." if pays == verdict.on else f"{state}: {_BY_PATTERN}, though {sums}."


def explain_rest(rest: Rest, packets: int) -> str:
    waiting = {0: "No packet is", 1: "1 packet is"}.get(packets, f"{packets:,} packets are")
    if rest.state == "waking":
        return f"Off: it is waking from sleep, at depth {rest.from_depth}. {waiting} waiting."
    if rest.state == "signals":
        doing = "it is awake for its signals, and sends no data"
    elif rest.state.startswith("sleep_"):
        doing = f"it sleeps at depth {rest.state.removeprefix('sleep_')} while packets gather"
    elif rest.to_depth:
        doing = "it stays awake, as its next signal leaves no time to sleep"
    else:
        doing = "it is awake, and lets packets gather"
    has_plan = rest.HasField("planned_wait_ms")
    plan = f", and it plans a mean delay of {rest.planned_wait_ms:.3g} ms" if has_plan else ""
    return f"Off: {doing}. {waiting} waiting{plan}."
