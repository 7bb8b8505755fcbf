"""Channel recordings, as SigMF or .npy: a frame [users, stations, antennas] for each slot."""

import json
import math
import tarfile
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heliocell.support.arrays import Samples
from heliocell.support.errors import InputError
from heliocell.support.text import read_text

CHANNEL_FORMAT = 1

Shape = tuple[int, int, int]

_SIGMF_TYPES = {"cf32": ("f4", 1), "cf64": ("f8", 1), "ci16": ("i2", 2**15), "ci8": ("i1", 2**7)}
_FLUSH_FRAMES = 100


class ChannelReplay:
    """Reads a recording's frames from disk as they are needed. After the last comes the first."""

    def __init__(self, path: Path, shape: Shape) -> None:
        self._shape, self._scale = shape, 1
        try:
            parts = self._npy(path) if path.suffix.lower() == ".npy" else self._sigmf(path)
        except InputError:
            raise
        except OSError as error:
            raise InputError(
                f"{error.filename or path}: {error.strerror}. Check the path."
            ) from None
        except (
            ValueError,
            LookupError,
            TypeError,
            EOFError,
            RecursionError,
            tarfile.TarError,
        ) as error:
            raise InputError(f"{path}: is not a SigMF or .npy recording ({error!r}).") from None
        self._frames = parts
        self.count = len(parts)
        if not self.count:
            raise InputError(f"{path}: is shorter than one frame of {list(shape)} samples.")

    def frame(self, index: int) -> Samples:
        stored = self._frames[index % self.count]
        if stored.dtype.kind != "c":
            stored = (stored[..., 0] + 1j * stored[..., 1]) / self._scale
        with np.errstate(over="ignore"):
            return np.array(stored, np.complex64).reshape(self._shape)

    def _npy(self, path: Path) -> NDArray[Any]:
        frames: NDArray[Any] = np.load(path, mmap_mode="r", allow_pickle=False)
        if frames.dtype.kind != "c" or frames.shape[1:] not in (
            self._shape,
            (math.prod(self._shape),),
        ):
            raise InputError(
                f"{path}: holds {frames.dtype} {list(frames.shape)}. Save complex numbers as "
                f"[slots, users, stations, antennas], which here ends in {list(self._shape)}."
            )
        return frames

    def _sigmf(self, path: Path) -> NDArray[Any]:
        if path.suffix == ".sigmf":
            with tarfile.open(path, "r:") as archive:
                members = {Path(member.name).suffix: member for member in archive}
                meta = json.load(archive.extractfile(members[".sigmf-meta"]) or BytesIO())
            start, size = members[".sigmf-data"].offset_data, members[".sigmf-data"].size
        else:
            meta = json.loads(read_text(path.with_suffix(".sigmf-meta"), 64))
            path = path.with_suffix(".sigmf-data")
            start, size = 0, path.stat().st_size
        kind = self._check(path, meta["global"])
        skipped = [int(capture.get("core:header_bytes", 0)) for capture in meta["captures"]] or [0]
        if any(skipped[1:]):
            raise InputError(f"{path}: has headers between its captures. Save it without them.")
        size -= skipped[0] + int(meta["global"].get("core:trailing_bytes", 0))
        shape = (size // (2 * kind.itemsize * math.prod(self._shape)), *self._shape, 2)
        return (
            np.memmap(path, kind, "r", start + skipped[0], shape) if shape[0] > 0 else np.empty(0)
        )

    def _check(self, path: Path, facts: dict[str, Any]) -> np.dtype[Any]:
        name, _, order = str(facts["core:datatype"]).partition("_")
        if name not in _SIGMF_TYPES:
            raise InputError(f"{path}: has datatype {name}. Use {', '.join(_SIGMF_TYPES)}.")
        if facts.get("heliocell:format", 0) > CHANNEL_FORMAT:
            raise InputError(f"{path}: is from a newer heliocell. Upgrade to replay it.")
        shape, channels = (
            facts.get("heliocell:shape", self._shape),
            facts.get("core:num_channels", 1),
        )
        if tuple(shape) != self._shape or math.prod(self._shape) % max(channels, 1):
            raise InputError(
                f"{path}: has {channels} channels, but the scenario's users, stations and antennas "
                f"are {list(self._shape)}. Use the scenario that it was recorded with."
            )
        code, self._scale = _SIGMF_TYPES[name]
        return np.dtype((">" if order == "be" else "<") + code)


class ChannelRecorder:
    """Appends frames. What was flushed can be read even if the process is then killed."""

    def __init__(self, path: Path, shape: Shape, slot_ms: float) -> None:
        self._shape, self._count, self._is_npy = shape, 0, path.suffix == ".npy"
        meta, data = path.with_suffix(".sigmf-meta"), path.with_suffix(".sigmf-data")
        try:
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
