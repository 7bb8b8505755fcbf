"""Says what is unhealthy, in a few short sentences however large the network is."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from heliocell.wire.v1.inspect_pb2 import SlotView
from testbed.live.client import Keyed

_MOST_NAMES = 4
# A few commands are late on any host, and standing orders cover for them.
_MOST_LATE_SHARE = 0.01


def daemon_troubles(statuses: list[Keyed]) -> list[str]:
    """From the daemons' statuses, the gravest first."""
    return [*_lost(statuses), *_making_do(statuses), *_lateness(statuses), *_faults(statuses)]


def slot_troubles(view: SlotView) -> list[str]:
    troubles = []
    if dark := [station.name for station in view.stations if station.is_dark]:
        troubles.append(f"Dark, for want of power: {_listed(dark)}.")
    if view.grid.is_connected and not view.grid.is_up:
        troubles.append("The grid has failed.")
    if view.figures.overloaded:
        troubles.append(f"Overloaded: {view.figures.loss_rate:.1%} of packets were lost.")
    return troubles


def _lost(statuses: list[Keyed]) -> Iterator[str]:
    lost = [each for each in statuses if each["state"] == "unreachable"]
    if lost and len(lost) == len(statuses):
        yield "No daemon answers. The run has ended, or has yet to start."
        return
    if lost:
        yield f"No answer from {_listed(list(map(_label, lost)))}."
    missed_by = defaultdict(list)
    for each in statuses:
        for peer in each["missing"]:
            if not any(peer.startswith(f"{_label(daemon)} ") for daemon in lost):
                missed_by[peer].append(each["name"])
    if len(missed_by) > _MOST_NAMES:
        yield f"Out of their peers' hearing: {_listed(list(missed_by))}."
    else:
        yield from (f"{_listed(names)} cannot hear {peer}." for peer, names in missed_by.items())
    # The tiers above may hear of few slots, so they wait even in a healthy run.
    on_air = [each for each in statuses if each["role"] in ("emulator", "agent") and each["pid"]]
    if on_air and all(each["state"] == "waiting" for each in on_air):
        yield "The run stands still."


def _making_do(statuses: list[Keyed]) -> Iterator[str]:
    if alone := [_label(each) for each in statuses if each["state"] == "fallback"]:
        yield f"Deciding without the tier above: {_listed(alone)}."
    by_reason = defaultdict(list)
    for each in statuses:
        if each["station"] and each["station"]["why_on_grid"]:
            by_reason[each["station"]["why_on_grid"]].append(each["name"])
    for reason, names in by_reason.items():
        yield f"Sent to the grid: {_listed(names)}, because {reason.rstrip('.')}."


def _lateness(statuses: list[Keyed]) -> Iterator[str]:
    for totals in (each["totals"] for each in statuses if each["totals"]):
        share = totals["deadline_misses"] / max(totals["station_slots"], 1)
        if share > _MOST_LATE_SHARE:
            yield f"{share:.0%} of all commands so far were late."
        if totals["lost_slots"]:
            yield f"The emulator fell behind, and lost {totals['lost_slots']:,} slots."


def _faults(statuses: list[Keyed]) -> Iterator[str]:
    counts = sum((Counter(each["faults"]) for each in statuses), Counter[str]())
    if counts:
        kinds = [f"{kind.replace('_', ' ')} ({count:,})" for kind, count in counts.most_common()]
        names = [each["name"] for each in statuses if each["faults"]]
        yield f"Faults so far: {_listed(kinds)}, at {_listed(names)}."


def _label(status: Keyed) -> str:
    role: str = status["role"]
    return role if role in ("bsc", "emulator") else f"{role} {status['name']}"


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more:,} more" if more > 0 else "")
