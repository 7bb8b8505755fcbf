"""Keeps what was parsed from a file, so that a command and its workers parse it only once."""

import hashlib
import logging
import os
import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from heliocell.support.errors import InputError
from heliocell.support.writing import draft_of

# How each file was read, at INFO; and what is doubtful in it, at WARNING.
log = logging.getLogger("heliocell.files")
progress_log = log.getChild("progress")

_SHARED_FOLDER = "HELIOCELL_PARSED_FILES"
# Stations may each have a file of their own. A sweep over many must not keep them all.
_MOST_KEPT = 32
# A longer file is known by its size and time, and by this much of its start.
_HASHED_BYTES = 2**20
_kept: dict[str, Any] = {}  # with the latest in use last

Parsed = TypeVar("Parsed")


def parse_once(kind: str, path: Path, options: object, parse: Callable[[], Parsed]) -> Parsed:
    """What `parse` returns, which must depend on the file and on `options` alone."""
    try:
        return _parse_or_recall(kind, path, options, parse)
    except ModuleNotFoundError as error:
        raise InputError(f"{path}: {needs_full_install(str(error.name))}") from None


def needs_full_install(package: str) -> str:
    """`doctor` says this of one file on an agent's host, and goes on to check the devices."""
    return f"reading it needs {package}, which is not installed. Use a full install of heliocell."


def _parse_or_recall(kind: str, path: Path, options: object, parse: Callable[[], Parsed]) -> Parsed:
    if (name := _fingerprint(path, (kind, options))) is None:
        return parse()  # It will name what is wrong with the path.
    try:
        parsed: Parsed = _kept.pop(name) if name in _kept else _from_shared_folder(name, parse)
    except MemoryError:
        raise InputError(f"{path}: does not fit in memory. Use a smaller file.") from None
    _kept[name] = parsed
    if len(_kept) > _MOST_KEPT:
        del _kept[next(iter(_kept))]
    return parsed


@contextmanager
def environment_for_children() -> Iterator[dict[str, str]]:
    """Meanwhile, processes that are started with these variables take over what this one parsed."""
    with tempfile.TemporaryDirectory(prefix="heliocell-") as folder:
        for name, parsed in _kept.items():
            _share(Path(folder, name), parsed)
        yield {_SHARED_FOLDER: folder}


@contextmanager
def shared_with_children() -> Iterator[None]:
    """The same for every process that this one starts, and for what it parses meanwhile."""
    with environment_for_children() as variables:
        os.environ.update(variables)
        try:
            yield
        finally:
            del os.environ[_SHARED_FOLDER]


def leave_the_log_to_the_parent() -> None:
    """For a process that was started under `shared_with_children`, which has said it all."""
    if _SHARED_FOLDER in os.environ:
        log.setLevel(logging.ERROR)


def _fingerprint(path: Path, options: object) -> str | None:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                digest, status = hashlib.sha1(file.read(_HASHED_BYTES)), os.fstat(file.fileno())
            version = (status.st_size, status.st_ctime_ns) if status.st_size > _HASHED_BYTES else ()
            digest.update(repr((str(path), version, options)).encode())
            return digest.hexdigest()
    return None


def _from_shared_folder(name: str, parse: Callable[[], Parsed]) -> Parsed:
    if _SHARED_FOLDER not in os.environ:
        return parse()
    kept = Path(os.environ[_SHARED_FOLDER]) / name
    with suppress(OSError), kept.open("rb") as file:
        earlier: Parsed = pickle.load(file)
        return earlier
    parsed = parse()
    _share(kept, parsed)
    return parsed


def _share(path: Path, parsed: object) -> None:
    """With a full disk, each process parses for itself."""
    with suppress(OSError), draft_of(path) as draft, draft.open("wb") as output:
        pickle.dump(parsed, output, protocol=5)
