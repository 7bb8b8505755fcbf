"""Reads a sun file of any format into suns, and reports how."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from heliocell.formats.tables import Table
from heliocell.formats.timed.reading import open_table, read_timed
from heliocell.formats.timed.timestamps import usual_step_s
from heliocell.formats.weather import local_time
from heliocell.formats.weather.json_files import service_records
from heliocell.formats.weather.layout import SunLayout
from heliocell.formats.weather.logger import logger_layout, sun_wanted
from heliocell.formats.weather.ordering import hourly_means, in_order
from heliocell.formats.weather.published import published_layout
from heliocell.formats.weather.readings import BRIDGED_GAP_S, Facing, Readings, ReadReport
from heliocell.formats.weather.sunshine import in_suns
from heliocell.formats.weather.titles import is_horizontal, is_something_else, is_unlikely_sun
from heliocell.formats.weather.values import read_values
from heliocell.scenario.settings.physics import Energy
from heliocell.support.errors import InputError
from heliocell.support.text import UNDECODABLE


def read_sun_file(path: Path, energy: Energy) -> tuple[Readings, ReadReport, SunLayout]:
    readings, report, layout, hints = _read_table(_open(path), energy)
    if not readings.step_s:
        raise InputError(f"{path}: has only one time. Give at least two rows.")
    on_change = energy.on_change
    if on_change is None:
        on_change = layout.on_change or _looks_logged_on_change(readings)
    suns = in_suns(path, replace(readings, on_change=on_change), hints, energy, report)
    if np.isnan(suns.values).all():
        remedy = "Check the file, energy.column and energy.unit."
        raise InputError(f"{path}: every reading in {layout.title!r} is missing. {remedy}")
    _doubt_the_title(f"{report.series} {layout.title}", energy, report)
    return suns, report, layout


def tilted(
    suns: Readings,
    path: Path,
    energy: Energy,
    report: ReadReport,
    layout: SunLayout,
    facing: Facing,
) -> Readings:
    """The file's `suns`, as they fall on a tilted panel."""
    # pvlib is slow to import.
    from heliocell.formats.weather.tilt import PlaceOnEarth, on_tilted_panel

    is_on_ground = report.full_sun_w is None and is_horizontal(layout.title)
    if not is_on_ground or layout.latitude is None or layout.longitude is None:
        raise InputError(
            f"{path}: a tilt needs horizontal irradiance, and the file's latitude and longitude. "
            "Remove site.tilt_deg if this is already the sun on the panel."
        )
    diffuse = None
    if layout.diffuse_column is not None:
        of_diffuse = replace(layout, columns=(layout.diffuse_column,))
        diffuse, unused, _, _ = _read_table(_open(path), energy, of_diffuse)
        diffuse = in_suns(path, diffuse, "W/m2", energy, unused)
    zone_h = round(layout.longitude / 15) if report.local_zone_h is None else report.local_zone_h
    report.quantity += f", tilted by {facing.tilt_deg:g}°,"
    place = PlaceOnEarth(layout.latitude, layout.longitude, zone_h)
    return on_tilted_panel(suns, diffuse, place, facing)


def _read_table(
    table: Table, energy: Energy, layout: SunLayout | None = None
) -> tuple[Readings, ReadReport, SunLayout, str]:
    """The last is all that the file says of what its readings are."""
    layout = layout or published_layout(table, energy) or logger_layout(table, energy)
    rows = read_timed(table, layout, sun_wanted(energy))
    series, times_s, zones_s, lines = rows.series, rows.times_s, rows.zones_s, rows.columns.lines
    # A legacy code page's ² cannot be decoded.
    report = ReadReport(layout.format, layout.title.replace(f"m{UNDECODABLE}", "m²"), series)
    report.remarks += [f"energy.{key} was not used" for key in layout.ignored_keys]
    values, cells_unit = read_values(rows, layout)
    del rows  # A long file's columns are large.
    step_s = usual_step_s(times_s)
    shifts_s, report.local_zone_h, report.time_zone = local_time.shifts_to_local_s(
        times_s, zones_s, values, layout, energy
    )
    if energy.utc_offset_h is not None and "UTC" not in report.time_zone:
        report.remarks.append(
            "its times state no zone, so energy.utc_offset_h moves nothing. "
            "If they are not local, set energy.file_utc_offset_h too"
        )
    starts_s, report.is_typical_year = local_time.starts_s(times_s, shifts_s, step_s, layout)
    if layout.format.endswith("EPW"):
        readings = hourly_means(starts_s, values)
    else:
        readings = in_order(table, Readings(starts_s, values, step_s), lines, layout, report)
    return readings, report, layout, " ".join([layout.remark, series, layout.title, cells_unit])


def _open(path: Path) -> Table:
    return open_table(path, special_json=service_records)


def _looks_logged_on_change(readings: Readings) -> bool:
    """No reading repeats the one before, and a whole night is a single 0."""
    values = readings.values
    is_night = (values[:-1] == 0) & (np.diff(readings.starts_s) > BRIDGED_GAP_S + readings.step_s)
    return bool(is_night.any() and np.diff(values).all())


def _doubt_the_title(title: str, energy: Energy, report: ReadReport) -> None:
    is_chosen = energy.series or (energy.column and not report.series)
    if not is_chosen and (is_unlikely_sun(title) or is_something_else(title)):
        key = "series" if report.series else "column"
        report.doubts.append(
            f"by its name it may not be the sun as it came. Set energy.{key}, to it or to another"
        )
