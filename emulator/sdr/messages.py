"""Decodes one ZeroMQ message from a GNU Radio sink."""

from typing import NamedTuple

import numpy as np

from emulator.sdr.pmt import Pair, Reader, decode
from heliocell.scenario.settings.hardware import Channel, PmtLayout
from heliocell.support.arrays import Samples

_TAG_HEADER = b"\xf0\x5f\x01"
_SAMPLE = np.dtype("<c8")


class Tag(NamedTuple):
    offset: int
    key: object
    value: object
    srcid: object


class Chunk(NamedTuple):
    """`offset` counts vectors from the stream's start. It is None without tags."""

    samples: Samples
    offset: int | None
    tags: list[Tag]


class Pdu(NamedTuple):
    metadata: object
    samples: Samples


def decode_stream(parts: list[bytes], settings: Channel) -> Chunk | None:
    """None for a message under another key."""
    *key, body = parts
    if settings.key and key != [settings.key.encode()]:
        return None
    reader, offset, tags = Reader(body, settings.pmt), None, []
    if settings.pass_tags:
        if reader.take(min(3, len(body))) != _TAG_HEADER:
            raise ValueError("a message has no tag header; set channel.pass_tags = false")
        offset = reader.unpack("<Q")
        for _ in range(reader.unpack("<Q")):
            tags.append(Tag(reader.unpack("<Q"), reader.value(), reader.value(), reader.value()))
    # Tags can pad a header to a whole number of samples, so a plausible tag count is a sign too.
    elif body.startswith(_TAG_HEADER) and (len(body) % _SAMPLE.itemsize or not any(body[13:19])):
        raise ValueError("a message starts with a tag header; set channel.pass_tags = true")
    data = reader.rest()
    if len(data) % (_SAMPLE.itemsize * settings.vlen):
        raise ValueError(
            f"{len(data)} bytes are not whole vectors of {settings.vlen} complex64 samples; "
            "check the sink's type, channel.vlen and channel.format"
        )
    return Chunk(np.frombuffer(data, _SAMPLE), offset, tags)


def decode_pdu(data: bytes, layout: PmtLayout) -> Pdu:
    """A PDU, or a bare vector."""
    if data.startswith(_TAG_HEADER):
        raise ValueError('this is a tagged stream; set channel.format = "stream" and pass_tags')
    value = decode(data, layout)
    metadata, vector = value if isinstance(value, Pair) else (None, value)
    return Pdu(metadata, as_samples(vector))


def as_samples(vector: object) -> Samples:
    if not (isinstance(vector, np.ndarray) and vector.dtype.kind == "c"):
        raise ValueError("the PMT holds no complex vector")
    with np.errstate(all="ignore"):
        return vector.astype(np.complex64, copy=False)
