"""Writes files so that a full disk leaves nothing half written. Each raises `OSError`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path


@contextmanager
def draft_of(path: Path, mode: int = 0o666) -> Iterator[Path]:
    """A file to write, which takes the place of `path` only if the block ends well."""
    if path.exists() and not path.is_file():  # A pipe or a device must not be replaced.
        yield path
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{os.urandom(6).hex()}.draft")
    try:
        draft.touch(mode, exist_ok=False)
        yield draft
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        if error.filename is None or str(draft) in (error.filename, error.filename2):
            error.filename = str(path)
        raise
    finally:
        with suppress(OSError):
            draft.unlink()


def write_whole(path: Path, data: bytes, mode: int = 0o666) -> None:
    with draft_of(path, mode) as draft:
        draft.write_bytes(data)


def open_new(path: Path, start: bytes) -> FileIO:
    """Raises `FileExistsError` if anything has that name, even a link that leads nowhere."""
    file = FileIO(path, "x")
    try:
        append_whole(file, start)
    except OSError:
        file.close()
        path.unlink()
        raise
    return file


def append_lines(path: Path, lines: str) -> None:
    """For a file that is seldom added to, and that need not exist yet."""
    if not path.exists():
        open_new(path, lines.encode()).close()
        return
    with FileIO(path, "a") as file:
        append_whole(file, lines.encode())


def append_whole(file: FileIO, data: bytes) -> None:
    """Adds all of `data` or none of it."""
    size = file.seek(0, os.SEEK_END)
    try:
        while data:
            data = data[file.write(data) :]
    except OSError as error:
        file.truncate(size)
        error.filename = str(file.name)
        raise
