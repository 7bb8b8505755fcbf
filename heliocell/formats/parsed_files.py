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
_newest: dict[str, tuple[str, Any]] = {}  # for each kind of file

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
    if (name := _fingerprint(path, options)) is None:
        return parse()  # It will name what is wrong with the path.
    if _newest.get(kind, ("",))[0] != name:
        _newest.pop(kind, None)
        try:
            _newest[kind] = name, _from_shared_folder(name, parse)
        except MemoryError:
            raise InputError(f"{path}: does not fit in memory. Use a smaller file.") from None
    parsed: Parsed = _newest[kind][1]
    return parsed


@contextmanager
def shared_with_children() -> Iterator[None]:
    """Meanwhile, processes that this one starts take over what it has parsed."""
    with tempfile.TemporaryDirectory(prefix="heliocell-") as folder:
        os.environ[_SHARED_FOLDER] = folder
        _newest.clear()  # What was parsed before is not in the folder.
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
                digest = hashlib.file_digest(file, "sha1")
            digest.update(repr((str(path), options)).encode())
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
    # With a full disk, each process parses for itself.
    with suppress(OSError), draft_of(kept) as draft, draft.open("wb") as output:
        pickle.dump(parsed, output, protocol=5)
    return parsed
