"""The emulator's metrics by user, by station and for files, in Prometheus's base units."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Literal

from heliocell.model.file_transfers import FileTransfers
from heliocell.model.network import Network
from heliocell.model.site.sites import EmulatedSites
from heliocell.model.world import World
from heliocell.results.site import account_of, figures_of_site, state_names
from heliocell.runtime.metrics import ExtraMetric
from heliocell.support.units import HOUR_S, JOULES_PER_KWH

_BYTES_PER_MBIT = 125_000

Kind = Literal["gauge", "counter"]


def world_metrics(world: World) -> Iterator[ExtraMetric]:
    yield from _by_user(world)
    if world.sites:
        yield from _by_station(world, world.sites)
    if world.books.files:
        yield from _of_files(world.books.files)


def _by_user(world: World) -> Iterator[ExtraMetric]:
    books, counts, slot_s = world.books, world.books.users, world.network.radio.slot_ms / 1000

    def metric(name: str, words: str, read: Callable[[], Iterable[Any]], kind: Kind) -> ExtraMetric:
        return _for_each("user", world.network.user_names, name, words, read, kind)

    yield metric("packets_arrived", "Packets that arrived", counts.arrived.tolist, "counter")
    yield metric("packets_delivered", "Packets delivered", counts.delivered.tolist, "counter")
    yield metric("packets_dropped", "Packets lost", counts.dropped.tolist, "counter")
    if world.network.radio.has_real_stack:
        yield metric(
            "packets_passed_open",
            "Packets that passed an open gate, for want of commands",
            lambda: [queue.passed_while_open for queue in world.real_queues.by_user.values()],
            "counter",
        )
    yield metric(
        "packet_delay_seconds",
        "Delay, summed over delivered packets",
        lambda: counts.delay_slots * slot_s,
        "counter",
    )
    yield metric(
        "packet_delay_p95_seconds",
        "The delay within which 95% were delivered, since the warm-up",
        lambda: [slots and slots * slot_s for slots in books.user_delays.p95_slots()],
        "gauge",
    )


def _by_station(world: World, sites: EmulatedSites) -> Iterator[ExtraMetric]:
    """Times are of the sites' day. What a real site does not measure is left out."""
    network = world.network

    def metric(name: str, words: str, read: Callable[[], Iterable[Any]], kind: Kind) -> ExtraMetric:
        return _for_each("station", network.station_names, name, words, read, kind)

    def figure(key: str, scale: float = 1) -> Callable[[], list[float | None]]:
        def read() -> list[float | None]:
            powers = enumerate(network.power_states)
            values = (figures_of_site(sites, b, power, world.slot)[key] for b, power in powers)
            return [value and value * scale for value in values]

        return read

    def joules(key: str) -> Callable[[], list[float | None]]:
        def read() -> list[float | None]:
            accounts = (account_of(sites, b, world.slot) for b in range(network.station_count))
            return [getattr(each, key) * JOULES_PER_KWH if each else None for each in accounts]

        return read

    for name, words, read in (
        ("harvest_joules", "Energy from its panels", joules("harvest_kwh")),
        ("load_joules", "Energy that it drew", joules("load_kwh")),
        ("grid_joules", "Energy that it took from the grid", joules("grid_kwh")),
        ("dark_seconds", "Time with no power", figure("dark_hours", HOUR_S)),
        ("conserve_seconds", "Time conserving", figure("conserve_hours", HOUR_S)),
        ("signals_missed", "Slots whose signal was not sent", figure("signals_missed")),
    ):
        yield metric(name, words, read, "counter")
    # It is no counter, as a price may be negative.
    yield metric("bill", "Its bill so far", figure("bill"), "gauge")
    yield metric("availability_ratio", "Share of time with power", figure("availability"), "gauge")
    yield ExtraMetric(
        "station_state_seconds",
        "Time in each power state",
        lambda: _seconds_in_states(network, sites),
        "counter",
        by=("station", "state"),
    )


def _seconds_in_states(network: Network, sites: EmulatedSites) -> dict[tuple[str, ...], float]:
    return {
        (name, state): sites.state_slots[b][state] * sites.slot_s
        for b, name in enumerate(network.station_names)
        for state in state_names(network.power_states[b])
        if sites.is_emulated[b] or state != "dark"
    }


def _of_files(files: FileTransfers) -> Iterator[ExtraMetric]:
    def p5() -> float | None:
        mbps = files.since_warm_up.quantile_mbps(0.05)
        return mbps and mbps * _BYTES_PER_MBIT

    rates = files.whole_run
    yield ExtraMetric("files_ended", "Files delivered or lost", lambda: rates.files, "counter")
    yield ExtraMetric("files_lost", "Files that lost a packet", lambda: rates.lost, "counter")
    yield ExtraMetric(
        "file_throughput_bytes_per_second",
        "A file's size over the time that it took, summed over the files that ended",
        lambda: rates.sum_mbps * _BYTES_PER_MBIT,
        "counter",
    )
    words = "The throughput that 95% of files reached, since the warm-up"
    yield ExtraMetric("file_throughput_p5_bytes_per_second", words, p5)


def _for_each(
    label: str,
    names: list[str],
    name: str,
    words: str,
    read: Callable[[], Iterable[Any]],
    kind: Kind,
) -> ExtraMetric:
    """`read` gives a number for each of the `names`, or None to leave it out."""

    def read_known() -> dict[tuple[str, ...], float]:
        pairs = zip(names, read(), strict=True)
        return {(each,): value for each, value in pairs if value is not None}

    return ExtraMetric(f"{label}_{name}", words, read_known, kind, by=(label,))
