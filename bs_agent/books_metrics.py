"""A real site's books as its agent's metrics, in Prometheus's base units."""

from collections.abc import Callable, Iterator
from functools import partial

from heliocell.model.site.measured import BooksReport
from heliocell.runtime.metrics import ExtraMetric

_JOULES_PER_KWH, _SECONDS_PER_HOUR = 3.6e6, 3600
_COUNTERS = {
    "load_kwh": ("load_joules", _JOULES_PER_KWH, "Energy that the site drew, by its meter"),
    "modelled_kwh": ("modelled_joules", _JOULES_PER_KWH, "What site.power gives, while metered"),
    "grid_kwh": ("grid_joules", _JOULES_PER_KWH, "The part of its load that the grid fed"),
    "gap_hours": ("gap_seconds", _SECONDS_PER_HOUR, "Time for which its meter gave no reading"),
    "outage_hours": ("outage_seconds", _SECONDS_PER_HOUR, "Time without the grid"),
    "dark_hours": ("dark_seconds", _SECONDS_PER_HOUR, "Time with no power"),
}


def books_metrics(report: Callable[[], BooksReport | None]) -> Iterator[ExtraMetric]:
    def total(name: str, scale: float) -> float | None:
        return scale * getattr(books.totals, name) if (books := report()) else None

    for name, (metric, scale, words) in _COUNTERS.items():
        yield ExtraMetric(f"books_{metric}", words, partial(total, name, scale), "counter")
    # It is no counter, as a price may be negative.
    yield ExtraMetric("books_bill", "Its bill so far", partial(total, "bill", 1))
