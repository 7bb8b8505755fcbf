"""Reads numbers out of MQTT payloads."""

import json
import math
from collections.abc import Callable

from heliocell.formats.tables import parse_number

Combine = Callable[[list[float]], float]

MAX_PAYLOAD_BYTES = 65_536
# What devices say when they have no reading.
_UNKNOWN = {"", "null", "none", "nan", "-nan", "inf", "-inf", "unavailable", "unknown"}


class NotThere(LookupError):
    """The payload is sound, but has nothing at the path."""


def read_value(payload: bytes, path: str | None = None) -> object:
    """The whole payload as text, or what is at a dotted JSON path. A * in a key matches its end.

    Raises `ValueError` for a payload that is oversized or malformed.
    """
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise ValueError(f"{len(payload):,} bytes is over the limit of {MAX_PAYLOAD_BYTES:,}")
    text = payload.decode("utf-8-sig").strip()
    if path is None or text.casefold() in _UNKNOWN:
        return text.strip('"')
    try:
        return _follow(json.loads(text), path.split("."))
    except RecursionError:
        raise ValueError("the JSON is nested too deeply") from None


def read_number(payload: bytes, path: str | None = None, combine: Combine = sum) -> float | None:
    """None where the device has no reading. A list, as of a meter's channels, is combined."""
    value = read_value(payload, path)
    if not isinstance(value, list):
        return _number(value)
    parts = [_number(part) for part in value]
    return None if not parts or None in parts else combine([part or 0.0 for part in parts])


def _number(value: object) -> float | None:
    if value is None or (isinstance(value, str) and value.strip().casefold() in _UNKNOWN):
        return None
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    number = parse_number(str(value).strip()) if isinstance(value, int | str) else None
    if number is None:
        hint = "; give a path into it" if str(value).startswith("{") else ""
        raise ValueError(f"{str(value)[:40]!r} is not a number{hint}")
    return number


def _follow(value: object, path: list[str]) -> object:
    if not path or value is None:
        return value
    step, rest = path[0], path[1:]
    if isinstance(value, list) and step.isdecimal() and int(step) < len(value):
        return _follow(value[int(step)], rest)
    if isinstance(value, dict) and step in value:
        return _follow(value[step], rest)
    if isinstance(value, dict) and step.endswith("*"):
        keys = [
            key
            for key, inner in value.items()
            if key.startswith(step[:-1]) and isinstance(inner, dict) and rest and rest[0] in inner
        ]
        if len(keys) > 1:
            raise ValueError(f"it could be {' or '.join(keys[:5])}; name one in the scenario")
        if keys:
            return _follow(value[keys[0]], rest)
    raise NotThere(step)
