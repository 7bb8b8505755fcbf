"""The time from a slot's start to each command, in constant memory."""

import math
from collections import Counter

_STEP = math.log(1.01)
# The recent latencies are those of the last one to two windows of this length.
_WINDOW_S = 15.0


class LatencyHistogram:
    """Counts of latencies in bins 1% wide, so quantiles are good to half a per cent."""

    def __init__(self, counts: Counter[int] | None = None) -> None:
        self._counts = counts or Counter()

    def __add__(self, other: "LatencyHistogram") -> "LatencyHistogram":
        return LatencyHistogram(self._counts + other._counts)

    def add(self, seconds: float) -> None:
        self._counts[round(math.log(max(seconds, 1e-7)) / _STEP)] += 1

    def quantile_ms(self, share: float) -> float:
        left = share * self._counts.total()
        for step in sorted(self._counts):
            left -= self._counts[step]
            if left <= 0:
                return 1000 * math.exp(step * _STEP)
        return 0.0

    def summary_ms(self) -> dict[str, float] | None:
        if not self._counts:
            return None
        shares = {"median": 0.5, "p99": 0.99, "max": 1.0}
        return {name: round(self.quantile_ms(share), 4) for name, share in shares.items()}


class LoopLatency:
    """Over the whole run, and lately: in a long run the first would hide a slowdown."""

    def __init__(self) -> None:
        self._older, self._last_window = LatencyHistogram(), LatencyHistogram()
        self._this_window = LatencyHistogram()
        self._window_ends_at = -math.inf

    def add(self, seconds: float, now: float) -> None:
        if now >= self._window_ends_at:
            self._older += self._last_window
            self._last_window, self._this_window = self._this_window, LatencyHistogram()
            self._window_ends_at = now + _WINDOW_S
        self._this_window.add(seconds)

    def recent(self) -> LatencyHistogram:
        return self._last_window + self._this_window

    def whole_run(self) -> LatencyHistogram:
        return self._older + self.recent()
