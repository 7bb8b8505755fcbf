"""The keys that swap the emulated channels or packets for real ones: [channel] and udp."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from heliocell.scenario.settings.base import FilePath, KeyProblem, Section
from heliocell.scenario.settings.links import Address
from heliocell.support.errors import suggest

PmtLayout = Literal["3.8", "3.9", "3.10.5"]

_Variable = str | list[str]
_Axes = str | list[str | int]

_AXES_PRESETS = ("sionna", "sionna-cir", "deepmimo")
_AXIS_NAMES = ("slots", "users", "stations", "antennas", "paths", "iq")


def _check_variable(value: object) -> object:
    names = value if isinstance(value, list) else [value]
    if value is not None and not (names and all(isinstance(name, str) for name in names)):
        raise ValueError("is not a name. Give one in quotes, or a list with one for each station")
    return value


def _check_axes(value: object) -> object:
    if value is None or value in _AXES_PRESETS:
        return value
    if isinstance(value, str):  # "users,stations,antennas,slots" is easier on a command line.
        value = [int(word) if word.isdecimal() else word for word in re.findall(r"[\w-]+", value)]
    if not (isinstance(value, list) and value):
        raise ValueError(f"is not a list of axes. Give one, or use {', '.join(_AXES_PRESETS)}")
    for axis in value:
        if not (axis in _AXIS_NAMES or (type(axis) is int and axis >= 0)):
            remedy = suggest(str(axis), (*_AXIS_NAMES, *_AXES_PRESETS))
            raise ValueError(
                f"{axis!r} is neither an axis nor the index to take from one. {remedy}"
            )
        if axis in ("users", "stations", "antennas", "iq") and value.count(axis) > 1:
            raise ValueError(f"names {axis!r} twice. Give the index to take from one of them")
    return value


def _check_datatype(text: str) -> str:
    if not re.fullmatch(r"c(f32|f64|i32|i16|i8|u16|u8)(_[lb]e)?", text):
        raise ValueError(f"is {text!r}. Use a complex SigMF datatype, such as cf32_le or ci16_le")
    return text


def _port_is_local(value: object) -> object:
    return f"127.0.0.1:{value}" if type(value) is int else value


PortOrAddress = Annotated[Address, BeforeValidator(_port_is_local)]


class Udp(Section):
    listen: PortOrAddress
    forward: PortOrAddress
    insecure: bool = False


class Channel(Section):
    address: PortOrAddress | None = None
    file: FilePath | None = None
    variable: Annotated[_Variable | None, PlainValidator(_check_variable, _Variable)] = None
    axes: Annotated[_Axes | None, PlainValidator(_check_axes, _Axes)] = None
    datatype: Annotated[str, AfterValidator(_check_datatype)] | None = None
    socket: Literal["sub", "pull"] = "sub"
    bind: bool = False
    format: Literal["stream", "pdu"] = "stream"
    key: str = ""
    pass_tags: bool = False
    vlen: Annotated[int, Field(ge=1)] = 1
    tag: str | None = None
    pmt: PmtLayout = "3.10.5"
    pilot_length: Annotated[int, Field(ge=1, le=65_536)] | None = None
    gain_db: Annotated[float, Field(ge=-300, le=300)] = 0.0
    physical_gains: bool = False
    subcarriers: Annotated[int, Field(ge=1, le=1_000_000)] | None = None
    apply_path_loss: bool = False
    gains: Literal["measured", "scenario"] = "measured"
    record_file: FilePath | None = None
    transmit_address: PortOrAddress | None = None
    transmit_symbols: Annotated[int, Field(ge=1, le=65_536)] = 16
    insecure: bool = False

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.address and self.file:
            raise KeyProblem("file", "conflicts with channel.address. Remove one of them")
        if self.physical_gains and self.apply_path_loss:
            raise KeyProblem("physical_gains", "has the path loss in it. Remove apply_path_loss")
        if self.key and (self.socket, self.format) != ("sub", "stream"):
            raise KeyProblem("key", "exists only on PUB/SUB sample streams. Remove it")
        if self.tag and not self.pass_tags:
            raise KeyProblem("tag", "needs tags on the wire. Set pass_tags = true")
        if self.record_file and not self.record_file.endswith(
            (".npy", ".sigmf-meta", ".sigmf-data")
        ):
            raise KeyProblem("record_file", "has no known ending. Use .npy or .sigmf-meta")
        return self
