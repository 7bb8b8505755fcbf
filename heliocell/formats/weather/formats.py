"""Recognises a weather file by its content, and reads the published formats.

pvlib reads TMY3, EPW and NSRDB, from a copy with any spreadsheet's changes undone.
"""

import json
import re
from collections.abc import Callable, Iterable
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
from pvlib import iotools

from heliocell.formats.tables import Row, Table, parse_number, split_table
from heliocell.formats.weather.logger import read_logger
from heliocell.formats.weather.samples import Samples, in_one_year, irradiance_in_suns, usual_step_s
from heliocell.formats.weather.timestamps import read_times
from heliocell.scenario.settings.physics import Energy
from heliocell.support.arrays import Floats
from heliocell.support.errors import InputError
from heliocell.support.text import read_text

MAX_FILE_MB = 128

_HOUR = pd.Timedelta(hours=1)
_EPW_GHI, _EPW_COLUMNS = 13, 35
_PVGIS_TIME = re.compile(r"\d{8}:\d{4}")
_PVGIS_COLUMNS = (["g(h)"], ["g(i)"], ["gb(i)", "gd(i)", "gr(i)"])
_TMY3_TIME = ["date (mm/dd/yyyy)", "time (hh:mm)"]
_NSRDB_TIME = ["year", "month", "day", "hour", "minute"]


def read_weather(path: Path, energy: Energy) -> Samples:
    text = read_text(path, MAX_FILE_MB)
    table = _pvgis_json(path, text) if text.lstrip().startswith("{") else split_table(path, text)
    reader, top = _recognise(table)
    try:
        samples = reader(table, top, energy)
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"{path}: has a date or time that cannot be ({reason}).") from None
    if not np.isfinite(samples.suns).any():
        raise InputError(f"{path}: every reading is missing. Check the file, or energy.column.")
    return samples


def _recognise(table: Table) -> tuple[Callable[[Table, int, Energy], Samples], int]:
    """The reader, and the row at which it should start."""
    for top, row in enumerate(table.rows[:60]):
        titles = _titles(row)
        if titles[0] == "location" and len(titles) >= 9:
            return _epw, top
        if set(_TMY3_TIME) <= set(titles):
            return _tmy3, top
        if set(_NSRDB_TIME) <= set(titles):
            return _nsrdb, top
        if top and any(map(_PVGIS_TIME.fullmatch, titles)):
            return _pvgis, top - 1
    return read_logger, 0


def _titles(row: Row) -> list[str]:
    return [cell.casefold() for cell in row.cells]


def _column(table: Table, header: Row, *names: str) -> int:
    titles = _titles(header)
    for name in names:
        if name in titles:
            return titles.index(name)
    raise table.error(header, f"has no column {names[0]!r}. Download the file again with it.")


def _csv(header: list[str], rows: Iterable[Iterable[object]]) -> StringIO:
    return StringIO("\n".join([*header, *(",".join(map(str, row)) for row in rows)]))


def _is_data(row: Row) -> bool:
    return sum(cell[:1].isdigit() for cell in row.cells) >= 2 or row.cells[0][:1].isdigit()


def _body(table: Table, top: int) -> list[Row]:
    """The rows below a header, less any footer. None may be much wider than the header."""
    rows = [row for row in table.rows[top + 1 :] if _is_data(row)]
    if not rows:
        raise table.error(table.rows[top], "has no rows below it. Export the file again.")
    for row in rows:
        if len(row.cells) > len(table.rows[top].cells) + 3:  # TMY3 files differ by three columns.
            raise table.error(row, "has too many values. With decimal commas, use semicolons.")
    return rows


def _tmy3(table: Table, top: int, energy: Energy) -> Samples:
    rows = _body(table, top)
    column = _column(table, table.rows[top], "ghi (w/m^2)", "ghi (w/m²)", "ghi")
    day, time = (_column(table, table.rows[top], name) for name in _TMY3_TIME)
    ends = read_times(
        table, rows, [f"{row.cell(day)} {row.cell(time)}" for row in rows], "mdy", None
    )
    stamps = [f"{start:%m/%d/%Y},{start.hour + 1}:{start:%M}" for start in ends - _HOUR]
    header = ["0,site,state,0,0,0,0", "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2)"]
    lines = list(zip(stamps, table.numbers(rows, column), strict=True))
    data, _ = iotools.read_tmy3(_csv(header, lines), map_variables=True)
    # pvlib stamps a row with the end of its hour, and has no 29 February.
    starts = in_one_year(in_one_year(data.index.tz_localize(None), False) - _HOUR, False)
    return _irradiance("TMY3", starts, data["ghi"].to_numpy(), 3600)


