"""A run's figures in kilowatt-hours and money."""

from typing import Any

from heliocell.model.site.sites import EmulatedSites
from heliocell.support.arrays import Floats


def site_figures(sites: EmulatedSites, slots: int) -> dict[str, Any]:
    """Sums over the emulated sites and the whole run, its warm-up included."""

    def kwh(watt_hours: Floats) -> float:
        return float(watt_hours.sum()) / 1000

    def settings(key: str) -> str:
        return ", ".join(sorted({getattr(site, key) for site in sites.settings}))

    counts = sites.counts
    return {
        "start_kwh": kwh(sites.start_wh),
        "harvest_kwh": kwh(counts.harvest_wh),
        "grid_kwh": kwh(counts.grid_wh),
        "load_kwh": kwh(counts.load_wh),
        "spilled_kwh": kwh(counts.spilled_wh),
        "loss_kwh": kwh(counts.loss_wh),
        "stored_kwh": kwh(sites.stored_wh),
        "unserved_kwh": kwh(counts.unserved_wh),
        "bill": float(counts.bill.sum()),
        "dark_hours": float(counts.dark_hours.sum()),
        "stations": int(sites.is_emulated.sum()),
        "hours": slots * sites.slot_s / 3600,
        "dispatch": settings("dispatch"),
        "forecast": settings("forecast"),
    }
