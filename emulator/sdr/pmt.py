"""Decodes GNU Radio's serialised polymorphic types (PMTs). Their numbers are big-endian."""

import struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heliocell.scenario.settings.hardware import PmtLayout

_MAX_DEPTH = 32
_MAX_VALUES = 100_000

_NIL, _SYMBOL, _COMPLEX, _PAIR, _DICT, _UNIFORM = 0x06, 0x02, 0x05, 0x07, 0x09, 0x0A
_CONSTANTS = {0x00: True, 0x01: False, _NIL: None}
_NUMBERS = {0x03: ">i", 0x0D: ">q", 0x0B: ">Q", 0x04: ">d"}
_SEQUENCES = {0x08: list, 0x0C: tuple}
_ELEMENTS = ("u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8", "c8", "c16")
# Release 3.8 widened single precision on the wire.
_WIDENED = {"f4": "f8", "c8": "c16"}


class Pair(NamedTuple):
    car: object
    cdr: object


class Reader:
    """Raises `ValueError` for anything malformed, truncated or unreasonably large."""

    def __init__(self, data: bytes, layout: PmtLayout) -> None:
        self._data = memoryview(data)
        self._layout = layout
        self._values = 0
        self.position = 0

    def take(self, size: int) -> memoryview:
        if self.position + size > len(self._data):
            raise ValueError("a PMT is cut short; check channel.pmt")
        self.position += size
        return self._data[self.position - size : self.position]

    def rest(self) -> memoryview:
        return self.take(len(self._data) - self.position)

    def unpack(self, code: str) -> Any:
        return struct.unpack(code, self.take(struct.calcsize(code)))[0]

    def value(self, depth: int = 0) -> object:
        self._values += 1
        if depth > _MAX_DEPTH or self._values > _MAX_VALUES:
            raise ValueError("a PMT is nested too deeply, or has too many parts")
        tag = self.unpack("B")
        if tag in _CONSTANTS:
            return _CONSTANTS[tag]
        if tag in _NUMBERS:
            return self.unpack(_NUMBERS[tag])
        if tag == _SYMBOL:
            return bytes(self.take(self.unpack(">H"))).decode(errors="replace")
        if tag == _COMPLEX:
            return complex(self.unpack(">d"), self.unpack(">d"))
        if tag in _SEQUENCES:
            return _SEQUENCES[tag](self.value(depth + 1) for _ in range(self.unpack(">I")))
        if tag in (_PAIR, _DICT):
            return self._chain(tag, depth)
        if tag == _UNIFORM:
            return self._uniform()
        raise ValueError(f"{tag:#04x} is not a PMT tag")

    def _chain(self, tag: int, depth: int) -> object:
        """A pair, or a dictionary. Before 3.8.3 a dictionary was a plain list of pairs."""
        items = [self.value(depth + 1)]
        while self._data[self.position : self.position + 1] == bytes([tag]):
            self.position += 1
            items.append(self.value(depth + 1))
        tail = self.value(depth + 1)
        entries = [item for item in items if isinstance(item, Pair) and isinstance(item.car, str)]
        if tail is None and len(entries) == len(items):
            return dict(reversed(entries))
        for item in reversed(items):
            tail = Pair(item, tail)
        return tail

    def _uniform(self) -> NDArray[Any]:
        subtype, count = self.unpack("B") & 0x7F, self.unpack(">I")
        self.take(self.unpack("B"))
        if subtype >= len(_ELEMENTS):
            raise ValueError(f"{subtype:#04x} is not a kind of PMT vector")
        code = _ELEMENTS[subtype]
        sent = np.dtype(">" + (_WIDENED.get(code, code) if self._layout == "3.8" else code))
        with np.errstate(all="ignore"):
            vector = np.frombuffer(self.take(count * sent.itemsize), sent).astype(code)
        if code == "c8" and self._layout == "3.9":  # These releases sent the imaginary part first.
            return vector.view("f4").reshape(-1, 2)[:, ::-1].copy().view("c8").ravel()
        return vector


def decode(data: bytes, layout: PmtLayout) -> object:
    """A message that is one whole PMT."""
    reader = Reader(data, layout)
    value = reader.value()
    if reader.rest():
        raise ValueError("bytes follow the PMT; check channel.pmt and channel.format")
    return value
