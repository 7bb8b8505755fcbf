"""Where each kind of device puts its numbers, and how it shows that it is alive."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from heliocell.scenario.settings.hardware import Signal, Telemetry

_UNITS = {None: 1.0, "%": 1.0, "fraction": 100.0, "W": 1.0, "kW": 1e3, "mW": 1e-3}


@dataclass(frozen=True)
class Point:
    """A topic, or a filter for several, that carries a number."""

    topic: str
    path: str | None = None
    scale: float = 1.0
    on_change: bool = False  # Sent only when it changes, so it holds while the device lives.
    always_present: bool = False  # A message without the path means that the sensor is lost.
    unit_topic: str | None = None
    updated_topic: str | None = None  # When it last changed, in ISO 8601.
    age_topic: str | None = None  # How old its source's data is, in seconds.
    valid_topic: str | None = None  # 0 while its source is dead.


@dataclass(frozen=True)
class Profile:
    """A quantity lists groups of points. The first group that has a reading is used."""

    stale_s: float
    soc: list[list[Point]] = field(default_factory=list)  # The lowest of a group counts.
    harvest: list[list[Point]] = field(default_factory=list)  # A group is summed.
    life_topics: tuple[str, ...] = ()  # Live messages here are signs of life, as are the points'.
    will_topic: str | None = None  # "online" or "offline", kept true by the broker.
    portal: str | None = None  # Victron's: an id, or "+" to discover it.
    named: Callable[[str], Point] | None = None  # Finds a sensor by its name.


def victron(device: str | None) -> Profile:
    portal = device or "+"

    def points(*paths: str) -> list[Point]:
        return [Point(f"N/{portal}/{path}", "value", on_change=True) for path in paths]

    coupled = [f"system/0/Ac/PvOn{place}/+/Power" for place in ("Grid", "Output")]
    return Profile(
        stale_s=10,
        soc=[points("system/0/Dc/Battery/Soc"), points("battery/+/Soc")],
        harvest=[points("system/0/Dc/Pv/Power", *coupled), points("solarcharger/+/Yield/Power")],
        life_topics=tuple(
            f"N/{portal}/{path}"
            for path in ("heartbeat", "full_publish_completed", "system/0/Serial")
        ),
        portal=portal,
    )


def opendtu(device: str | None) -> Profile:
    prefix = (device or "solar").rstrip("/")
    return Profile(
        stale_s=30,
        soc=[[Point(f"{prefix}/battery/stateOfCharge", age_topic=f"{prefix}/battery/dataAge")]],
        harvest=[
            [Point(f"{prefix}/victron/+/PPV", on_change=True)],
            [Point(f"{prefix}/dc/power", valid_topic=f"{prefix}/ac/is_valid")],
        ],
        life_topics=(f"{prefix}/dtu/uptime",),
        will_topic=f"{prefix}/dtu/status",
    )


def tasmota(device: str | None) -> Profile:
    def named(sensor: str) -> Point:
        return Point(f"tele/{device}/SENSOR", f"{sensor}.Power", always_present=True)

    return Profile(
        stale_s=660,  # Two of the default reporting periods, and a little.
        harvest=[[named("*")]],
        will_topic=f"tele/{device}/LWT",
        named=named,
    )


def esphome(device: str | None) -> Profile:
    return Profile(
        stale_s=150,
        will_topic=f"{device}/status",
        named=lambda sensor: Point(f"{device}/sensor/{sensor}/state"),
    )


def homeassistant(device: str | None) -> Profile:
    base = (device or "homeassistant").rstrip("/")

    def named(entity: str) -> Point:
        home = f"{base}/{entity.replace('.', '/', 1)}"
        return Point(
            f"{home}/state",
            on_change=True,
            unit_topic=f"{home}/unit_of_measurement",
            updated_topic=f"{home}/last_updated",
        )

    return Profile(stale_s=900, life_topics=(f"{base}/+/+/state",), named=named)


def generic(device: str | None) -> Profile:
    return Profile(stale_s=60)


PROFILES = {
    each.__name__: each for each in (victron, opendtu, tasmota, esphome, homeassistant, generic)
}


def unit_scale(unit: str | None) -> float | None:
    return _UNITS.get(unit)


def profile_for(settings: Telemetry) -> Profile:
    """The named profile, with the scenario's own choices in place of its defaults."""
    profile = PROFILES[settings.profile](settings.device)

    def chosen(signal: Signal | None, default: list[list[Point]]) -> list[list[Point]]:
        if signal is None:
            return default
        if signal.topic or profile.named is None:
            is_victron = profile.portal is not None
            point = Point(str(signal.topic), "value" if is_victron else None, on_change=is_victron)
        else:
            point = profile.named(signal.name or "*")
        point = replace(
            point, path=signal.path or point.path, scale=signal.scale * _UNITS[signal.unit]
        )
        return [[replace(point, unit_topic=None) if signal.unit else point]]

    return replace(
        profile,
        stale_s=settings.stale_s or profile.stale_s,
        soc=chosen(settings.soc, profile.soc),
        harvest=chosen(settings.harvest, profile.harvest),
    )
