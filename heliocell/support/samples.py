"""Channels and beams as they travel: little-endian complex64, packed into bytes.

An agent reads them as plain numbers. It wakes with cold caches in every slot, and each NumPy call
would then cost as much as some dozens of lines of Python.
"""

import math
import struct
from collections.abc import Sequence

import numpy as np

from heliocell.support.arrays import Samples

Packed = bytes
Vector = Sequence[complex]

SAMPLE_BYTES = 8
_SAMPLE = np.dtype("<c8")
_MOST_PLAIN_SAMPLES = 8  # Beyond this, NumPy unpacks them sooner.


def pack_array(samples: Samples) -> Packed:
    return samples.astype(_SAMPLE, copy=False).tobytes()


def unpack_array(data: Packed) -> Samples:
    """Flat, and read-only."""
    return np.frombuffer(data, _SAMPLE)


def pack_vector(vector: Vector) -> Packed:
    parts = [part for value in vector for part in (value.real, value.imag)]
    return struct.pack(f"<{len(parts)}f", *parts)


def unpack_vector(data: Packed) -> list[complex]:
    if len(data) > _MOST_PLAIN_SAMPLES * SAMPLE_BYTES:
        samples: list[complex] = unpack_array(data).tolist()
        return samples
    parts = struct.unpack(f"<{len(data) // 4}f", data)
    return list(map(complex, parts[::2], parts[1::2]))


def are_finite(data: Packed) -> bool:
    top_bytes = data[3::4]  # Those of NaN and infinity are 0x7F or 0xFF, as are some huge numbers'.
    if 0x7F not in top_bytes and 0xFF not in top_bytes:
        return True
    return math.isfinite(abs(sum(unpack_vector(data))))
