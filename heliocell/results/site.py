"""A run's figures in kilowatt-hours and money. They are of the whole run, its warm-up included."""

from typing import TYPE_CHECKING, Any

from heliocell.model.site.power_states import PowerStates
from heliocell.model.site.sites import EmulatedSites
from heliocell.support.arrays import Floats

if TYPE_CHECKING:
    from heliocell.model.books import Books


def site_figures(sites: EmulatedSites, books: "Books") -> dict[str, Any]:
    """Sums over the emulated sites."""

    def kwh(watt_hours: Floats) -> float:
        return float(watt_hours.sum()) / 1000

    def settings(key: str) -> str:
        return ", ".join(sorted({getattr(site, key) for site in sites.settings}))

    counts, stations, hours = sites.counts, int(sites.is_emulated.sum()), _hours(sites, books.slots)
    dark_hours = float(counts.dark_hours.sum())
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
        "dark_hours": dark_hours,
        "conserve_hours": _hours(sites, int(sites.is_emulated @ sites.conserve_slots)),
        **_means(float(counts.load_wh.sum()), dark_hours, stations * hours),
        "packets_lost": int(books.users.dropped_in_dark.sum()),
        "stations": stations,
        "hours": hours,
        "dispatch": settings("dispatch"),
        "forecast": settings("forecast"),
    }


def figures_of_site(sites: EmulatedSites, b: int, power: PowerStates, slots: int) -> dict[str, Any]:
    """One station's. A real site's energy and darkness are not modelled, so those are None."""
    counts, dark_hours = sites.counts, sites.counts.dark_hours.item(b)
    modelled = {
        **_means(counts.load_wh.item(b), dark_hours, _hours(sites, slots)),
        "bill": counts.bill.item(b),
        "dark_hours": dark_hours,
        "signals_missed": sites.signals_missed[b] if power.signals else None,
    }
    states: dict[str, float | None] = {
        name: sites.state_slots[b][name] / max(slots, 1) for name in state_names(power)
    }
    if not sites.is_emulated[b]:
        modelled, states["dark"] = dict.fromkeys(modelled), None
    return modelled | {"conserve_hours": _hours(sites, sites.conserve_slots[b]), "states": states}


def signals_missed(sites: EmulatedSites, powers: list[PowerStates]) -> int | None:
    """None unless an emulated site has signals."""
    of_sites = zip(sites.signals_missed, powers, sites.is_emulated, strict=True)
    counts = [missed for missed, power, is_emulated in of_sites if power.signals and is_emulated]
    return sum(counts) if counts else None


def state_names(power: PowerStates) -> list[str]:
    """Every power state that a station has, from the busiest to the darkest."""
    signals, waking = ["signals"] * bool(power.signals), ["waking"] * bool(power.deepest)
    sleeps = [f"sleep_{depth}" for depth in range(1, power.deepest + 1)]
    return ["sending", *signals, "idle", *waking, *sleeps, "dark"]


def _means(load_wh: float, dark_hours: float, station_hours: float) -> dict[str, float | None]:
    if not station_hours:
        return {"load_w": None, "availability": None}
    return {
        "load_w": load_wh / station_hours,
        "availability": max(1 - dark_hours / station_hours, 0.0),  # Rounding can pass 0.
    }


def _hours(sites: EmulatedSites, slots: int) -> float:
    return slots * sites.slot_s / 3600