def _epw(table: Table, top: int, energy: Energy) -> Samples:
    rows = [row for row in table.rows[top:] if row.cells[0].isdigit()]
    if len(rows) < 2:
        raise table.error(table.rows[top], "starts an EPW file with no hours. Download it again.")
    year, month, day, hour = (table.whole_numbers(rows, column) for column in range(4))
    # Hours run from 1 to 24, but some tools write the last as 0: of the same day, or the next.
    for n in np.flatnonzero(hour == 0):
        if n > 0 and hour[n - 1] == 23:
            year[n], month[n], day[n] = year[n - 1], month[n - 1], day[n - 1]
        hour[n] = 24
    columns = np.zeros((len(rows), _EPW_COLUMNS), object)
    columns[:, :4] = np.column_stack([year, month, day, hour])
    columns[:, _EPW_GHI] = table.numbers(rows, _EPW_GHI)
    header = ["LOCATION,site,-,-,-,0,0,0,0,0", *["-" + ",-" * (_EPW_COLUMNS - 1)] * 7]
    data, _ = iotools.read_epw(_csv(header, columns.tolist()))
    ghi = data["ghi"].groupby(in_one_year(data.index.tz_localize(None))).agg(_hourly_mean)
    return _irradiance("EPW", pd.DatetimeIndex(ghi.index), ghi.to_numpy(), 3600)


def _hourly_mean(readings: "pd.Series[float]") -> float:
    """An EPW file may have several rows to the hour."""
    return float(readings.iloc[0] if len(readings) == 1 else readings[readings < 9999].mean())


def _nsrdb(table: Table, top: int, energy: Energy) -> Samples:
    header, rows = table.rows[top], _body(table, top)
    year, month, day, hour, minute = (
        table.whole_numbers(rows, _column(table, header, name)) for name in _NSRDB_TIME
    )
    stamps = map("{:04}-{}-{} {}:{:02}".format, year, month, day, hour, minute)
    times = read_times(table, rows, list(stamps), None, None)
    ghi = table.numbers(rows, _column(table, header, "ghi"))
    lines = zip(times.year, times.month, times.day, times.hour, times.minute, ghi, strict=True)
    site = ["Latitude,Longitude,Time Zone,Elevation,Local Time Zone", "0,0,0,0,0"]
    data, _ = iotools.read_nsrdb_psm4(_csv([*site, "Year,Month,Day,Hour,Minute,GHI"], lines))
    times = data.index.tz_localize(None)
    if (times[1:] - times[:-1]).map(abs).max() > pd.Timedelta(days=300):
        times = in_one_year(times)
    step_s = usual_step_s(table.path, times)
    # Readings are instants. Each stands for the time around it, within the file's own days.
    starts = times - pd.Timedelta(seconds=step_s / 2)
    starts = starts.where(starts >= times.min().normalize(), times.min().normalize())
    return _irradiance("NSRDB", starts, data["ghi"].to_numpy(), step_s)


def _pvgis(table: Table, top: int, energy: Energy) -> Samples:
    header = table.rows[top]
    rows, time = _body(table, top), _column(table, header, "time", "time(utc)")
    names = next((each for each in _PVGIS_COLUMNS if set(each) <= set(_titles(header))), ["g(h)"])
    parts = [irradiance_in_suns(table.numbers(rows, _column(table, header, n))) for n in names]
    stamps = [re.sub(r"(....)(..)(..):(..)..", r"\1-\2-\3 \4:00", row.cell(time)) for row in rows]
    times, offset_h = read_times(table, rows, stamps, None, None), energy.utc_offset_h
    if offset_h is None:
        offset_h = round(_longitude(table, top) / 15)
    starts = times + offset_h * _HOUR
    if names == ["g(h)"]:
        leap = bool(((times.month == 2) & (times.day == 29)).any())
        starts = in_one_year(in_one_year(times, leap) + offset_h * _HOUR, leap)
    return Samples(f"PVGIS, at UTC{offset_h:+g}", starts, np.sum(parts, axis=0), 3600)


def _longitude(table: Table, top: int) -> float:
    for row in table.rows[:top]:
        label, _, value = ",".join(row.cells).partition(":")
        degrees = parse_number(value.strip(" ,\t"))
        if label.casefold().startswith("longitude") and degrees is not None and abs(degrees) <= 180:
            return degrees
    raise InputError(f"{table.path}: gives UTC times and no longitude. Set energy.utc_offset_h.")


def _pvgis_json(path: Path, text: str) -> Table:
    """As the table that the same download would have been in CSV."""
    try:
        document = json.loads(text)
        records = document["outputs"].get("tmy_hourly") or document["outputs"]["hourly"]
        titles = sorted(records[0], key=lambda title: not title.startswith("time"))
        longitude = document.get("inputs", {}).get("location", {}).get("longitude")
        cells = [[f"Longitude: {longitude}"], titles]
        cells += [[str(record.get(title)) for title in titles] for record in records]
        if not _PVGIS_TIME.fullmatch(cells[2][0]):
            raise ValueError(f"its first time is {cells[2][0]!r}")
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        wanted = "PVGIS JSON with outputs.hourly or outputs.tmy_hourly"
        raise InputError(f"{path}: is not {wanted} ({error!r}).") from None
    return Table(path, [Row(line, row) for line, row in enumerate(cells, -1)], ",")


def _irradiance(description: str, starts: pd.DatetimeIndex, ghi: Floats, step_s: float) -> Samples:
    return Samples(description, starts, irradiance_in_suns(ghi.astype(np.float64)), step_s)
