"""Numbers as they cross the wire: unrounded, and checked on arrival."""

import math
import struct
from collections.abc import Sequence

import numpy as np

from heliocell.model.network import Network
from heliocell.support.arrays import Samples

_SAMPLE = np.dtype("<c8")


def pack_samples(samples: Samples) -> bytes:
    return samples.astype(_SAMPLE, copy=False).tobytes()


def checked_samples(data: bytes, shape: tuple[int, ...], what: str) -> bytes:
    """Raises `ValueError` for a wrong size."""
    if len(data) != (size := math.prod(shape) * _SAMPLE.itemsize):
        raise ValueError(f"{what} has {len(data)} bytes; complex64 {list(shape)} takes {size}")
    return data


def unpack_samples(data: bytes, shape: tuple[int, ...], what: str) -> Samples:
    return np.ndarray(shape, _SAMPLE, checked_samples(data, shape, what))


def total_power(data: bytes) -> float:
    """Of packed samples: NaN or infinite if any is. For so few, this is quicker than NumPy."""
    return math.hypot(*struct.unpack(f"<{len(data) // 4}f", data)) ** 2


def checked_numbers(numbers: Sequence[float], count: int, what: str) -> Sequence[float]:
    values = numbers[:]  # protobuf slices a field far more quickly than it iterates over one.
    if len(values) != count or not math.isfinite(sum(values)):
        raise ValueError(f"{what} should be {count} finite numbers, not {values[:8]}")
    return values


def take_gains(network: Network, station: int, gains: Sequence[float]) -> None:
    """Adopt a station's measured long-term gains, if a message has them."""
    if gains:
        users = network.users_of(station)
        count = (users.stop - users.start) * network.station_count
        values = np.array(checked_numbers(gains, count, "gains")).clip(1e-9, 1e40)
        network.set_gains(station, values.reshape(-1, network.station_count))
