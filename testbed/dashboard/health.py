"""Says what is unhealthy, in a few short sentences however large the network is."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator

from bs_agent.devices.planning import WHY_PLANNED
from heliocell.runtime.daemon import MADE_TO_FAIL
from heliocell.wire.v1.inspect_pb2 import SlotView
from testbed.live.client import Keyed, failed_now

_MOST_NAMES = 4
# A few commands are late on any host, and standing orders cover for them.
_MOST_LATE_SHARE = 0.01
_MINUTE_S = 60

_ByProcess = dict[tuple[str, int], Keyed]  # statuses


class HealthWatch:
    """Counts never fall, so it goes by their rise. One stall must not mark a lab for good."""

    def __init__(self) -> None:
        self.troubles: list[str] = []  # The gravest is first.
        # The addresses that were silent twice in a row. Once may be only a busy host.
        self.lost: set[str] = set()
        self._silent: set[str] = set()
        self._readings: deque[tuple[float, list[Keyed]]] = deque()
        self._earlier: _ByProcess = {}  # as they were a minute ago

    def add(self, statuses: list[Keyed], now: float) -> None:
        silent = {each["address"] for each in statuses if each["state"] == "unreachable"}
        self.lost, self._silent = silent & self._silent, silent
        self._readings.append((now, statuses))
        while now - self._readings[0][0] >= _MINUTE_S:
            self._earlier |= {_process(each): each for each in self._readings.popleft()[1]}
        when = "in the last minute" if self._earlier else "so far"
        self.troubles = [
            *made_to_fail(statuses),
            *_lost(statuses),
            *_fallbacks(statuses),
            *_lateness(statuses, self._earlier, when),
            *_faults(statuses, self._earlier, when),
        ]


def slot_troubles(view: SlotView) -> list[str]:
    troubles = []
    if dark := [station.name for station in view.stations if station.is_dark]:
        troubles.append(f"Dark, for want of power: {_listed(dark)}.")
    if view.grid.is_connected and not view.grid.is_up:
        lost = [station.name for station in view.stations if station.has_lost_grid]
        where = f" at {_listed(lost)}" if 0 < len(lost) < len(view.stations) else ""
        troubles.append(f"The grid has failed{where}.")
    if view.figures.overloaded:
        troubles.append(f"Overloaded: {view.figures.loss_rate:.1%} of packets were lost.")
    return troubles


def made_to_fail(statuses: list[Keyed]) -> list[str]:
    failed = failed_now(statuses)
    return [f"Made to fail: {_listed(failed)}."] if failed else []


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
            is_told = any(peer.lower().startswith(f"{_label(one).lower()} ") for one in lost)
            if not (is_told or peer.endswith(MADE_TO_FAIL)):
                missed_by[peer].append(each["name"])
    if len(missed_by) > _MOST_NAMES:
        yield f"Out of their peers' hearing: {_listed(list(missed_by))}."
    else:
        yield from (f"{_listed(names)} cannot hear {peer}." for peer, names in missed_by.items())
    # The tiers above may hear of few slots, so they wait even in a healthy run.
    on_air = [each for each in statuses if each["role"] in ("emulator", "agent") and each["pid"]]
    if on_air and all(each["state"] == "waiting" for each in on_air):
        yield "The run stands still."


def _fallbacks(statuses: list[Keyed]) -> Iterator[str]:
    if alone := [_label(each) for each in statuses if each["state"] == "fallback"]:
        yield f"Deciding without the tier above: {_listed(alone)}."
    by_reason = defaultdict(list)
    for each in statuses:
        reason = (each["station"] or {}).get("why_on_grid")
        if reason and reason != WHY_PLANNED:
            by_reason[reason].append(each["name"])
    for reason, names in by_reason.items():
        yield f"Sent to the grid: {_listed(names)}, because {reason.rstrip('.')}."


def _lateness(statuses: list[Keyed], earlier: _ByProcess, when: str) -> Iterator[str]:
    for status in (each for each in statuses if each["totals"]):
        before = earlier.get(_process(status), {}).get("totals", {})
        late, lost, commands = (
            status["totals"][key] - before.get(key, 0)
            for key in ("deadline_misses", "lost_slots", "station_slots")
        )
        if late > _MOST_LATE_SHARE * commands > 0:
            yield f"{late / commands:.0%} of commands were late {when}."
        if lost:
            yield f"The emulator fell behind, and lost {lost:,} slots {when}."


def _faults(statuses: list[Keyed], earlier: _ByProcess, when: str) -> Iterator[str]:
    counts, names = Counter[str](), []
    for status in statuses:
        before = earlier.get(_process(status), {}).get("faults", {})
        if new := Counter[str](status["faults"]) - Counter[str](before):
            counts += new
            names.append(status["name"])
    if counts:
        kinds = [f"{kind.replace('_', ' ')} ({count:,})" for kind, count in counts.most_common()]
        yield f"Faults {when}: {_listed(kinds)}, at {_listed(names)}."


def _process(status: Keyed) -> tuple[str, int]:
    """A daemon that restarts counts from 0 again."""
    return status["address"], status["pid"]


def _label(status: Keyed) -> str:
    role: str = status["role"]
    kind = role.upper() if role in ("bsc", "cm") else role
    return kind if role in ("bsc", "emulator") else f"{kind} {status['name']}"


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more:,} more" if more > 0 else "")
