"""Listens to a station's battery, panel and relay."""

import asyncio
import time

from bs_agent.device_links import DeviceLinks
from bs_agent.devices.quantities import GRID, HARVEST, LOAD_COUNT, LOAD_POWER, SOC
from bs_agent.devices.relay import RemoteRelay
from bs_agent.devices.site import PlainSite, defaults_caution, site_for
from heliocell.results.advice import lockstep_caution
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.devices import Telemetry
from testbed.doctor.finding import Finding

_TICK_S = 0.05


async def check_station(scenario: Scenario, station: int, seconds: float, finding: Finding) -> None:
    finding.figures = {"soc_percent": None, "harvest_w": None}
    if (telemetry := scenario.stations[station].telemetry) is None:
        finding.heard.append("emulated battery")
        return
    site = site_for(scenario, station, finding.note)
    links = DeviceLinks(scenario, station, site, commands=False)
    end = time.monotonic() + seconds
    async with links.connected():
        while (now := time.monotonic()) < end:
            links.tend(now)
            if site.relay and links.relay_broker.alive and site.relay.state(now) is None:
                links.tell_relay(site.relay.ask())
            await asyncio.sleep(_TICK_S)
        unreached = [str(broker) for broker in links.brokers if not broker.alive]
        if links.device_broker.alive:
            address = links.device_broker.address
            finding.heard.append(f"{telemetry.profile}: {links.messages} messages on {address}")
            _check_readings(site, seconds, finding)
            _check_sensors(scenario.telemetry_of(station), site, finding)
        if site.relay and links.relay_broker.alive:
            _check_relay(site.relay, links.relay_broker.address, finding)
            _check_reserve(site, site.relay, finding)
    for broker in unreached:
        finding.fix(f"cannot reach the {broker}; start it, or correct its mqtt keys")
    finding.heard += _how_it_counts(scenario, station, site)


def _check_readings(site: PlainSite, seconds: float, finding: Finding) -> None:
    now, device, share = time.monotonic(), site.device, site.battery.shares.harvest
    life = device.profile.life
    soc, harvest = device.soc_percent(now), device.harvest_w(now)
    harvest = harvest._replace(value=None if harvest.value is None else share * harvest.value)
    finding.figures = {"soc_percent": soc.value, "harvest_w": harvest.value}
    is_silent = False
    for quantity, (value, detail, _), groups, is_needed in (
        (SOC, soc, device.profile.soc, site.battery.needs_soc),
        (HARVEST, harvest, device.profile.harvest, True),
    ):
        if value is not None:
            finding.heard.append(f"{quantity.words} {value:g} {quantity.unit}, from {detail}")
            if device.is_unit_assumed(quantity):
                finding.heard.append(f"its unit is assumed; set {quantity.key}.unit to be sure")
        elif groups and is_needed:
            finding.fix(f"{quantity.words} is unknown: {detail}")
            is_silent |= not device.has_heard(quantity) or not device.liveness.has_been_seen
        elif groups:
            finding.heard.append(f"no {quantity.words}, so only the ledger guards the battery")
    if device.liveness.is_online_only_retained:
        report = finding.heard.append if device.is_alive(now) else finding.fix
        report(
            f'{life.availability_topic} has only a retained "online", which a stopped device may '
            "leave behind; retain its will too, and see that doctor says offline when it is stopped"
        )
    if device.liveness.says_offline:
        finding.fix(f"{life.availability_topic} says that the device is offline")
    elif is_silent and seconds < life.stale_s:
        finding.fix(
            f"it may be between two reports: listen for longer, with --seconds {life.stale_s:g}. "
            "If it is still silent, check the topics"
        )
    if not life.follows_period and (period_s := device.longest_period_s()) > life.stale_s:
        finding.fix(f"it reports every {period_s:.0f} s; raise stale_s, or remove it")


def _check_sensors(settings: Telemetry, site: PlainSite, finding: Finding) -> None:
    """A sensor that only the profile asked for may be missing."""
    now, load, grid = time.monotonic(), site.sensors.load, site.sensors.grid
    if load:
        finding.figures["load_w"] = load.read(LOAD_POWER, now).value
        quantities = filter(load.profile.groups, (LOAD_POWER, LOAD_COUNT))
        readings = [(each, load.read(each, now)) for each in quantities]
        known = [(each, reading) for each, reading in readings if reading.value is not None]
        for quantity, (value, detail, _) in known:
            finding.heard.append(f"{quantity.words} {value:,.10g} {quantity.unit}, from {detail}")
        if not known:
            why = readings[0][1].detail
            report = finding.fix if settings.load else finding.heard.append
            report(f"its load is unknown, so it has no kWh and no bill: {why}")
    if grid:
        value, detail, _ = grid.read(GRID, now)
        finding.figures["has_grid"] = None if value is None else bool(value)
        if value is None:
            report = finding.fix if settings.grid else finding.heard.append
            report(f"its grid's state is unknown, so only listed outages count: {detail}")
        else:
            finding.heard.append(f"the grid is {'up' if value else 'down'}, by {detail}")


def _check_relay(relay: RemoteRelay, broker: str, finding: Finding) -> None:
    state, profile = relay.state(time.monotonic()), relay.profile
    words = {True: "on the battery", False: "on the grid", None: "silent"}[state]
    finding.heard.append(f"relay: {words}, on {next(iter(profile.replies))}; not commanded")
    if relay.absence:
        finding.fix(f"the relay is away: {relay.absence}")
    elif state is None and relay.last_reported is not None:
        finding.fix("its state is only retained or cached; check it, and relay.availability_topic")
    elif state is None and (profile.query or profile.on_change):
        finding.fix(
            f"the relay gave no state on the broker at {broker}. If it is on another, set "
            "relay.mqtt. Otherwise check relay.device or relay.topic"
        )
    elif state is None:
        finding.heard.append("this relay cannot be asked for its state, so its keys are untested")


def _check_reserve(site: PlainSite, relay: RemoteRelay, finding: Finding) -> None:
    site.battery.read(now := time.monotonic())
    condition = site.battery.condition()
    if relay.state(now) and condition.is_empty:
        finding.fix(f"the relay is on the battery, though {condition.why_unsafe}; switch it over")


def _how_it_counts(scenario: Scenario, station: int, site: PlainSite) -> list[str]:
    settings, shares = scenario.stations[station], site.battery.shares
    units, draw_w = scenario.battery_units(station), scenario.draw_w(station)
    mode = "measured" if settings.telemetry and settings.telemetry.is_measured else "ledger"
    lines = [f"{mode} mode: {units:,} units, each {draw_w:.3g} W for a slot"]
    if scenario.site:
        telemetry = scenario.telemetry_of(station)
        zone = scenario.zone_of(station)
        clock = zone.wall_time(zone.from_utc_s(time.time()))
        lines = [
            f"{telemetry.capacity_wh:,g} Wh, used down to {telemetry.stop_level_percent:g}%",
            f"tariffs and outages go by {clock:%H:%M}, {zone}; "
            "if the site's time is another, set energy.timezone",
        ]
    if min(shares.harvest, shares.battery) < 1:
        lines.append(
            f"the device is shared: this station counts {shares.harvest:.0%} of its harvest, "
            f"and {shares.battery:.0%} of its battery"
        )
    return [
        *lines,
        *filter(None, [defaults_caution(scenario, station), lockstep_caution(scenario)]),
    ]
