"""A run's figures in kilowatt-hours and money. They are of the whole run, its warm-up included."""

from datetime import datetime, timedelta, timezone
from typing import TYPE_CHECKING, Any, NamedTuple

from heliocell.model.site.measured import BooksReport, RunBooks
from heliocell.model.site.power_states import PowerStates
from heliocell.model.site.sites import EmulatedSites

if TYPE_CHECKING:
    from heliocell.model.books import Books


class SiteAccount(NamedTuple):
    """One site's totals, whether they were modelled or measured."""

    start_kwh: float
    harvest_kwh: float
    grid_kwh: float
    load_kwh: float
    spilled_kwh: float
    loss_kwh: float
    stored_kwh: float
    unserved_kwh: float
    bill: float
    dark_hours: float
    conserve_hours: float
    hours: float
    known_hours: float  # for which its load is known
    known_kwh: float  # which it drew in those


def account_of(sites: EmulatedSites, b: int, slots: int) -> SiteAccount | None:
    """None for a real site that no meter has told of."""
    conserving_share = sites.conserve_slots[b] / max(slots, 1)
    if not sites.is_emulated[b]:
        books = sites.measured.get(b)
        return _measured(books, conserving_share) if books and books.totals.knows_load else None
    counts, hours = sites.counts, _hours(sites, slots)
    return SiteAccount(
        start_kwh=sites.start_wh.item(b) / 1000,
        harvest_kwh=counts.harvest_wh.item(b) / 1000,
        grid_kwh=counts.grid_wh.item(b) / 1000,
        load_kwh=counts.load_wh.item(b) / 1000,
        spilled_kwh=counts.spilled_wh.item(b) / 1000,
        loss_kwh=counts.loss_wh.item(b) / 1000,
        stored_kwh=sites.stored_wh.item(b) / 1000,
        unserved_kwh=counts.unserved_wh.item(b) / 1000,
        bill=counts.bill.item(b),
        dark_hours=counts.dark_hours.item(b),
        conserve_hours=_hours(sites, sites.conserve_slots[b]),
        hours=hours,
        known_hours=hours,
        known_kwh=counts.load_wh.item(b) / 1000,
    )


def site_figures(sites: EmulatedSites, books: "Books") -> dict[str, Any]:
    """Sums over the sites that have books."""

    def settings(key: str) -> str:
        return ", ".join(sorted({getattr(site, key) for site in sites.settings}))

    accounts = [account_of(sites, b, books.slots) for b in range(len(sites.settings))]
    kept = [each for each in accounts if each]
    total = SiteAccount(
        *(sum(getattr(a, name) for a in kept) + 0.0 for name in SiteAccount._fields)
    )
    measured = [each.totals for each in sites.measured.values()]
    hours = _hours(sites, books.slots)
    if sites.goes_by_wall_clock:
        hours = max(each.hours for each in measured)
    return {
        **{name: value for name, value in total._asdict().items() if not name.startswith("known")},
        **_means(total),
        "station_hours": total.known_hours,
        "gap_hours": sum(each.gap_hours for each in measured) + 0.0,
        "packets_lost": int(books.users.dropped_in_dark.sum()),
        "stations": len(kept),
        "hours": hours,
        "dispatch": settings("dispatch"),
        "forecast": settings("forecast"),
    }


def figures_of_site(sites: EmulatedSites, b: int, power: PowerStates, slots: int) -> dict[str, Any]:
    """One station's. What is neither modelled nor measured is None."""
    account, is_emulated = account_of(sites, b, slots), sites.is_emulated[b]
    states: dict[str, float | None] = {
        name: sites.state_slots[b][name] / max(slots, 1) for name in state_names(power)
    }
    totals = ("load_kwh", "grid_kwh", "bill", "dark_hours")
    return {
        **_means(account),
        **{name: getattr(account, name, None) for name in totals},
        "signals_missed": sites.signals_missed[b] if power.signals and is_emulated else None,
        "conserve_hours": (
            account.conserve_hours if account else _hours(sites, sites.conserve_slots[b])
        ),
        "states": states if is_emulated else states | {"dark": None},
        "meter": _meter_figures(sites.measured[b]) if b in sites.measured else None,
    }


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


def wall_time(report: BooksReport) -> datetime:
    return datetime.fromtimestamp(report.unix_s, timezone(timedelta(seconds=report.utc_offset_s)))


def _measured(books: RunBooks, conserving_share: float) -> SiteAccount:
    """No device shows what is spilled or lost, so the loss is whatever balances the books."""
    totals = books.totals
    start_kwh, stored_kwh = (books.start_wh or 0) / 1000, (books.stored_wh or 0) / 1000
    return SiteAccount(
        start_kwh=start_kwh,
        harvest_kwh=totals.harvest_kwh,
        grid_kwh=totals.grid_kwh,
        load_kwh=totals.load_kwh,
        spilled_kwh=0.0,
        loss_kwh=start_kwh + totals.harvest_kwh + totals.grid_kwh - totals.load_kwh - stored_kwh,
        stored_kwh=stored_kwh,
        unserved_kwh=0.0,
        bill=totals.bill,
        dark_hours=totals.dark_hours,
        conserve_hours=conserving_share * totals.hours,
        hours=totals.hours,
        known_hours=totals.metered_hours,
        known_kwh=totals.load_kwh - totals.late_kwh,
    )


def _meter_figures(books: RunBooks) -> dict[str, Any]:
    totals, latest = books.totals, books.latest
    of_the_grid = ["outage_hours", "dark_hours"]
    return {
        "from": wall_time(books.first).isoformat(timespec="seconds"),
        "to": wall_time(latest).isoformat(timespec="seconds"),
        **{
            name: getattr(totals, name)
            for name in ("hours", "gap_hours", "late_kwh", "outage_hours")
        },
        "modelled_w": totals.mean_w(totals.modelled_kwh),
        "measured": ["load_kwh", *(of_the_grid if latest.measures_grid else ())],
        "reckoned": ["grid_kwh", "bill", *(() if latest.measures_grid else of_the_grid)],
    }


def _means(account: SiteAccount | None) -> dict[str, float | None]:
    if not (account and account.known_hours):
        return {"load_w": None, "availability": None}
    return {
        "load_w": 1000 * account.known_kwh / account.known_hours,
        "availability": max(1 - account.dark_hours / account.hours, 0.0),  # Rounding can pass 0.
    }


def _hours(sites: EmulatedSites, slots: int) -> float:
    return slots * sites.slot_s / 3600
