"""Finds the stations that read one device, so that they do not each count all of it."""

from itertools import chain, product
from typing import NamedTuple

from bs_agent.devices.profiles import Point, profile_for
from bs_agent.devices.sensor_profiles import load_profile
from bs_agent.devices.topics import matches
from heliocell.scenario.schema import Scenario


class Shares(NamedTuple):
    """A station's part of what its device measures."""

    harvest: float
    battery: float
    load: float


def shares_of(scenario: Scenario, station: int) -> Shares:
    """Raises `InputError` if the stations' own `share` keys leave it nothing, or add up to more."""
    sensors = [_sensors(scenario, b) for b in range(len(scenario.stations))]
    broker = scenario.telemetry_broker(station)[1].place
    nearby = [b for b in range(len(sensors)) if scenario.telemetry_broker(b)[1].place == broker]
    own_harvest, own_soc, own_load = sensors[station]
    of_panel = {station, *(b for b in nearby if _overlap(own_harvest, sensors[b][0]))}
    of_battery = {*of_panel, *(b for b in nearby if _overlap(own_soc, sensors[b][1]))}
    of_meter = {station, *(b for b in nearby if _overlap(own_load, sensors[b][2]))}
    return Shares(*(_share(scenario, station, each) for each in (of_panel, of_battery, of_meter)))


def _share(scenario: Scenario, station: int, sharers: set[int]) -> float:
    """Those that state no share have equal parts of what is left."""
    telemetries = {b: scenario.stations[b].telemetry for b in sharers}
    stated = {b: each.share for b, each in telemetries.items() if each and each.share}
    left, others = round(1 - sum(stated.values()), 6), len(sharers) - len(stated)
    if left < 0 or (others and not left):
        names = ", ".join(scenario.stations[b].name for b in sorted(sharers))
        message = f"{names} read one device, and would count more than all of it. Lower a share."
        raise scenario.error(f"station[{min(stated)}].telemetry.share", message)
    return stated[station] if station in stated else left / others


def _sensors(scenario: Scenario, station: int) -> list[list[Point]]:
    """Where its harvest, its state of charge and its load are read."""
    if (telemetry := scenario.stations[station].telemetry) is None:
        return [[], [], []]
    profile, meter = profile_for(telemetry), load_profile(telemetry)
    loads = chain(*meter.sensors.values()) if meter else ()
    return [list(chain(*groups)) for groups in (profile.harvest, profile.soc, loads)]


def _overlap(own: list[Point], others: list[Point]) -> bool:
    return any(
        (matches(one.topic, other.topic) or matches(other.topic, one.topic))
        # A * stands for whichever sensor the device has.
        and (one.path == other.path or "*" in f"{one.path}{other.path}")
        for one, other in product(own, others)
    )
