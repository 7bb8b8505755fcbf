"""The least mean power within a mean delay, over all policies, for a lone cell.

By Little's law a limit on the delay is one on the backlog. Each price for the backlog has a best
policy, which is a corner of the lower hull of watts against backlog. The answer is a mix in time
of the two corners on either side of the limit.
"""

from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

from heliocell.analysis.lone_cell import LoneCell
from heliocell.analysis.sleep_process import SleepPolicy, SleepProcess, places_of
from heliocell.scenario.schema import Scenario

MAX_STATES = 120_000
MOST_LOSS = 0.001
_PRECISION = 1e-5  # of the watts
# A part of the buffer stands for all of it, if it is crowded for less of the time than this.
_SELDOM = 1e-5

Mix = list[tuple[float, SleepPolicy]]  # each policy, with its share of the time


class LeastPower(NamedTuple):
    least_w: dict[float, float | None]  # by limit in ms. None where no policy meets it.
    least_delay_ms: float
    states: int


def least_power(
    scenario: Scenario,
    limits_ms: Sequence[float],
    progress: Callable[[int], None] = lambda done: None,
) -> LeastPower:
    """For a site that always has power. `progress` is told how many limits are done.

    Raises `InputError` for a scenario that is too large.
    """
    cell, slot_ms = LoneCell.of(scenario), scenario.radio.slot_ms
    rate = cell.traffic.rate
    least_w: dict[float, float | None] = dict.fromkeys(limits_ms)
    hull = Hull(SleepProcess(cell, buffer=1))
    for done, limit_ms in enumerate(sorted(least_w)):
        progress(done)
        backlog = rate * limit_ms / slot_ms
        for buffer in _buffers_to_try(cell, backlog):
            if buffer > hull.process.buffer:
                _check_size(scenario, cell, buffer, limit_ms)
                hull = Hull(SleepProcess(cell, buffer))
            mix = hull.mix_within(backlog)
            nearest = mix or [(1.0, hull.quickest)]
            if all(policy.crowded_share < _SELDOM for _, policy in nearest):
                break
        _check_loss(scenario, rate, nearest, limit_ms)
        least_w[limit_ms] = _mean_w(mix) if mix else None
    least_delay_slots = hull.quickest.backlog / rate if rate else 1
    return LeastPower(least_w, least_delay_slots * slot_ms, hull.process.states)


class Hull:
    """The corners that have been found so far. They serve every later limit too."""

    def __init__(self, process: SleepProcess) -> None:
        self.process, self.quickest = process, process.quickest()
        self._corners = [self.quickest]

    def mix_within(self, backlog: float) -> Mix:
        """The one that draws least. It is empty if even the quickest policy has more queued."""
        backlog = backlog * (1 + 1e-9) + 1e-12
        if self.quickest.backlog > backlog:
            return []
        w_per_packet = self.quickest.w / (1 + backlog)
        while True:
            within = [each for each in self._corners if each.backlog <= backlog]
            quick = min(within, key=attrgetter("w"))
            beyond = [e for e in self._corners if e.backlog > backlog and e.w < quick.w]
            if slow := min(beyond, key=attrgetter("backlog"), default=None):
                w_per_packet = (quick.w - slow.w) / (slow.backlog - quick.backlog)
                share = (backlog - quick.backlog) / (slow.backlog - quick.backlog)
                mix = [(1 - share, quick), (share, slow)]
            else:
                w_per_packet, mix = w_per_packet / 4, [(1.0, quick)]
            corner = self.process.best(w_per_packet, start=quick)
            self._corners.append(corner)
            # No policy lies below the line of that slope through the new corner.
            bound_w = corner.w + w_per_packet * (corner.backlog - backlog)
            if _mean_w(mix) - bound_w <= _PRECISION * _mean_w(mix) + 1e-9:
                return mix


def _mean_w(mix: Mix) -> float:
    return sum(share * policy.w for share, policy in mix)


def _buffers_to_try(cell: LoneCell, backlog: float) -> Iterator[int]:
    """Ever more of the buffer. The first holds what comes in a sleep that repays its waking."""
    rests, sleep_slots = cell.power.rests, 0.0
    for depth in cell.sleep_depths:
        sleep, saved_w = rests[depth], rests[depth - 1].w - rests[depth].w
        sleep_slots = max(sleep_slots, 3 * (sleep.wake_slots + sleep.wake_watt_slots / saved_w))
    while_asleep = cell.traffic.rate * min(sleep_slots, cell.longest_gap)
    packets = 2 * backlog + while_asleep + 4 * (cell.batch + cell.packets_per_slot)
    buffer = 1 << int(packets).bit_length()
    while buffer < cell.traffic.buffer:
        yield buffer
        buffer *= 2
    yield cell.traffic.buffer


def _check_loss(scenario: Scenario, rate: float, mix: Mix, limit_ms: float) -> None:
    lost = sum(share * policy.lost for share, policy in mix)
    if rate and lost > MOST_LOSS * rate:
        raise scenario.error(
            "traffic.buffer",
            f"loses {lost / rate:.2%} of the packets at {limit_ms:g} ms, and the exact least power "
            f"allows {MOST_LOSS:.1%}. Use a longer one, such as {4 * scenario.traffic.buffer}.",
        )


def _check_size(scenario: Scenario, cell: LoneCell, buffer: int, limit_ms: float) -> None:
    places = len(list(places_of(cell)))
    if (states := places * (buffer + 1)) > MAX_STATES:
        raise scenario.error(
            "traffic.buffer",
            f"makes {states:,} states at {limit_ms:g} ms, and the most is {MAX_STATES:,}. "
            f"Use at most {MAX_STATES // places - 1:,}, a tighter limit, or larger packets.",
        )
