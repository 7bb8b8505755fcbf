"""The JSON of the weather services whose readings are not a plain list of records."""

from datetime import UTC, datetime
from typing import Any

from heliocell.formats.timed.json_files import Records, records_of


def service_records(document: Any) -> tuple[str, Records] | None:
    if "outputs" in document:
        return _pvgis(document)
    if "properties" in document:
        return _nasa_power(document)
    period = next((each for each in ("minutely_15", "hourly") if each in document), None)
    return _open_meteo(document, period) if period else None


def _pvgis(document: dict[str, Any]) -> tuple[str, Records]:
    records = document["outputs"].get("tmy_hourly") or document["outputs"]["hourly"]
    place = document.get("inputs", {}).get("location", {})
    return f"Latitude: {place.get('latitude')}\nLongitude: {place.get('longitude')}\n", records


def _open_meteo(document: dict[str, Any], period: str) -> tuple[str, Records]:
    units, offset_s = document.get(f"{period}_units", {}), document.get("utc_offset_seconds", 0)
    titles = {name: f"{name} ({unit})" for name, unit in units.items() if name != "time"}
    columns = {titles.get(name, name): cells for name, cells in document[period].items()}
    if units.get("time") == "unixtime":  # These are UTC, whatever zone was asked for.
        times = (datetime.fromtimestamp(each + offset_s, UTC) for each in columns["time"])
        columns["time"] = [each.replace(tzinfo=None) for each in times]
    place = f"{document.get('latitude')},{document.get('longitude')}"
    return f"latitude,longitude,utc_offset_seconds\n{place},{offset_s}\n", records_of(columns)


def _nasa_power(document: dict[str, Any]) -> tuple[str, Records]:
    by_name = document["properties"]["parameter"]
    titles = {n: f"{n} ({each['units']})" for n, each in document.get("parameters", {}).items()}
    records = [
        {"time": datetime(int(hour[:4]), int(hour[4:6]), int(hour[6:8]), int(hour[8:]))}
        | {titles.get(name, name): by_hour.get(hour) for name, by_hour in by_name.items()}
        for hour in next(iter(by_name.values()), ())
    ]
    zone = document.get("header", {}).get("time_standard", "")
    return f"Time standard: {zone}\nLongitude: {document['geometry']['coordinates'][0]}\n", records
