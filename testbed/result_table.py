"""A run's result, for people."""

from collections.abc import Iterator
from typing import Any

from rich.table import Table

from heliocell.results.result import Result
from heliocell.scenario.settings.control import ENDLESS_SLOTS
from testbed.change_list import changes_of_settings
from testbed.meter_words import meter_words
from testbed.terminal import console, money

_BARS = "▁▂▃▄▅▆▇█"
_CHANGES = 5
_MOST_STATIONS = 8


def print_result(result: Result, slot_ms: float) -> None:
    out = console()
    loop = "station loop, " if result.loop == "station" else ""
    out.print(
        f"{result.scenario}: policy {result.policy}, {loop}{result.beams} beams, "
        f"{result.stations} stations, {result.users} users, seed {result.seed}",
        style="bold",
        soft_wrap=True,
    )
    if not result.slots:
        out.print("No slot was completed, so there are no figures.")
        return
    table = Table.grid(padding=(0, 2))
    table.add_column(style="cyan", no_wrap=True)
    for row in _rows(result, slot_ms, draw=out.encoding.startswith("utf")):
        table.add_row(*row)
    out.print(table)
    if result.site and result.stations > 1:
        out.print(_station_table(result.by_station))
    if result.overloaded:
        remedy = "Lower traffic.rate or cost.grid_price, or raise cost.drop_price."
        if result.site:
            remedy = "Lower the traffic, or raise cost.weight or traffic.buffer."
        if result.policy == "cycle":
            remedy = "Lower the traffic, or raise control.on_ms."
        if result.site and result.site["dark_hours"]:
            remedy = "A site that is dark sends nothing, which may be why."
        if result.advice or result.absent_station_slots:
            remedy = "Commands were late or missing, which may be why."
        out.print(
            f"Overloaded: {result.loss_rate:.1%} of packets were lost, and the delay covers only "
            f"the rest. {remedy}",
            style="yellow",
        )
    for words in filter(None, [*result.cautions, result.advice]):
        out.print(words, style="yellow")


def _rows(result: Result, slot_ms: float, draw: bool) -> Iterator[tuple[str, str]]:
    yield from (
        _rows_in_watts(result, result.site) if result.site else _rows_in_units(result, slot_ms)
    )
    if files := result.file_mbps:
        speeds = f"mean {files['mean']:.3g} Mbit/s; 5th percentile {files['p5']:.3g}"
        yield "Files", f"{files['files']:,}: {speeds}"
    yield "Active", f"{result.active_share:.1%} of station-slots"
    yield "Packets", _counts(result.packets)
    if result.symbols_on is not None:
        yield "On the air", f"{result.symbols_on:.1%} of the cells' symbols"
    if result.passed_open:
        yield "Open gate", f"{result.passed_open:,} packets passed at once, for want of commands"
    if draw and len(result.trend["cost"]) > 1 and not result.site:
        for title, key in (("Harvest", "harvest_rate"), ("Grid", "grid_share")):
            yield f"{title} trend", _sparkline(result.trend[key])
    yield "Slots", _slots(result)
    timing = f"{result.simulated_seconds:g} s simulated"
    if result.slots_per_second:
        timing += f" in {result.wall_seconds:.1f} s ({result.slots_per_second:,.0f} slots/s)"
    yield "Time", timing
    if latency := result.loop_latency_ms:
        recent = result.recent_loop_latency_ms or latency
        lately = "" if recent == latency else f"; lately {_quantiles(recent)}"
        yield "Loop", _quantiles(latency) + lately
    if result.deadline_misses is not None:
        missed = f"{result.deadline_misses:,} missed ({result.deadline_miss_rate:.2%} of commands)"
        yield "Deadlines", f"{missed}; {result.absent_station_slots:,} station-slots with no agent"
    if result.order_slots:
        yield "Orders", f"{result.order_slots:,} station-slots ran on a standing order"
    if result.lost_slots:
        yield "Lost slots", f"{result.lost_slots:,} never ran, because the emulator fell behind"
    for name, slots in result.real_batteries.items():
        yield name, f"real battery: {_counts(slots)}"
        if (own := result.by_station.get(name, {})).get("meter"):
            yield "", meter_words(own)
    for title, counts in (
        ("ns-3", result.stack),
        ("Channels", result.channel_frames),
        ("Faults", result.faults),
    ):
        if counts:
            yield title, _counts(counts)
    if changes := changes_of_settings(result.changes):
        earlier = f"{len(changes) - _CHANGES} earlier; " if len(changes) > _CHANGES else ""
        latest = (f"{each['what']} in slot {each['slot']:,}" for each in changes[-_CHANGES:])
        yield "Changes", earlier + "; ".join(latest)
    yield "Digest", result.digest


