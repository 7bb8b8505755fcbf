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

    def up_to(self, run: str, slot: int) -> list[Keyed]:
        return [point for point in self.points if run == self._run and point["slot"] <= slot]

    def add(self, statuses: list[Keyed], has_real_batteries: bool = False) -> None:
        """A point is of the slots from its `from_slot` to its `slot`.

        The emulator's counts are all of one slot, so they are used wherever it has them.
        """
        live = [status for status in statuses if status["run"]]
        if not live:
            return
        newest = next((each for each in live if each["totals"]), live[0])
        if newest["run"] != self._run:
            self.points.clear()
            self._run, self._slot, self._before = newest["run"], 0, {}
        if self._before and newest["slot"] < self._slot + _LEAST_SLOTS:
            return
        counts = {(each["address"], each["pid"]): _counts(each) for each in live}

        def rise(key: str) -> float:
            """A daemon that has restarted, or has just come back, counts from its next reading."""
            pairs = ((now, self._before.get(daemon)) for daemon, now in counts.items() if now)
            return sum(now[key] - then[key] for now, then in pairs if then and key in now)

        def ratio(above: str, below: str, scale: float = 1) -> float | None:
            return scale * rise(above) / rise(below) if rise(below) else None

        def mean(key: str) -> float | None:
            known = [now[key] for now in counts.values() if now and now.get(key) is not None]
            return sum(known) / len(known) if known else None

        if self._before:
            point = {
                "from_slot": self._slot,
                "slot": newest["slot"],
                "delay": ratio("delay_slots", "delivered"),
                "delay_ms": ratio("delay_ms", "delivered"),
                "loss": ratio("dropped", "arrived", 100),
                "harvest": ratio("harvested_units", "slots"),
                "grid": ratio("grid_slots", "slots", 100),
                "harvest_w": mean("harvest_w"),
                "load_w": mean("load_w"),
                "soc_percent": mean("soc_percent"),
                "bill": mean("bill"),
            }
            if rise("station_slots"):
                point["grid"] = ratio("grid_station_slots", "station_slots", 100)
            if rise("station_slots") and not has_real_batteries:
                point["harvest"] = ratio("emulated_harvest_units", "station_slots")
            if rise("site_hours") and not has_real_batteries:
                point["harvest_w"] = ratio("harvest_kwh", "site_hours", 1000)
                point["load_w"] = ratio("load_kwh", "site_hours", 1000)
            self.points.append(point)
        self._slot, self._before = newest["slot"], counts


def _counts(status: Keyed) -> Keyed:
    """An agent's or the emulator's, in one flat table."""
    counts: Keyed = status["station"] or status["totals"] or {}
    if site := counts.get("site"):
        counts = counts | site | {"site_hours": site["station_hours"]}
    return counts
