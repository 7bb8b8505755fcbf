"""The rules that span a scenario's sections."""

from collections import Counter
from collections.abc import Iterable, Iterator

from heliocell.scenario.changes import checked
from heliocell.scenario.failable import daemon_labels
from heliocell.scenario.real_packets import Key, check_real_packets
from heliocell.scenario.sections import ScenarioSections
from heliocell.scenario.settings.base import (
    MAX_BUFFER,
    MAX_EXHAUSTIVE_STATIONS,
    MAX_RATE,
    MAX_TABLE_ENTRIES,
    MAX_USERS,
    USUAL_MOST_BUFFER,
    KeyProblem,
)
from heliocell.scenario.settings.physics import Traffic
from heliocell.scenario.settings.stations import User
from heliocell.support.errors import InputError, suggest

# RLC cannot put a second packet in a block after a longer one, as its length field has 11 bits.
NS3_PACKET_BYTES = 20, 2045

_FILES_IN_A_BUFFER = 10


def check_rules(scenario: ScenarioSections) -> None:
    """Raises `KeyProblem` for the first that is broken."""
    if scenario.layout and scenario.station:
        raise KeyProblem("layout", "conflicts with the [[station]] list. Remove one of them")
    _check_sizes(scenario)
    _check_names(scenario)
    _check_clusters(scenario)
    _check_loads(scenario)
    _check_harvests(scenario)
    _check_delay_limits(scenario)
    _check_hardware(scenario)
    check_real_packets(scenario, list(_keyed_users(scenario)))
    _check_link(scenario)
    _check_channels(scenario)
    _check_sites(scenario)
    _check_signals(scenario)
    _check_changes(scenario)
    if (
        scenario.cost.objective == "outage"
        and scenario.cost.outage_threshold > scenario.traffic.buffer
    ):
        raise KeyProblem(
            "cost.outage_threshold",
            f"is {scenario.cost.outage_threshold}, which no queue can reach. "
            f"Use at most traffic.buffer, {scenario.traffic.buffer}",
        )


def _keyed_users(scenario: ScenarioSections) -> Iterator[tuple[Key, User]]:
    for b, station in enumerate(scenario.stations):
        for k, user in enumerate(station.users):
            yield ("station", b, "users", k), user


def _check_sizes(scenario: ScenarioSections) -> None:
    users, stations = len(scenario.users), len(scenario.stations)
    if users > MAX_USERS:
        raise KeyProblem("station", f"has {users} users in all. Use at most {MAX_USERS}")
    if scenario.traffic.buffer > USUAL_MOST_BUFFER and not scenario.radio.rates:
        remedy = f"Use at most {USUAL_MOST_BUFFER:,}, or set radio.rates"
        raise KeyProblem("traffic.buffer", f"is too long for one packet a slot. {remedy}")
    battery = max(map(scenario.battery_units, range(stations)))
    entries = users * (min(battery, 32) + 1) * (scenario.traffic.buffer + 1)
    if entries > MAX_TABLE_ENTRIES:
        raise KeyProblem(
            "traffic.buffer",
            f"makes {entries:,} table entries for {users} users; the limit is "
            f"{MAX_TABLE_ENTRIES:,}. Use a smaller buffer or battery, or fewer users",
        )
    exhaustive = scenario.control.search == "exhaustive" and not scenario.control.patterns
    if exhaustive and stations > MAX_EXHAUSTIVE_STATIONS:
        raise KeyProblem(
            "control.search",
            f'"exhaustive" handles up to {MAX_EXHAUSTIVE_STATIONS} stations, not {stations}. '
            'Use "descent" or "groups", or list control.patterns',
        )


def _check_names(scenario: ScenarioSections) -> None:
    _check_unique((("station", b), each.name) for b, each in enumerate(scenario.stations))
    _check_unique((key, user.name) for key, user in _keyed_users(scenario))
    stations = dict.fromkeys(station.name for station in scenario.stations)
    for index, pattern in enumerate(scenario.control.patterns or []):
        _check_known(("control", "patterns", index), pattern, stations, "station")
    _check_known(("deployment", "agent"), scenario.deployment.agent, stations, "station")
    _check_known(("deployment", "cm"), scenario.deployment.cm, scenario.clusters, "cluster")
    users = dict.fromkeys(user.name for user in scenario.users)
    _check_known(("q_history", "users"), scenario.q_history.users, users, "user")
    daemons = ["broker", *daemon_labels(scenario)]
    for index, outage in enumerate(scenario.faults.outage):
        _check_known(("faults", "outage", index, "daemon"), [outage.daemon], daemons, "daemon")


