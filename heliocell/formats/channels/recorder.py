"""Writes a run's channels, as SigMF or .npy."""

import errno
import json
import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from heliocell.formats.channels.axes import Shape
from heliocell.formats.channels.sigmf import CHANNEL_FORMAT, DATA, META
from heliocell.support.arrays import Samples
from heliocell.support.errors import InputError

_FLUSH_FRAMES = 100
_NPY_HEADER_BYTES = 128


class ChannelRecorder:
    """Appends frames. What was flushed can be read even if the process is then killed."""

    def __init__(self, path: Path, shape: Shape, slot_ms: float) -> None:
        self._shape, self._count, self._is_npy = shape, 0, path.suffix == ".npy"
        meta, data = path.with_suffix(META), path.with_suffix(DATA)
        try:
            _clear_if_empty(path) if self._is_npy else _clear_if_empty(data, meta)
            if meta.exists() and not self._is_npy:
                raise FileExistsError(errno.EEXIST, "File exists", str(meta))
            self._file = (path if self._is_npy else data).open("xb")
            if self._is_npy:
                self._write_npy_header()
            else:
                meta.write_text(json.dumps(_sigmf_meta(shape, slot_ms), indent=2))
        except OSError as error:
            raise InputError(f"{error.filename}: {error.strerror}. Name a new file.") from None

    def add(self, frame: Samples) -> None:
        self._file.write(frame.astype("<c8", copy=False).tobytes())
        self._count += 1
        if self._count % _FLUSH_FRAMES == 0:
            self._flush()

    def close(self) -> None:
        with suppress(OSError), self._file:  # `add` has reported a full disk.
            self._flush()

    def _flush(self) -> None:
        self._file.flush()
        if self._is_npy:
            self._write_npy_header()

    def _write_npy_header(self) -> None:
        """NumPy pads its header, so that the first axis can grow in place."""
        self._file.seek(0)
        header = {"descr": "<c8", "fortran_order": False, "shape": (self._count, *self._shape)}
        np.lib.format.write_array_header_1_0(self._file, header)
        self._file.seek(0, 2)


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
