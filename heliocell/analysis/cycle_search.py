"""Which of 3GPP Release 18's cycles and times on are worth a run.

Neither the energy nor the delay is monotone in either. So a coarse grid is run first, and then the
neighbours of each limit's best pair.
"""

from collections.abc import Iterable, Sequence
from math import isclose, log, remainder
from typing import NamedTuple

from heliocell.scenario.schema import Scenario

_CYCLES_MS: tuple[float, ...] = (
    10, 20, 32, 40, 60, 64, 70, 80, 128, 160, 256, 320, 512, 640, 1024, 1280,
    2048, 2560, 5120, 10240,
)  # fmt: skip
_TIMES_ON_MS: tuple[float, ...] = (
    1, 2, 3, 4, 5, 6, 8, 10, 20, 30, 40, 50, 60, 80, 100,
    200, 300, 400, 500, 600, 800, 1000, 1200, 1600,
)  # fmt: skip
_GRID_CYCLES, _GRID_SHARES_ON = 7, (0.2, 0.5, 1.0)
# A cycle that is mostly off delays a packet by half of itself. A longer one must be mostly on.
_LONGEST_CYCLE_IN_LIMITS = 4


class DtxCycle(NamedTuple):
    cycle_ms: float
    on_ms: float

    @property
    def keys(self) -> dict[str, float]:
        return {"control.cycle_ms": self.cycle_ms, "control.on_ms": self.on_ms}

    def may_meet(self, limit_ms: float) -> bool:
        """A packet that comes in the time off waits for half of that, on average."""
        return (self.cycle_ms - self.on_ms) ** 2 / (2 * self.cycle_ms) <= limit_ms


class DtxSearch:
    """Over what suits a scenario's slots. Cycles in step with its signals usually do best."""

    def __init__(self, scenario: Scenario) -> None:
        slot_ms, signals = scenario.radio.slot_ms, scenario.radio.signals
        self._period_ms = signals.usual_period_ms if signals else slot_ms
        self._times_on = [ms for ms in _TIMES_ON_MS if ms >= slot_ms] or [slot_ms]
        self._cycles = cycles = [ms for ms in _CYCLES_MS if ms >= self._times_on[0]] or [slot_ms]
        self._in_step = [ms for ms in cycles if _are_in_step(ms, self._period_ms)] or cycles

    def grid(self, limits_ms: Sequence[float]) -> list[DtxCycle]:
        """Cycles from the shortest to the longest that may do, and the signals' own period."""
        own = _nearest(self._in_step, self._period_ms)
        longest_ms = max(_LONGEST_CYCLE_IN_LIMITS * max(limits_ms), own)
        cycles = [ms for ms in self._in_step if ms <= longest_ms]
        step = (len(cycles) - 1) / (_GRID_CYCLES - 1)
        chosen = sorted({own, *(cycles[round(n * step)] for n in range(_GRID_CYCLES))})
        grid = [self._near(ms, share * ms) for ms in chosen for share in _GRID_SHARES_ON]
        return [each for each in dict.fromkeys(grid) if each.may_meet(max(limits_ms))] or grid[:3]

    def neighbours(self, of: DtxCycle) -> list[DtxCycle]:
        """The next times on; and the next cycles, with the same share on, or the same time on."""
        found = [self._near(of.cycle_ms, ms) for ms in _beside(self._times_on, of.on_ms)]
        for ms in _beside(self._in_step, of.cycle_ms) + _beside(self._cycles, of.cycle_ms):
            found += [self._near(ms, of.on_ms * ms / of.cycle_ms), self._near(ms, of.on_ms)]
        return found

    def _near(self, cycle_ms: float, on_ms: float) -> DtxCycle:
        return DtxCycle(cycle_ms, _nearest((ms for ms in self._times_on if ms <= cycle_ms), on_ms))


def _are_in_step(one_ms: float, other_ms: float) -> bool:
    shorter, longer = sorted((one_ms, other_ms))
    return isclose(remainder(longer, shorter), 0, abs_tol=1e-6)


def _nearest(values: Iterable[float], target: float) -> float:
    return min(values, key=lambda value: abs(log(value / target)))


def _beside(values: Sequence[float], value: float) -> list[float]:
    below, above = [v for v in values if v < value], [v for v in values if v > value]
    return below[-1:] + above[:1]