def _check_changes(scenario: ScenarioSections) -> None:
    for index, change in enumerate(scenario.run.changes or []):
        try:
            checked(change, scenario)
        except InputError as error:
            raise KeyProblem(("run", "changes", index), str(error)) from None


def _check_clusters(scenario: ScenarioSections) -> None:
    antennas, sizes = scenario.radio.antennas, Counter(each.cluster for each in scenario.stations)
    for b, station in enumerate(scenario.stations):
        if (size := sizes[station.cluster]) > antennas:
            more = "" if scenario.radio.has_real_stack else f", or raise radio.antennas to {size}"
            raise KeyProblem(
                "layout.cluster_size" if scenario.layout else ("station", b, "cluster"),
                f"cluster {station.cluster!r} has {size} stations, but a CM with "
                f"radio.antennas = {antennas} separates at most {antennas}. "
                f"Split the cluster{more}",
            )


def _check_hardware(scenario: ScenarioSections) -> None:
    antennas = len(scenario.stations) * scenario.radio.antennas
    if (scenario.channel.pilot_length or antennas) < antennas:
        raise KeyProblem(
            "channel.pilot_length",
            f"cannot separate {antennas} antennas. Use at least {antennas}",
        )
    relays = set()
    for b, site in enumerate(scenario.stations):
        if site.relay:
            relay = scenario.relay_broker(b)[1].place, site.relay.command_topic.casefold()
            output = site.relay.switch if site.relay.make == "zigbee2mqtt" else None
            if (*relay, output) in relays:
                name = "topic" if site.relay.topic else "device"
                raise KeyProblem(
                    ("station", b, "relay", name), "is another station's. Give it its own"
                )
            relays.add((*relay, output))


def _check_link(scenario: ScenarioSections) -> None:
    if scenario.radio.power_levels > 1 and scenario.has_real_battery and not scenario.site:
        raise KeyProblem(
            "radio.power_levels", "needs a real battery's energy in watts. Add a [site] section"
        )


def _check_delay_limits(scenario: ScenarioSections) -> None:
    limits: dict[Key, float | None] = {("cost",): scenario.cost.delay_limit_ms}
    limits |= {key: user.delay_limit_ms for key, user in _keyed_users(scenario)}
    slot_ms = scenario.radio.slot_ms
    for key, limit_ms in limits.items():
        if limit_ms and limit_ms < slot_ms:
            problem = f"is less than a slot, which no packet can beat. Use at least {slot_ms:g}"
            raise KeyProblem((*key, "delay_limit_ms"), problem)


def _check_signals(scenario: ScenarioSections) -> None:
    if (signals := scenario.radio.signals) is None:
        return
    if not scenario.site:
        raise KeyProblem("radio.signals", "are counted in watts. Add a [site] section")
    signals.check_period(signals.usual_period_ms, scenario.radio.slot_ms, "radio.signals.period_ms")
    for b, station in enumerate(scenario.stations):
        if (conserve := scenario.site_of(b).conserve) and conserve.period_ms:
            table = f"station.{station.name}" if station.site and station.site.conserve else "site"
            period_ms = max(conserve.period_ms, signals.usual_period_ms)
            signals.check_period(period_ms, scenario.radio.slot_ms, f"{table}.conserve.period_ms")


def _check_channels(scenario: ScenarioSections) -> None:
    radio, is_measured = scenario.radio, scenario.channel.file or scenario.channel.address
    if is_measured and (radio.doppler_hz is not None or radio.shadowing_db):
        moving = "radio.shadowing_db" if radio.shadowing_db else "radio.doppler_hz"
        raise KeyProblem(moving, "is for emulated channels, not [channel]'s. Remove it")
    if radio.stack != "ns3":
        return
    if (
        radio.rates
        and not NS3_PACKET_BYTES[0] <= scenario.traffic.packet_bytes <= NS3_PACKET_BYTES[1]
    ):
        raise KeyProblem(
            "traffic.packet_bytes",
            "must be from {} to {:,} under ns-3".format(*NS3_PACKET_BYTES),
        )


