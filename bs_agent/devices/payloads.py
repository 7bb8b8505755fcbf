"""Reads numbers out of MQTT payloads."""

import json
import math

from bs_agent.devices.profiles import Point
from heliocell.formats.numbers import MISSING, parse_number

MAX_PAYLOAD_BYTES = 65_536
# What devices say when they have no reading.
_UNKNOWN = MISSING | {"-nan", "inf", "-inf"}
_ONLINE = {"online", "true", "1", "on", "up", "connected", "available", "alive", "ready"}
_OFFLINE = {"offline", "false", "off", "down", "disconnected", "lost"}
_LEAST_MAINS_V = 80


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


def read_numbers(payload: bytes, path: str | None = None) -> list[float | None]:
    """One number, or one for each of a meter's channels. None is a channel with no reading."""
    value = read_value(payload, path)
    return [_number(part) for part in value] if isinstance(value, list) else [_number(value)]


def read_availability(payload: bytes) -> bool | None:
    """Whether a device is online, as its birth or will message says. None if that was cleared."""
    try:
        word = read_value(payload, "state" if payload.lstrip().startswith(b"{") else None)
    except (ValueError, NotThere):
        return False
    return str(word).casefold() in _ONLINE if word != "" else None


def read_grid_state(payload: bytes, point: Point) -> float | None:
    """1 while it is up, and 0 while it is down. None if the device does not know."""
    if point.is_availability:
        is_up = read_availability(payload)
    else:
        value = read_value(payload, point.path)
        is_word = (word := str(value).casefold()).isalpha() and word in _ONLINE | _OFFLINE
        is_up = word in _ONLINE if is_word else _is_up(_number(value), point)
    return None if is_up is None else float(is_up != point.is_inverted)


def _is_up(number: float | None, point: Point) -> bool | None:
    if number is not None and point.unit == "V":
        return number >= _LEAST_MAINS_V
    up, down = point.up_and_down
    if number in (*up, *down):
        return number in up
    if number and up == (1,):
        raise ValueError(f'{number:g} is neither on nor off; for a voltage, set unit = "V"')
    return None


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
