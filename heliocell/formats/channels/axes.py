"""Says which axis of a stored array is which, and takes frames from it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heliocell.support.arrays import Samples

Shape = tuple[int, int, int]
# A name, or the one index to take from an axis that frames do not have.
Axes = Sequence[str | int]

FRAME_AXES = ("users", "stations", "antennas")
USUAL_AXES = ("slots", *FRAME_AXES)
# These take each user's first antenna, and the first subcarrier.
PRESETS: dict[str, list[Axes]] = {
    "sionna": [
        ("users", 0, "stations", "antennas", "slots", 0),  # Paths.cfr()
        ("slots", "users", 0, "stations", "antennas", "slots", 0),  # OFDM channels, in batches
    ],
    "sionna-cir": [
        ("users", 0, "stations", "antennas", "paths", "slots"),  # Paths.cir()
        ("slots", "users", 0, "stations", "antennas", "paths", "slots"),
    ],
    "deepmimo": [
        ("users", 0, "antennas", 0),  # one station's
        ("users", 0, "antennas", 0, "slots"),
        ("stations", "users", 0, "antennas", 0),  # several, stacked
        ("stations", "users", 0, "antennas", 0, "slots"),
    ],
}


class Frames:
    """A view of an array as frames. Nothing is read from disk until a frame is asked for."""

    def __init__(self, array: NDArray[Any], axes: Axes, shape: Shape) -> None:
        """The `axes` must fit the array."""
        padded = array[(..., *[np.newaxis] * (len(axes) - array.ndim))]
        view = padded[tuple(slice(None) if isinstance(each, str) else each for each in axes)]
        names = [each for each in axes if isinstance(each, str)]
        wanted = (*USUAL_AXES, "paths", "iq")
        order = sorted(range(len(names)), key=lambda axis: wanted.index(names[axis]))
        self._view, self._shape = view.transpose(order), shape
        self._slots = self._view.shape[: names.count("slots")]
        self._has_iq = "iq" in names
        self.count = math.prod(self._slots)

    def frame(self, index: int) -> Samples:
        stored = self._view[np.unravel_index(index, self._slots)] if self._slots else self._view
        with np.errstate(all="ignore"):
            if self._has_iq:
                stored = stored[..., 0] + 1j * stored[..., 1]
            # A narrowband channel is the sum of its paths.
            if stored.size > math.prod(self._shape):
                stored = stored.reshape(*self._shape, -1).sum(axis=3)
            return np.array(stored, np.complex64).reshape(self._shape)


def choose_axes(array: NDArray[Any], given: str | Axes | None, shape: Shape) -> Axes:
    """Raises `ValueError`, with a clause about the array, unless exactly one order fits."""
    choices: list[Axes] = (
        PRESETS[given] if isinstance(given, str) else [given] if given else [USUAL_AXES, FRAME_AXES]
    )
    fitting = [axes for axes in choices if _fits(array, axes, shape)]
    # MATLAB drops trailing axes of length 1, but an order that needs none added comes first.
    fitting = [axes for axes in fitting if len(axes) == array.ndim] or fitting[:1]
    if len(fitting) == 1:
        return fitting[0]
    needed = ", ".join(f"{count} {name}" for count, name in zip(shape, FRAME_AXES, strict=True))
    presets = [name for name, each in PRESETS.items() if any(_fits(array, a, shape) for a in each)]
    remedy = 'Set channel.axes to its own order, such as ["users", "stations", "antennas", "slots"]'
    if array.dtype.kind != "c" and "iq" not in choices[0]:
        remedy = 'Save complex numbers, or name the axis of I and Q as "iq" in channel.axes'
    elif presets and not fitting:
        remedy += f", or to {' or '.join(map(repr, presets))} if it comes from there"
    order = given if isinstance(given, str) else list(choices[0])
    raise ValueError(
        f"holds {array.dtype} {list(array.shape)}, which does not give {list(shape)} "
        f"({needed}) in {'just one way under' if fitting else 'the order'} {order}. {remedy}"
    )


def _fits(array: NDArray[Any], axes: Axes, shape: Shape) -> bool:
    if array.ndim > len(axes) or array.dtype.kind not in ("fiu" if "iq" in axes else "c"):
        return False
    sizes = dict(zip(FRAME_AXES, shape, strict=True))
    lengths = (*array.shape, *[1] * (len(axes) - array.ndim))
    for axis, length in zip(axes, lengths, strict=True):
        if isinstance(axis, int) and axis >= length:
            return False
        if isinstance(axis, str) and (sizes | {"iq": 2}).get(axis, length) != length:
            return False
    return array.size > 0 and all(size == 1 for name, size in sizes.items() if name not in axes)
