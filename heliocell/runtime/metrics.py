"""A daemon's status as Prometheus metrics."""

import asyncio
import ssl
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from typing import Any, Literal, NamedTuple

from prometheus_client import CollectorRegistry, ProcessCollector, start_http_server
from prometheus_client.metrics_core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.links import split_address
from heliocell.support.errors import RunError
from heliocell.wire.roster import Member
from heliocell.wire.security import Security
from heliocell.wire.v1.inspect_pb2 import Status

_STATES = ("waiting", "running", "paused", "fallback", "failed", "finished")
_STATION_COUNTERS = {
    "harvested_units": "Energy units harvested",
    "active_slots": "Slots in which the station transmitted",
    "grid_slots": "Slots on grid power",
    "alone_slots": "Slots decided without the CM",
    "slots": "Slots in the agent's books",
}
_STATION_GAUGES = {
    "battery_units": "Energy units in the battery",
    "soc_percent": "A battery's state of charge",
    "harvest_w": "A panel's power",
    "stored_wh": "A site's stored energy",
    "load_w": "A site's mean draw, lately",
    "energy_price_per_kwh": "What one more kWh of load would cost a site",
}
_TOTALS = {
    "arrived": ("packets_arrived", "Packets that arrived"),
    "delivered": ("packets_delivered", "Packets delivered"),
    "dropped": ("packets_dropped", "Packets lost"),
    "delay_slots": ("packet_delay_slots", "Delay, summed over delivered packets"),
    "deadline_misses": ("deadline_misses", "Commands that came late"),
    "order_slots": ("order_slots", "Station-slots that ran on a standing order"),
    "lost_slots": ("lost_slots", "Slots that never ran, as the emulator fell behind"),
}
_SITE_TOTALS = {
    "harvest_kwh": "Energy from the emulated sites' panels",
    "load_kwh": "Energy that their stations drew",
    "grid_kwh": "Energy that they took from the grid",
    "dark_hours": "Time for which they had no power",
}


# A number, or one for each combination of some labels' values.
Reading = float | Mapping[tuple[str, ...], float]


class ExtraMetric(NamedTuple):
    """A figure that a daemon's status does not carry. `read` gives None while it is unknown."""

    name: str
    description: str
    read: Callable[[], Reading | None]
    kind: Literal["gauge", "counter"] = "gauge"
    by: tuple[str, ...] = ()  # its labels


class _StatusCollector(Collector):
    """Runs in the HTTP server's thread, and asks the event loop for one snapshot."""

    def __init__(
        self, status: Callable[[], Status], extras: list[ExtraMetric], users: list[str]
    ) -> None:
        self._status, self._extras, self._users = status, extras, users
        self._loop = asyncio.get_running_loop()

    def collect(self) -> Iterator[Metric]:
        async def snapshot() -> tuple[Status, list[Reading | None]]:
            return self._status(), [extra.read() for extra in self._extras]

        status, readings = asyncio.run_coroutine_threadsafe(snapshot(), self._loop).result(
            timeout=5
        )

        return metric_families(status, zip(self._extras, readings, strict=True), self._users)


def metric_families(
    status: Status, extras: Iterable[tuple[ExtraMetric, Reading | None]], users: list[str]
) -> Iterator[Metric]:
    def family(kind: Any, name: str, words: str, value: Any, *by: str) -> Metric:
        """`value` is a number or, `by` labels, a number for each value or tuple of values."""
        metric = kind(f"heliocell_{name}", words, labels=["role", "name", *by])
        for key, number in value.items() if by else [((), value)]:
            own = key if isinstance(key, tuple) else [key]
            metric.add_metric([status.role, status.name, *own], number)
        return metric  # type: ignore[no-any-return]

    gauge, counter = GaugeMetricFamily, CounterMetricFamily
    yield family(gauge, "slot", "Slots completed in this run", status.slot)
    states = {state: state == status.state for state in _STATES}
    yield family(gauge, "state", "1 for the present state", states, "state")
    yield family(gauge, "missing_peers", "Peers and devices not heard", len(status.missing))
    yield family(counter, "faults", "Faults that stopped nothing", status.faults, "kind")
    for extra, reading in extras:
        if reading is not None:
            kind = gauge if extra.kind == "gauge" else counter
            yield family(kind, extra.name, extra.description, reading, *extra.by)
    if status.HasField("station"):
        station = status.station
        for name, words in _STATION_COUNTERS.items():
            yield family(counter, f"station_{name}", words, getattr(station, name))
        for field, value in station.ListFields():
            if field.name in _STATION_GAUGES:
                yield family(gauge, field.name, _STATION_GAUGES[field.name], value)
        queues = dict(zip(users, station.queues, strict=True))
        yield family(gauge, "queue_packets", "Packets waiting", queues, "user")
    if status.HasField("totals"):
        totals = status.totals
        for key, (name, words) in _TOTALS.items():
            yield family(counter, name, words, getattr(totals, key))
        delay_s = totals.delay_ms / 1000
        yield family(counter, "packet_delay_seconds", _TOTALS["delay_slots"][1], delay_s)
        if totals.HasField("site"):
            for name, words in _SITE_TOTALS.items():
                yield family(counter, f"site_{name}", words, getattr(totals.site, name))
            # It is no counter, as a price may be negative.
            yield family(gauge, "site_bill", "Their bill so far", totals.site.bill)
        latency = {"0.5": totals.latency_median_ms / 1000, "0.99": totals.latency_p99_ms / 1000}
        words = "From a slot's start to a command, lately"
        quantiles = family(gauge, "loop_latency_seconds", words, latency, "quantile")
        quantiles.type = "summary"  # Only a summary may have that label.
        yield quantiles


def open_metrics(
    scenario: Scenario,
    me: Member,
    security: Security,
    status: Callable[[], Status],
    extras: list[ExtraMetric],
    stack: ExitStack,
) -> str:
    """Serve until `stack` closes. Returns the address, which has any free port with no offset."""
    (host, own_port), offset = split_address(me.address), scenario.deployment.metrics_offset
    port = own_port + offset if offset else 0
    own = [each for each in scenario.stations if (me.role, me.name) == ("agent", each.name)]
    users = [user.name for station in own for user in station.users]
    registry = CollectorRegistry()
    registry.register(_StatusCollector(status, extras, users))
    ProcessCollector(registry=registry)
    try:
        server, _ = start_http_server(port, host, registry, **security.https())
    except (OSError, OverflowError) as error:
        remedy = "Change deployment.metrics_offset."
        raise RunError(f"Cannot serve metrics on {host}:{port}: {error}. {remedy}") from None
    if isinstance(server.socket, ssl.SSLSocket):
        # Otherwise the one thread that accepts also shakes hands, and an idle client blocks it.
        vars(server.socket)["do_handshake_on_connect"] = False
    server.handle_error = lambda request, client_address: None  # type: ignore[method-assign]
    stack.callback(server.server_close)  # Its thread is a daemon, and ends with the process.
    return f"{me.address.rpartition(':')[0]}:{server.server_port}"