def _check_sites(scenario: ScenarioSections) -> None:
    if scenario.grid and not scenario.site:
        raise KeyProblem("grid", "needs the energy counted in watts. Add a [site] section")
    for b, station in enumerate(scenario.stations):
        if station.site and not scenario.site:
            raise KeyProblem(("station", b, "site"), "overrides a [site] section. Add one")
        if station.grid and not scenario.site:
            raise KeyProblem(("station", b, "grid"), "needs a [site] section. Add one")
        if station.sun and not scenario.energy.sun:
            raise KeyProblem("energy.sun", f"is missing, and {station.name} overrides it. Set it")
        if station.daily and scenario.traffic.trace:
            raise KeyProblem(("station", b, "daily"), "cannot shape traffic.trace. Remove one")
        if not scenario.site:
            if station.telemetry and (station.telemetry.load or station.telemetry.grid):
                key = "load" if station.telemetry.load else "grid"
                raise KeyProblem(
                    ("station", b, "telemetry", key), "needs a [site] section. Add one"
                )
            continue
        site = scenario.site_of(b)
        if site.power is None:
            raise KeyProblem("site.power", 'is missing. Name a preset, such as "micro"')
        if (site.forecast_file or site.forecast_topic) and not site.panel_wp:
            raise KeyProblem("site.panel_wp", "is missing, and a forecast needs it. Give it")
        if station.telemetry:
            _check_real_site(scenario, b)
        elif site.panel_wp and not scenario.energy.sun:
            raise KeyProblem("energy.sun", "is missing, and a panel needs it. Name a file")


def _check_real_site(scenario: ScenarioSections, station: int) -> None:
    site, telemetry = scenario.site_of(station), scenario.telemetry_of(station)
    key = "station", station, "telemetry"
    if not telemetry.is_measured:
        raise KeyProblem(key, 'needs soc and mode "measured" under [site]. Add a sensor')
    if not telemetry.capacity_wh:
        raise KeyProblem((*key, "capacity_wh"), "is missing. Give it, or site.battery_wh")
    if telemetry.stop_level_percent >= (telemetry.resume_percent or telemetry.full_percent):
        raise KeyProblem("site.reserve_percent", "leaves a real battery no charge. Lower it")
    if site.forecast == "perfect":
        raise KeyProblem("site.forecast", 'cannot be "perfect" for a real panel. Use "history"')
    if site.grid_charging:
        raise KeyProblem("site.grid_charging", "is more than a relay can do. Remove it")
    if (own := scenario.stations[station].grid) and own.unplanned:
        raise KeyProblem(("station", station, "grid", "unplanned"), "is only for emulated sites")


def _check_loads(scenario: ScenarioSections) -> None:
    for key, user in _keyed_users(scenario):
        traffic = scenario.traffic_of(user)
        mbps = user.mbps if user.has_own_load else scenario.traffic.mbps
        table = key if user.has_own_load else ("traffic",)
        load_key = (*table, "rate" if mbps is None else "mbps")
        most = 0.5 if traffic.process in ("bernoulli", "bursts") else MAX_RATE
        if mbps is not None and traffic.rate > most:
            problem = f"is {traffic.rate:,.3g} packets a slot, and the most is {most:,}"
            raise KeyProblem(load_key, f'{problem}. Use larger packets, and process "poisson"')
        traffic.check_rate(traffic.rate, load_key)
        if user.process == "trace" and not traffic.trace:
            raise KeyProblem((*key, "process"), "needs a file. Name it as traffic.trace")
        if traffic.process == "bursts" and traffic.daily:
            table = key if user.process else ("traffic",)
            raise KeyProblem((*table, "process"), 'cannot follow traffic.daily. Use "files"')
        if traffic.process == "files":
            _check_file_size(
                scenario, (*(key if user.file_kb else ["traffic"]), "file_kb"), traffic
            )


def _check_file_size(scenario: ScenarioSections, key: Key, traffic: Traffic) -> None:
    if (packets := traffic.file_packets) <= traffic.buffer:
        return
    remedy = f"Use at most {traffic.buffer * traffic.packet_bytes / 1000:g}"
    if (several := _FILES_IN_A_BUFFER * packets) <= MAX_BUFFER and scenario.radio.rates:
        remedy += f", or set traffic.buffer to {several}"
    problem = f"makes files of {packets:,} packets, and traffic.buffer holds {traffic.buffer:,}"
    raise KeyProblem(key, f"{problem}. {remedy}")


def _check_harvests(scenario: ScenarioSections) -> None:
    scenario.energy.check_rate(scenario.energy.rate, "energy.rate")
    for b, station in enumerate(scenario.stations):
        scenario.energy.check_rate(station.harvest_rate or 0, ("station", b, "harvest_rate"))


def _check_unique(named: Iterable[tuple[Key, str]]) -> None:
    seen = set()
    for key, name in named:
        if name in seen:
            raise KeyProblem((*key, "name"), f"{name!r} is a duplicate name. Rename one of the two")
        seen.add(name)


def _check_known(key: Key, names: Iterable[str], known: Iterable[str], kind: str) -> None:
    for name in names:
        if name not in known:
            raise KeyProblem(key, f"there is no {kind} {name!r}. {suggest(name, known)}")
