"""Latencies in constant memory."""

import math
from collections import Counter

_STEP = math.log(1.01)


class LatencyHistogram:
    """Quantiles are good to half a per cent."""

    def __init__(self) -> None:
        self._counts: Counter[int] = Counter()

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
        shares = {"median": 0.5, "p99": 0.99, "max": 1.0}
        return (
            {n: round(self.quantile_ms(s), 4) for n, s in shares.items()} if self._counts else None
        )
