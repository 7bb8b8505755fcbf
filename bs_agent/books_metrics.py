"""A real site's books as its agent's metrics, in Prometheus's base units."""

from collections.abc import Callable, Iterator
from functools import partial

from heliocell.model.site.measured import BooksReport
from heliocell.runtime.metrics import ExtraMetric
from heliocell.support.units import HOUR_S, JOULES_PER_KWH

_COUNTERS = {
    "load_kwh": ("load_joules", JOULES_PER_KWH, "Energy that the site drew, by its meter"),
    "modelled_kwh": ("modelled_joules", JOULES_PER_KWH, "What site.power gives, while metered"),
    "grid_kwh": ("grid_joules", JOULES_PER_KWH, "The part of its load that the grid fed"),
    "gap_hours": ("gap_seconds", HOUR_S, "Time for which its meter gave no reading"),
    "outage_hours": ("outage_seconds", HOUR_S, "Time without the grid"),
    "dark_hours": ("dark_seconds", HOUR_S, "Time with no power"),
}


def books_metrics(report: Callable[[], BooksReport | None]) -> Iterator[ExtraMetric]:
    def total(name: str, scale: float) -> float | None:
        return scale * getattr(books.totals, name) if (books := report()) else None

    for name, (metric, scale, words) in _COUNTERS.items():
        yield ExtraMetric(f"books_{metric}", words, partial(total, name, scale), "counter")
    # It is no counter, as a price may be negative.
    yield ExtraMetric("books_bill", "Its bill so far", partial(total, "bill", 1))