def _rows_in_units(result: Result, slot_ms: float) -> Iterator[tuple[str, str]]:
    energy, delay = result.energy, result.mean_delay_slots
    used, spilled = (energy[key] / max(energy["harvested"], 1) for key in ("used", "spilled"))
    dbm = "" if result.grid_dbm is None else f", a mean of {result.grid_dbm:.1f} dBm"
    yield "Cost", f"{result.cost:.3f} per station and slot"
    waited = "none delivered" if delay is None else f"{delay:.2f} slots ({delay * slot_ms:.4g} ms)"
    yield "Delay", f"{waited}; mean queue {result.mean_queue:.2f} packets"
    yield _loss_row(result)
    yield "Grid power", f"{result.grid_share:.1%} of station-slots{dbm}"
    yield "Harvest", f"{energy['harvested']:,} units: {used:.1%} used, {spilled:.1%} spilled"


def _rows_in_watts(result: Result, site: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if site["stations"]:
        yield from _site_rows(site, result.watts, result.signals_missed)
    if result.mean_delay_ms is not None:
        yield "Delay", f"mean {result.mean_delay_ms:.4g} ms; 95% within {result.p95_delay_ms:g} ms"
        yield "Traffic", f"{result.throughput_mbps:.3g} Mbit/s delivered"
    yield _loss_row(result)


def _loss_row(result: Result) -> tuple[str, str]:
    return "Loss", f"{result.loss_rate:.2%}; worst user {result.worst_user_loss_rate:.2%}"


def _site_rows(
    site: dict[str, Any], watts: str | None, signals_missed: int | None
) -> Iterator[tuple[str, str]]:
    def kwh(key: str) -> str:
        return f"{site[f'{key}_kwh']:,.2f} kWh"

    how = site["dispatch"]
    if "planned" in how:
        how += " with the future known" if "perfect" in site["forecast"] else ""
    yield "Bill", f"{money(site['bill'])} for {kwh('grid')} from the grid; {how}"
    each = f"{site['load_w']:,.1f} W a station" + (f", {watts}" if watts else "")
    yield "Load", f"{kwh('load')} in {site['hours']:,.1f} h, or {each}"
    dark = f"{site['dark_hours']:,.1f} station-hours; {site['availability']:.2%} available"
    yield "Dark", dark + (f"; {signals_missed:,} signals missed" if signals_missed else "")
    if site["conserve_hours"]:
        yield "Conserving", f"{site['conserve_hours']:,.1f} station-hours"
    yield "Harvest", f"{kwh('harvest')}, of which {kwh('spilled')} spilled"
    yield "Battery", f"from {kwh('start')} to {kwh('stored')}; {kwh('loss')} lost in it"


def _station_table(by_station: dict[str, dict[str, Any]]) -> Table:
    """Of many stations, it shows those that were dark for longest."""
    names, caption = list(by_station), None
    if len(names) > _MOST_STATIONS:
        names.sort(key=lambda name: -(by_station[name]["dark_hours"] or 0))
        caption = f"and {len(names) - _MOST_STATIONS:,} more, which --json lists"
    table = Table(box=None, header_style="cyan", pad_edge=False, caption=caption)
    table.add_column("Station")
    for title in ("Load (W)", "Asleep", "Delay (ms)", "Bill", "Dark (h)"):
        table.add_column(title, justify="right")
    for name in names[:_MOST_STATIONS]:
        own = by_station[name]
        asleep = sum(share for state, share in own["states"].items() if state.startswith("sleep"))
        load_w, delay_ms, dark_hours = (
            "-" if own[key] is None else f"{own[key]:,.1f}"
            for key in ("load_w", "mean_delay_ms", "dark_hours")
        )
        bill = "-" if own["bill"] is None else money(own["bill"])
        table.add_row(name, load_w, f"{asleep:.0%}", delay_ms, bill, dark_hours)
    return table


def _slots(result: Result) -> str:
    if result.planned_slots == ENDLESS_SLOTS and not result.warmup:
        return f"{result.slots:,}, until it was stopped"
    if result.slots >= (result.planned_slots or 0):
        return f"{result.slots:,}, of which {result.warmup:,} are warm-up"
    return (
        f"stopped at {result.slots:,} of {result.planned_slots:,}; "
        f"the averages are of the last {result.slots - result.warmup:,}"
    )


def _quantiles(latency_ms: dict[str, float]) -> str:
    return f"median {latency_ms['median']:.2f} ms, p99 {latency_ms['p99']:.2f} ms"


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in counts.items())


def _sparkline(values: list[float]) -> str:
    top = max(values)
    bars = "".join(_BARS[round(7 * value / (top or 1))] for value in values)
    return f"{bars}  0 to {top:.2f} per slot"
