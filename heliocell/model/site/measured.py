"""A real site's books, as its agent reports them, and the part of them that falls in one run."""

from typing import NamedTuple

import numpy as np


class MeasuredTotals(NamedTuple):
    """`SiteBooks`, in inspect.proto, explains each."""

    hours: float = 0.0
    metered_hours: float = 0.0
    gap_hours: float = 0.0
    load_kwh: float = 0.0
    late_kwh: float = 0.0
    modelled_kwh: float = 0.0
    harvest_kwh: float = 0.0
    grid_kwh: float = 0.0
    bill: float = 0.0
    outage_hours: float = 0.0
    dark_hours: float = 0.0

    def since(self, earlier: "MeasuredTotals") -> "MeasuredTotals":
        return MeasuredTotals(*np.subtract(self, earlier).tolist())

    def mean_w(self, kwh: float) -> float | None:
        """Over the metered hours."""
        return 1000 * kwh / self.metered_hours if self.metered_hours else None

    @property
    def load_w(self) -> float | None:
        return self.mean_w(self.load_kwh - self.late_kwh)

    @property
    def knows_load(self) -> bool:
        return bool(self.metered_hours or self.late_kwh)


class BooksReport(NamedTuple):
    began_unix_s: float
    totals: MeasuredTotals
    measures_grid: bool
    unix_s: float
    utc_offset_s: float
    price_per_kwh: float
    has_grid: bool
    stored_wh: float | None
    soc_percent: float | None
    knows_harvest: bool


class RunBooks:
    """From a run's first report on. The agent's books may be older, and may begin anew."""

    def __init__(self, first: BooksReport) -> None:
        self.first = self.latest = first
        self.totals = MeasuredTotals()
        self.start_wh, self.stored_wh = first.stored_wh, first.stored_wh
        self._at_start = first.totals

    def take(self, report: BooksReport) -> None:
        if report.began_unix_s != self.latest.began_unix_s:
            away_h = max(report.began_unix_s - self.latest.unix_s, 0) / 3600
            lost_h = self.totals.hours + away_h - self.totals.metered_hours - self.totals.gap_hours
            carried = np.add(self.totals, MeasuredTotals(hours=away_h, gap_hours=lost_h))
            self._at_start = MeasuredTotals(*(-carried).tolist())
        new, self.latest = report.totals.since(self._at_start), report
        # An agent that resumes from a checkpoint is a little behind, until its counter catches up.
        if new.hours >= self.totals.hours and new.load_kwh >= self.totals.load_kwh:
            self.totals = new
        if report.stored_wh is not None:
            self.stored_wh = report.stored_wh
            self.start_wh = report.stored_wh if self.start_wh is None else self.start_wh
