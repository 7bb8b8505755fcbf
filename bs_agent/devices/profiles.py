"""What each kind of device says: how it shows that it is alive, where its numbers are, whether
it sends them periodically or on change, and in which unit.

docs/how-to/batteries.md names the vendor's source for each.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from bs_agent.devices.quantities import HARVEST, SOC, Quantity
from heliocell.scenario.settings.devices import Telemetry
from heliocell.scenario.settings.sensors import Signal


@dataclass(frozen=True)
class ValidityCheck:
    """Another topic, whose number can show that a reading does not mean what it seems to."""

    topic: str
    fails: Callable[[float, float], bool]  # given that number, and the staleness limit
    meaning: str
    # A topic that shows a battery. Once that or a state of charge is heard, silence fails too.
    battery_topic: str | None = None


@dataclass(frozen=True)
class Point:
    """A topic, or a filter for several, that carries a number."""

    topic: str
    path: str | None = None
    unit: str | None = None  # None if only `unit_topic` can tell.
    unit_topic: str | None = None
    scale: float = 1.0
    on_change: bool = False  # Sent only when it changes, so it holds while the device is alive.
    # Its charger may disconnect silently. So a value other than 0 goes stale, unless that
    # charger's other topics keep changing.
    needs_neighbours: bool = False
    always_present: bool = False  # A message without the path means that the sensor is lost.
    # It measures what an earlier group does, and may replace that while it has no reading.
    stands_in: bool = False
    checks: tuple[ValidityCheck, ...] = ()
    caution: str = ""  # What to do if the profile has guessed wrongly.
    # The rest are for a grid's state.
    holds: bool = False  # It stands until the next, whether or not its device is alive.
    is_availability: bool = False
    is_inverted: bool = False
    up_and_down: tuple[tuple[int, ...], tuple[int, ...]] = ((1,), (0,))  # the numbers that say so


@dataclass(frozen=True)
class LivenessRules:
    """How a device shows that it is alive. A live message on one of its points does so too."""

    stale_s: float  # The silence that is allowed, until a longer period has been seen.
    follows_period: bool = True
    availability_topic: str | None = None  # Its birth and will messages.
    retains_will: bool = True  # If it may not, a retained "online" is no sign of life at all.
    topics: tuple[str, ...] = ()  # A live message here is a sign of life.
    has_heartbeat: bool = False  # It is never silent, so "online" alone is not enough.
    stamp_topics: tuple[str, ...] = ()  # When it last sent a value, in ISO 8601.


@dataclass(frozen=True)
class Profile:
    """A quantity lists groups of points, of which the first that has been heard from is used.

    If that has no reading, the next is tried only if it `stands_in`.
    """

    life: LivenessRules
    soc: list[list[Point]] = field(default_factory=list)  # The lowest of a group counts.
    harvest: list[list[Point]] = field(default_factory=list)  # A group is summed.
    poll_s: float = 60.0  # How long a wrong value that is sent on change may stand uncorrected.
    portal: str | None = None  # Victron's: an id, or "+" to discover it.
    # The point of a sensor that the scenario gives by its name, or by its topic.
    named: Callable[[str], Point] | None = None
    at_topic: Callable[[str], Point] = Point
    # The points of a site's load and of its grid, given a sensor's name if the scenario has one.
    load: Callable[[str | None], list[Point]] | None = None
    grid: Callable[[str | None], list[Point]] | None = None
    sensors: dict[str, list[list[Point]]] = field(default_factory=dict)  # in use, by their words

    def groups(self, quantity: Quantity) -> list[list[Point]]:
        return {SOC.words: self.soc, HARVEST.words: self.harvest, **self.sensors}[quantity.words]


# Tasmota's DC sensors. Its other meters, such as a plug's ENERGY, are made for loads.
_DC_SENSORS = "INA*"


def victron(device: str | None) -> Profile:
    portal = device or "+"

    def at_topic(topic: str) -> Point:
        return Point(topic, "value", on_change=True)

    def point(path: str, unit: str) -> Point:
        return replace(at_topic(f"N/{portal}/{path}"), unit=unit)

    sources = ("Dc/Pv/Power", "Ac/PvOnGrid/+/Power", "Ac/PvOnOutput/+/Power")
    loads = [point(f"system/0/{path}/Power", "W") for path in ("Ac/Consumption/+", "Dc/System")]
    # Its input is the grid, a generator or shore power; or is disconnected.
    feed = replace(point("system/0/Ac/ActiveIn/Source", ""), up_and_down=((1, 2, 3), (240,)))
    alarm = replace(point("vebus/+/Alarms/GridLost", ""), up_and_down=((0,), (2,)))
    beats = ("heartbeat", "full_publish_completed", "system/0/Serial")
    return Profile(
        LivenessRules(10, topics=tuple(f"N/{portal}/{path}" for path in beats), has_heartbeat=True),
        soc=[[point("system/0/Dc/Battery/Soc", "%")], [point("battery/+/Soc", "%")]],
        harvest=[
            [point(f"system/0/{source}", "W") for source in sources],
            [replace(point("solarcharger/+/Yield/Power", "W"), stands_in=True)],
        ],
        poll_s=1,
        portal=portal,
        at_topic=at_topic,
        load=lambda _: loads,
        grid=lambda _: [feed, alarm],
    )


def opendtu(device: str | None) -> Profile:
    prefix = (device or "solar").rstrip("/")
    too_old = ValidityCheck(
        f"{prefix}/battery/dataAge", lambda age_s, limit_s: age_s > limit_s, "old"
    )
    invalid = ValidityCheck(f"{prefix}/ac/is_valid", lambda valid, _: valid != 1, "old")
    caution = "the inverter's input; if the battery feeds that, name another harvest topic"
    from_battery = ValidityCheck(
        f"{prefix}/battery/current", lambda amps, _: amps < 0, "the battery's power", too_old.topic
    )
    checks = (invalid, too_old, from_battery)
    return Profile(
        LivenessRules(
            30,
            availability_topic=f"{prefix}/dtu/status",
            topics=(f"{prefix}/dtu/uptime", f"{prefix}/victron/+/+"),
            has_heartbeat=True,
        ),
        soc=[[Point(f"{prefix}/battery/stateOfCharge", unit="%", checks=(too_old,))]],
        harvest=[
            [Point(f"{prefix}/victron/+/PPV", unit="W", on_change=True, needs_neighbours=True)],
            [Point(f"{prefix}/dc/power", unit="W", checks=checks, caution=caution)],
        ],
    )


def tasmota(device: str | None) -> Profile:
    def named(sensor: str) -> Point:
        return Point(f"tele/{device}/SENSOR", f"{sensor}.Power", always_present=True)

    def load(sensor: str | None) -> list[Point]:
        power = replace(named(sensor or "ENERGY"), unit="W")
        return [power, replace(power, path=f"{sensor or 'ENERGY'}.Total", unit="kWh")]

    caution = 'name the sensor that measures the panel; harvest = "ENERGY" if a plug does'
    return Profile(
        # It reports every 300 s by default.
        LivenessRules(660, availability_topic=f"tele/{device}/LWT"),
        harvest=[[replace(named(_DC_SENSORS), unit="W", caution=caution)]],
        named=named,
        load=load,
    )


def esphome(device: str | None) -> Profile:
    return Profile(
        LivenessRules(150, availability_topic=f"{device}/status"),  # Its sensors poll every 60 s.
        named=lambda sensor: Point(f"{device}/sensor/{sensor}/state"),
        grid=lambda sensor: [Point(f"{device}/binary_sensor/{sensor}/state", on_change=True)],
    )


def homeassistant(device: str | None) -> Profile:
    base = (device or "homeassistant").rstrip("/")

    def named(entity: str) -> Point:
        home = f"{base}/{entity.replace('.', '/', 1)}"
        return Point(f"{home}/state", on_change=True, unit_topic=f"{home}/unit_of_measurement")

    return Profile(
        LivenessRules(
            900,
            availability_topic="homeassistant/status",  # whatever the state stream's base is
            retains_will=False,
            topics=(f"{base}/+/+/state",),
            stamp_topics=(f"{base}/+/+/last_updated",),
        ),
        named=named,
        grid=lambda entity: [replace(named(str(entity)), unit_topic=None)],
    )


def shelly(device: str | None) -> Profile:
    def load(switch: str | None) -> list[Point]:
        topic = f"{device}/status/{switch or 'switch:0'}"
        return [Point(topic, "apower", "W"), Point(topic, "aenergy.total", "Wh")]

    # Its count is sent each minute.
    return Profile(LivenessRules(150, availability_topic=f"{device}/online"), load=load)


def zigbee2mqtt(device: str | None) -> Profile:
    topic = f"zigbee2mqtt/{device}"

    def load(output: str | None) -> list[Point]:
        suffix = f"_{output}" if output else ""
        return [Point(topic, f"power{suffix}", "W"), Point(topic, f"energy{suffix}", "kWh")]

    # A plug reports changes, and at least once an hour.
    return Profile(LivenessRules(3900, availability_topic=f"{topic}/availability"), load=load)


def generic(device: str | None) -> Profile:
    return Profile(LivenessRules(60))


PROFILES = {
    each.__name__: each
    for each in (victron, opendtu, tasmota, esphome, homeassistant, shelly, zigbee2mqtt, generic)
}


def profile_for(settings: Telemetry) -> Profile:
    """The named profile, with the scenario's own choices in place of its defaults."""
    profile = PROFILES[settings.profile](settings.device)
    life = replace(
        profile.life,
        stale_s=settings.stale_s or profile.life.stale_s,
        follows_period=settings.stale_s is None,
        availability_topic=settings.availability_topic or profile.life.availability_topic,
    )
    soc, harvest = settings.soc, settings.harvest
    return replace(
        profile,
        life=life,
        soc=[[_point_for(soc, "%", profile)]] if soc else profile.soc,
        harvest=[[_point_for(harvest, "W", profile)]] if harvest else profile.harvest,
    )


def _point_for(signal: Signal, usual_unit: str, profile: Profile) -> Point:
    if signal.topic or profile.named is None:
        point = profile.at_topic(str(signal.topic))
    else:
        point = profile.named(signal.name or _DC_SENSORS)
    return replace(
        point,
        path=signal.path or point.path,
        unit=signal.unit or (None if point.unit_topic else usual_unit),
        scale=signal.scale,
        on_change=point.on_change if signal.on_change is None else signal.on_change,
    )
