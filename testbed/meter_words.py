"""A real site's books in a sentence, with the meter beside the model."""

from collections.abc import Mapping
from typing import Any

from heliocell.formats.timed.site_clock import duration_words
from heliocell.model.site.measured import MeasuredTotals
from testbed.terminal import money


def meter_words(station: Mapping[str, Any]) -> str:
    """Of an entry in a result's `by_station`."""
    meter = station["meter"]
    start, end = (meter[key][:16].replace("T", " ") for key in ("from", "to"))
    if station["load_kwh"] is None:
        return f"its meter gave no reading from {start} to {end}"
    beside = _beside(station["load_w"], meter["modelled_w"])
    measured = " and dark hours" if "dark_hours" in meter["measured"] else ""
    return (
        f"from {start} to {end} its meter shows {station['load_kwh']:,.3f} kWh{beside}"
        f"{_gap(meter['gap_hours'])}. Its load{measured} {'are' if measured else 'is'} measured, "
        "and the rest is reckoned"
    )


def live_meter_words(books: Mapping[str, Any]) -> str:
    """Of an agent's `SiteBooks`."""
    totals = MeasuredTotals(*(books[name] for name in MeasuredTotals._fields))
    span = duration_words(3600 * totals.hours)
    if not totals.metered_hours:
        return f"its meter has given no reading in {span}"
    beside = _beside(totals.load_w, totals.mean_w(totals.modelled_kwh))
    return (
        f"in {span} its meter shows {totals.load_kwh:,.3f} kWh{beside}{_gap(totals.gap_hours)}; "
        f"a reckoned bill of {money(totals.bill)}, and {totals.dark_hours:,.2f} h dark"
    )


def _beside(load_w: float | None, modelled_w: float | None) -> str:
    return "" if load_w is None else f", or {load_w:,.1f} W against the model's {modelled_w:,.1f} W"


def _gap(hours: float) -> str:
    return f", with a gap of {duration_words(3600 * hours)}" if hours else ""
