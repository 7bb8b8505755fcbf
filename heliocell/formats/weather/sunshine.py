"""Turns readings of any quantity into suns. 1 is 1000 W/m², or the panel's rated power."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from heliocell.formats.timed.counters import only_rises
from heliocell.formats.weather.counters import counter_rates
from heliocell.formats.weather.glitches import without_spikes
from heliocell.formats.weather.readings import (
    BRIDGED_GAP_S,
    HIGHEST_IRRADIANCE,
    Readings,
    ReadReport,
)
from heliocell.formats.weather.titles import (
    UNITS,
    Unit,
    foreign_unit_in,
    hints_at_counter,
    is_irradiance,
    quantity_in,
    unit_in,
)
from heliocell.scenario.settings.physics import Energy, SunQuantity
from heliocell.support.arrays import Bools, Floats
from heliocell.support.errors import InputError

_MISSING_CODES = (9999, 65535, 99999, 999999, -999, -9900, -9999, -32768, -99999)
# Sensors read a little below zero at night. Anything lower is a missing-value code.
_LOWEST_READING = -50
_FULL_SUN_W_PER_M2 = 1000
# Sun itself can rise for this long. Only a counter rises for longer.
_LONGEST_MORNING_S = 9 * 3600
_WORDS = {"energy": "energy per interval", "counter": "an energy counter"}


def in_suns(
    path: Path, readings: Readings, hints: str, energy: Energy, report: ReadReport
) -> Readings:
    """`hints` are the file's own words about the readings."""
    unit = UNITS[energy.unit] if energy.unit else unit_in(hints)
    if unit is None and (foreign := foreign_unit_in(hints)):
        remedy = "Convert it to W/m2, or set energy.column."
        raise InputError(f"{path}: {report.column!r} is in {foreign}, which is not read. {remedy}")
    stated = quantity_in(unit.name if unit else hints)
    is_per_area = energy.quantity == "irradiance" or is_irradiance(unit.name if unit else hints)
    is_per_area &= energy.quantity != "power"
    if not is_per_area:
        readings = _as_production(readings, unit, report)
    quantity = energy.quantity or _quantity(path, readings, stated, hints, report)
    is_energy = quantity in ("energy", "counter")
    if unit and (unit.is_energy, unit.is_per_area) != (is_energy, is_per_area):
        unit = None  # The scenario's quantity overrules the title's unit.
    if unit is None and is_energy and (is_per_area or energy.panel_w):
        remedy = 'Set energy.unit, such as "Wh" or "kWh".'
        raise InputError(f"{path}: {report.column!r} is an energy, in no stated unit. {remedy}")
    report.quantity = _WORDS.get(quantity, quantity)
    report.unit = _unit_words(unit, quantity)
    readings = _as_rates(readings, quantity)
    report.is_logged_on_change = readings.on_change
    rates = readings.values * (unit.scale if unit else 1)
    if is_per_area:
        return replace(readings, values=_irradiance_in_suns(rates, energy, report))
    readings = without_spikes(replace(readings, values=rates.clip(min=0)), energy, report)
    panel_w = energy.panel_w or float(np.nanmax(readings.values, initial=1e-9))
    report.full_sun_w = panel_w if unit or not is_energy else None
    return replace(readings, values=readings.values / panel_w)


def _irradiance_in_suns(w_per_m2: Floats, energy: Energy, report: ReadReport) -> Floats:
    too_high = w_per_m2[w_per_m2 > HIGHEST_IRRADIANCE]
    if _varies(too_high) and len(too_high) > 0.1 * np.count_nonzero(w_per_m2 > 0):
        report.doubts.append(f"much of it is above {HIGHEST_IRRADIANCE:,} W/m2. Set energy.unit")
    if energy.panel_w:
        report.remarks.append("energy.panel_w does not apply to an irradiance")
    is_possible = (w_per_m2 >= _LOWEST_READING) & (w_per_m2 <= HIGHEST_IRRADIANCE)
    return np.where(is_possible, w_per_m2.clip(min=0) / _FULL_SUN_W_PER_M2, np.nan)


def _as_production(readings: Readings, unit: Unit | None, report: ReadReport) -> Readings:
    """Without missing-value codes, and positive."""
    values = np.where(np.isin(readings.values, _MISSING_CODES), np.nan, readings.values)
    negative, positive = -values[values < 0], values[values > 0]
    if _varies(negative) and negative.sum() > 10 * positive.sum():
        report.remarks.append("its production is negative, so the sign was turned")
        values = -values
    elif _varies(negative) and negative.sum() > 0.2 * positive.sum():
        report.doubts.append(
            "it is often negative, as a battery's or a grid meter's power is. "
            "Set energy.column to the panel's own"
        )
    values[values * min(unit.scale if unit else 1, 1) < _LOWEST_READING] = np.nan
    return replace(readings, values=values)


def _varies(magnitudes: Floats) -> bool:
    """Not one code, and not a sensor's steady offset."""
    return len(magnitudes) > 1 and bool(magnitudes.max() > 1.2 * magnitudes.min())


def _quantity(
    path: Path, readings: Readings, stated: SunQuantity | None, hints: str, report: ReadReport
) -> SunQuantity:
    if stated == "irradiance" or not only_rises(readings.values):
        return stated or "power"
    is_high = readings.values > 0.5 * np.nanmax(readings.values)
    outlasts_morning = (readings.ends_s() - readings.starts_s)[is_high].sum() > _LONGEST_MORNING_S
    if stated == "power":
        if outlasts_morning and np.nanmin(readings.values) > 0:
            report.doubts.append(
                'it only rises, as an energy counter does. Set energy.quantity to "counter" '
                'or "power"'
            )
        return "power"
    if outlasts_morning or hints_at_counter(hints):
        return "counter"
    if stated is None:
        return "power"
    raise InputError(
        f"{path}: {report.column!r} only rises, but too briefly to show whether it is a counter. "
        'Set energy.quantity to "counter", or to "energy" for the energy of each interval.'
    )


def _as_rates(readings: Readings, quantity: SunQuantity) -> Readings:
    """Energy becomes energy an hour."""
    if quantity == "counter":
        return counter_rates(readings)
    if quantity == "energy":
        return replace(
            readings, values=readings.values * 3600 / _intervals_s(readings), on_change=False
        )
    return readings


def _intervals_s(readings: Readings) -> Floats:
    """The usual step, except where the logger kept to another for several readings."""
    gaps = np.append(np.diff(readings.starts_s), np.inf)

    def is_like(others: Floats | float) -> Bools:
        return np.isclose(gaps, others, rtol=0.1)

    is_own_step = is_like(np.roll(gaps, 1)) | is_like(np.roll(gaps, -1))
    is_own_step &= ~is_like(readings.step_s) & (gaps > 0) & (gaps <= BRIDGED_GAP_S)
    return np.where(is_own_step, gaps, readings.step_s)


def _unit_words(unit: Unit | None, quantity: SunQuantity) -> str:
    assumed = {"irradiance": "W/m2 (assumed)", "power": "W (assumed)"}
    return unit.name if unit else assumed.get(quantity, "no stated unit")
