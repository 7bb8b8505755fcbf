"""Joins what a scenario says of a site's load and grid to what their devices' profiles know."""

from dataclasses import replace

from bs_agent.devices.profiles import PROFILES, Point, Profile, profile_for
from bs_agent.devices.quantities import GRID, LOAD_COUNT, LOAD_POWER, Quantity
from heliocell.scenario.settings.devices import Telemetry
from heliocell.scenario.settings.sensors import GridSignal, LoadSignal


def load_profile(settings: Telemetry) -> Profile | None:
    """A point counts as a power or as an energy by its unit, which may come only with its value."""
    if (signal := settings.load_signal) is None:
        return None
    profile = _profile_of(signal, settings)
    if signal.topic:
        points = [profile.at_topic(signal.topic)]
    elif profile.load:
        points = profile.load(signal.name)
    else:
        assert profile.named
        points = [profile.named(str(signal.name))]
    if signal.path or len(points) == 1:
        points = [replace(points[0], unit=signal.unit or (None if points[0].unit_topic else "W"))]

    def of(quantity: Quantity) -> list[list[Point]]:
        is_asked_for = signal.unit in (None, *quantity.scales)
        own = [_as_asked(each, signal) for each in points if each.unit in (None, *quantity.scales)]
        return [own] if own and is_asked_for else []

    return replace(profile, sensors={each.words: of(each) for each in (LOAD_POWER, LOAD_COUNT)})


def grid_profile(settings: Telemetry) -> Profile | None:
    if (signal := settings.grid_signal) is None:
        return None
    profile = _profile_of(signal, settings)
    if signal.online:
        points = [Point(str(profile.life.availability_topic), is_availability=True, holds=True)]
    elif signal.topic:
        points = [replace(profile.at_topic(signal.topic), holds=signal.on_change is not False)]
    else:
        assert profile.grid
        points = profile.grid(signal.name)
        if signal.unit and profile.named:  # A voltage is an ordinary sensor.
            points = [replace(profile.named(str(signal.name)), unit_topic=None)]
    own = [
        replace(_as_asked(each, signal), unit=signal.unit, is_inverted=signal.inverted)
        for each in points
    ]
    return replace(profile, sensors={GRID.words: [own]})


def _profile_of(signal: LoadSignal | GridSignal, settings: Telemetry) -> Profile:
    if signal.profile or signal.device:
        return PROFILES[signal.profile or settings.profile](signal.device)
    return profile_for(settings)


def _as_asked(point: Point, signal: LoadSignal | GridSignal) -> Point:
    return replace(
        point,
        path=signal.path or point.path,
        scale=signal.scale if isinstance(signal, LoadSignal) else 1.0,
        on_change=point.on_change if signal.on_change is None else signal.on_change,
    )
