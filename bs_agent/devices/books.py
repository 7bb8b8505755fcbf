"""A real site's energy and bill, from a meter of power or a counter of energy."""

from collections import deque
from typing import NamedTuple

import numpy as np

from heliocell.model.site.measured import MeasuredTotals

# A counter has stalled once it has stood for this long, and for this many of its usual pauses.
_LEAST_STALL_H, _PAUSES_IN_A_STALL = 0.5, 4
_SHORTEST_PAUSE_H = 1 / 60
# A rise is a glitch if it would take this many times the usual power, and more than the second.
_GLITCH_TIMES_USUAL, _LEAST_GLITCH_W = 10, 1000
_NO_COUNT = -1.0


class LoadReading(NamedTuple):
    """Each is None while it is unknown."""

    watts: float | None = None
    count_wh: float | None = None


class SiteState(NamedTuple):
    """All that the books need besides the meter."""

    has_grid: bool
    is_dark: bool
    grid_share: float  # of the load
    price_per_kwh: float
    modelled_w: float
    harvest_w: float


class _Unmetered(NamedTuple):
    """Sums over the time since a counter last rose, by which its next rise is shared out."""

    hours: float = 0.0
    gap_hours: float = 0.0  # of those, already shown as a gap
    grid_hours: float = 0.0
    bill_per_kw: float = 0.0
    modelled_kwh: float = 0.0


class MeasuredBooks:
    def __init__(self) -> None:
        sizes = [len(MeasuredTotals._fields), len(_Unmetered._fields), 2, 2, 1]
        self.stored = np.zeros(sum(sizes))  # A checkpoint keeps it. The next five are its parts.
        parts = np.split(self.stored, np.cumsum(sizes)[:-1])
        self._totals, self._unmetered, self._first_and_last_s, self._last_rises_w = parts[:4]
        self._count_wh = parts[4]
        self._count_wh[0] = _NO_COUNT
        self._pauses_h: deque[float] = deque(maxlen=3)  # from one rise of a counter to the next
        self._since_rise_h = 0.0
        self.recent_w: float | None = None  # None in a gap, and in the dark

    @property
    def totals(self) -> MeasuredTotals:
        return MeasuredTotals(*self._totals.tolist())

    @property
    def began_unix_s(self) -> float:
        return self._first_and_last_s.item(0)

    @property
    def kept_until_unix_s(self) -> float:
        """0 for books that have yet to begin."""
        return self._first_and_last_s.item(1)

    @property
    def is_counter_rising(self) -> bool:
        return self._since_rise_h <= 2 * max([_SHORTEST_PAUSE_H, *self._pauses_h])

    def add(self, unix_s: float, hours: float, state: SiteState, load: LoadReading) -> None:
        """Book the time up to now."""
        self._first_and_last_s[:] = self.began_unix_s or unix_s, unix_s
        self._since_rise_h += hours
        self._totals += MeasuredTotals(
            hours=hours,
            harvest_kwh=state.harvest_w * hours / 1000,
            outage_hours=hours * (not state.has_grid),
            dark_hours=hours * state.is_dark,
            metered_hours=hours * state.is_dark,  # Its meter may be dark too, but it draws nothing.
        )
        if not state.is_dark:
            grid_hours, modelled_kwh = hours * state.grid_share, hours * state.modelled_w / 1000
            bill_per_kw = grid_hours * state.price_per_kwh
            self._unmetered += _Unmetered(hours, 0, grid_hours, bill_per_kw, modelled_kwh)
        if load.count_wh is not None:
            self._take_count(load.count_wh, state.modelled_w)
        elif state.is_dark:
            self.recent_w = None
        elif load.watts is not None:
            self._count_wh[0] = _NO_COUNT  # If a counter returns, it must not count this again.
            self._book(load.watts * hours)
        elif self._count_wh[0] == _NO_COUNT:
            self._close_gap()
        else:
            self._count_as_gap()

    def _take_count(self, count_wh: float, modelled_w: float) -> None:
        last_wh, self._count_wh[0] = self._count_wh.item(), count_wh
        if count_wh == last_wh:
            usual_pause_h = min(self._pauses_h, default=0)
            if self._unmetered[0] > max(_LEAST_STALL_H, _PAUSES_IN_A_STALL * usual_pause_h):
                self._count_as_gap()
            return
        if last_wh == _NO_COUNT or count_wh < last_wh:
            self._close_gap()
            return
        pause_h, self._since_rise_h = max(self._since_rise_h, self._unmetered.item(0)), 0.0
        rise_w = (count_wh - last_wh) / max(pause_h, _SHORTEST_PAUSE_H)
        usual_w = max(modelled_w, self._last_rises_w.min())  # One glitch does not make it usual.
        self._last_rises_w[:] = self._last_rises_w[1], rise_w
        if rise_w > max(_GLITCH_TIMES_USUAL * usual_w, _LEAST_GLITCH_W):
            self._close_gap()
        else:
            self._pauses_h.append(pause_h)
            self._book(count_wh - last_wh)

    def _book(self, watt_hours: float) -> None:
        """It was drawn evenly through the unmetered time."""
        waited, kwh = _Unmetered(*self._unmetered.tolist()), watt_hours / 1000
        kw = kwh / waited.hours if waited.hours else 0.0
        self._totals += MeasuredTotals(
            load_kwh=kwh, grid_kwh=kw * waited.grid_hours, bill=kw * waited.bill_per_kw
        )
        if waited.gap_hours:
            self._totals += MeasuredTotals(late_kwh=kwh)
            self._close_gap()
            return
        self._totals += MeasuredTotals(metered_hours=waited.hours, modelled_kwh=waited.modelled_kwh)
        self._unmetered[:], self.recent_w = 0, 1000 * kw if waited.hours else None

    def _count_as_gap(self) -> None:
        """The unmetered time, though a counter may yet tell what was drawn in it."""
        waited = _Unmetered(*self._unmetered.tolist())
        self._totals += MeasuredTotals(gap_hours=waited.hours - waited.gap_hours)
        self._unmetered[:], self.recent_w = waited._replace(gap_hours=waited.hours), None

    def _close_gap(self) -> None:
        """Nothing more will be learned of the unmetered time."""
        self._count_as_gap()
        self._unmetered[:] = 0
