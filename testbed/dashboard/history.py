"""Turns the daemons' running counts into time series."""

from collections import deque

from testbed.live.client import Keyed

_POINTS = 600
# Rates over fewer slots than this are mostly noise.
_LEAST_SLOTS = 25


class History:
    def __init__(self) -> None:
        self.points: deque[Keyed] = deque(maxlen=_POINTS)
        self._run = ""
        self._slot = 0
        self._before: dict[tuple[str, int], Keyed] = {}

    def add(self, statuses: list[Keyed]) -> None:
        live = [status for status in statuses if status["run"]]
        if not live:
            return
        newest = next((each for each in live if each["totals"]), live[0])
        if newest["run"] != self._run:
            self.points.clear()
            self._run, self._slot, self._before = newest["run"], 0, {}
        if newest["slot"] < self._slot + _LEAST_SLOTS:
            return
        counts = {
            (each["address"], each["pid"]): each["station"] or each["totals"] for each in live
        }

        def rise(key: str) -> int:
            """A daemon that has restarted, or has just come back, counts from its next reading."""
            pairs = ((now, self._before.get(daemon)) for daemon, now in counts.items() if now)
            return sum(now[key] - then[key] for now, then in pairs if then and key in now)

        def ratio(above: str, below: str, scale: float = 1) -> float | None:
            return scale * rise(above) / rise(below) if rise(below) else None

        def mean(key: str) -> float | None:
            known = [now[key] for now in counts.values() if now and now.get(key) is not None]
            return sum(known) / len(known) if known else None

        if self._before:
            self.points.append(
                {
                    "slot": newest["slot"],
                    "delay": ratio("delay_slots", "delivered"),
                    "delay_ms": ratio("delay_ms", "delivered"),
                    "loss": ratio("dropped", "arrived", 100),
                    "harvest": ratio("harvested_units", "slots"),
                    "grid": ratio("grid_slots", "slots", 100),
                    "harvest_w": mean("harvest_w"),
                    "soc_percent": mean("soc_percent"),
                }
            )
        self._slot, self._before = newest["slot"], counts
