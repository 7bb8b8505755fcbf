"""Recognises the published weather formats by their content: TMY3, EPW, NSRDB and PVGIS."""

import re
from contextlib import suppress
from dataclasses import replace

from heliocell.formats.numbers import parse_number
from heliocell.formats.tables import Row, Table
from heliocell.formats.timed.header import Header
from heliocell.formats.timed.layout import TimeColumns
from heliocell.formats.timed.preamble import Preamble, as_degrees
from heliocell.formats.weather.layout import SunLayout
from heliocell.scenario.settings.physics import Energy
from heliocell.support.errors import InputError

_EPW_GHI, _EPW_DHI = 13, 15
_PVGIS_TIME = re.compile(r"\d{8}:\d{4}")
_PVGIS_COLUMNS = (["g(h)"], ["g(i)"], ["gb(i)", "gd(i)", "gr(i)"])
_DIFFUSE = re.compile(r"dhi( \(w/m.*)?|gd\(h\)")
_TMY3_TIME = ("date (mm/dd/yyyy)", "time (hh:mm)")
_NSRDB_TIME = ("year", "month", "day", "hour", "minute")
_HEADER_WITHIN_ROWS = 60


def published_layout(table: Table, energy: Energy) -> SunLayout | None:
    rows = table.head_without_comments

    def header_at(top: int) -> Header:
        return Header(table, Preamble(rows[:top]), [rows[top]], rows[top + 1 :])

    for top, row in enumerate(rows[:_HEADER_WITHIN_ROWS]):
        titles = _titles(row)
        if titles[0] == "location" and len(titles) >= 9:
            return _epw(table, row, rows[top + 1 :], energy)
        if set(_TMY3_TIME) <= set(titles):
            return _tmy3(header_at(top), rows[top - 1] if top else Row(0, []), energy)
        if {*_NSRDB_TIME, "ghi"} <= set(titles):
            return _nsrdb(header_at(top), energy)
        if top and any(map(_PVGIS_TIME.fullmatch, titles)):
            return _pvgis(header_at(top - 1), energy)
    return None


def _tmy3(header: Header, site: Row, energy: Energy) -> SunLayout:
    titles = _titles(header.rows[0])
    ghi = next((title for title in titles if re.fullmatch(r"ghi( \(w/m.*)?", title)), "ghi")
    return replace(
        _under_header("TMY3", header, [ghi], energy),
        times=TimeColumns(written=tuple(map(titles.index, _TMY3_TIME))),
        date_order="mdy",
        stamp="end",
        zone_h=_zone_h(site.cell(3)),
        latitude=as_degrees(site.cell(4)),
        longitude=as_degrees(site.cell(5)),
        is_typical_year=True,
    )


def _epw(table: Table, location: Row, below: list[Row], energy: Energy) -> SunLayout:
    hours = [row for row in below if row.cells[0].isdigit()]
    if len(hours) < 2:
        raise table.error(location.line, "starts an EPW file with no hours. Download it again.")
    layout = SunLayout(
        hours[0].line,
        TimeColumns(parts={"year": 0, "month": 1, "day": 2, "hour": 3}),
        (_EPW_GHI,),
        "Global Horizontal Radiation",
        format="EPW",
        stamp="end",
        zone_h=_zone_h(location.cell(8)),
        latitude=as_degrees(location.cell(6)),
        longitude=as_degrees(location.cell(7)),
        diffuse_column=_EPW_DHI,
        is_typical_year=True,
        ignored_keys=_keys_set(energy, "time_column", "column"),
        is_published=True,
    )
    # PVGIS writes UTC, whatever zone its first line names.
    if "ECMWF/ERA" in location.cells or Preamble(below[:7]).says("Irradiance Time Offset"):
        local_zone_h = layout.zone_h if layout.longitude is None else layout.longitude_zone_h
        return replace(layout, format="PVGIS EPW", zone_h=0, local_zone_h=local_zone_h)
    return layout


def _nsrdb(header: Header, energy: Energy) -> SunLayout:
    titles, preamble = _titles(header.rows[0]), header.preamble
    return replace(
        _under_header("NSRDB", header, ["ghi"], energy),
        times=TimeColumns(parts={name: titles.index(name) for name in _NSRDB_TIME}),
        stamp="middle",
        zone_h=_zone_h(preamble.value("time zone")),
        local_zone_h=_zone_h(preamble.value("local time zone")),
        latitude=as_degrees(preamble.value("latitude")),
        longitude=as_degrees(preamble.value("longitude")),
        is_typical_year="if the years jump",
    )


def _pvgis(header: Header, energy: Energy) -> SunLayout:
    titles, preamble = _titles(header.rows[0]), header.preamble
    if (longitude := preamble.degrees("longitude")) is None and energy.zone.offset_h is None:
        remedy = "Set energy.timezone or energy.utc_offset_h."
        raise InputError(f"{header.table.path}: gives UTC times and no longitude. {remedy}")
    names = next((each for each in _PVGIS_COLUMNS if set(each) <= set(titles)), ["g(h)"])
    time = next(n for n, cell in enumerate(header.data[0].cells) if _PVGIS_TIME.fullmatch(cell))
    layout = _under_header("PVGIS", header, names, energy)
    return replace(
        layout,
        times=TimeColumns(written=(time,)),
        remark="power in W" if layout.title == "P" else "irradiance in W/m2",
        stamp="hour",
        zone_h=0,
        local_zone_h=None if longitude is None else round(longitude / 15),
        latitude=preamble.degrees("latitude"),
        longitude=longitude,
        is_typical_year="g(h)" in titles,
    )


def _under_header(name: str, header: Header, usual: list[str], energy: Energy) -> SunLayout:
    """What the formats with a header share. `usual` are the titles of the readings' columns."""
    table, row = header.table, header.rows[0]
    if not header.data:
        raise table.error(row.line, "has no rows below it. Export the file again.")
    titles, named = _titles(row), None
    if energy.column:
        with suppress(InputError):  # It may be meant for another file, as in a sweep over several.
            named = header.find(energy.column, "energy.column")
    if named is None and (missing := [title for title in usual if title not in titles]):
        raise table.error(row.line, f"has no column {missing[0]!r}. Download it again with it.")
    columns = tuple(map(titles.index, usual)) if named is None else (named,)
    return SunLayout(
        header.data[0].line,
        TimeColumns(),
        columns,
        " + ".join(row.cells[column] for column in columns),
        format=name,
        diffuse_column=next((n for n, t in enumerate(titles) if _DIFFUSE.fullmatch(t)), None),
        spare_column=len(titles) + 3,  # The rows of TMY3 files differ by three columns.
        ignored_keys=_keys_set(energy, "time_column", *(["column"] if named is None else [])),
        is_published=[titles[column] for column in columns] == usual,
    )


def _keys_set(energy: Energy, *keys: str) -> tuple[str, ...]:
    return tuple(key for key in keys if getattr(energy, key))


def _titles(row: Row) -> list[str]:
    return [cell.casefold() for cell in row.cells]


def _zone_h(cell: str) -> float | None:
    hours = parse_number(cell)
    return hours if hours is not None and -12 <= hours <= 14 else None
