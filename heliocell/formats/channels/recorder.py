"""Writes a run's channels, as SigMF or .npy."""

import io
import json
import math
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np

from heliocell.formats.channels.axes import Shape
from heliocell.formats.channels.sigmf import CHANNEL_FORMAT, DATA, META
from heliocell.support.arrays import Samples
from heliocell.support.errors import InputError
from heliocell.support.writing import append_whole, open_new

_FRAMES_PER_HEADER = 100
_NPY_HEADER_BYTES = 128


class ChannelRecorder:
    """Appends whole frames. If the process is killed, a .npy file lacks at most the last 100."""

    def __init__(self, path: Path, shape: Shape, slot_ms: float) -> None:
        self._shape, self._count, self._is_npy = shape, 0, path.suffix == ".npy"
        frames = path if self._is_npy else path.with_suffix(DATA)
        beside = [] if self._is_npy else [path.with_suffix(META)]
        try:
            _clear_if_empty(frames, *beside)
            with ExitStack() as undo:
                for meta in beside:
                    text = json.dumps(_sigmf_meta(shape, slot_ms), indent=2)
                    open_new(meta, text.encode()).close()
                    undo.callback(meta.unlink)
                self._file = open_new(frames, self._npy_header() if self._is_npy else b"")
                undo.pop_all()
        except OSError as error:
            raise InputError(f"{error.filename}: {error.strerror}. Name a new file.") from None

    def add(self, frame: Samples) -> None:
        append_whole(self._file, frame.astype("<c8", copy=False).tobytes())
        self._count += 1
        if self._count % _FRAMES_PER_HEADER == 0:
            self._update_header()

    def close(self) -> None:
        with suppress(OSError), self._file:  # `add` has reported a full disk.
            self._update_header()

    def _update_header(self) -> None:
        if self._is_npy:
            self._file.seek(0)
            self._file.write(self._npy_header())

    def _npy_header(self) -> bytes:
        """NumPy pads its header, so that the first axis can grow in place."""
        header = {"descr": "<c8", "fortran_order": False, "shape": (self._count, *self._shape)}
        np.lib.format.write_array_header_1_0(packed := io.BytesIO(), header)
        return packed.getvalue()


def _clear_if_empty(frames: Path, *beside: Path) -> None:
    """A run that failed to start leaves a file with no frames, which must not block the next."""
    size = frames.stat().st_size if frames.is_file() else math.inf
    is_npy = frames.suffix == ".npy"
    is_bare_header = is_npy and size == _NPY_HEADER_BYTES and b"'shape': (0," in frames.read_bytes()
    if size == 0 or is_bare_header:
        for path in (frames, *beside):
            path.unlink(missing_ok=True)


def _sigmf_meta(shape: Shape, slot_ms: float) -> dict[str, Any]:
    return {
        "global": {
            "core:datatype": "cf32_le",
            "core:version": "1.2.5",
            "core:sample_rate": 1000 / slot_ms,
            "core:num_channels": math.prod(shape),
            "core:recorder": "heliocell",
            "core:description": "Channels [users][stations][antennas], with noise power 1",
            "core:extensions": [{"name": "heliocell", "version": "1.0.0", "optional": True}],
            "heliocell:format": CHANNEL_FORMAT,
            "heliocell:shape": shape,
        },
        "captures": [{"core:sample_start": 0}],
        "annotations": [],
    }
