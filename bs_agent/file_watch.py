"""Notices when files change, such as a forecast or tomorrow's prices."""

import asyncio
from collections.abc import AsyncIterator
from pathlib import Path

_POLL_S = 1.0


class FileWatch:
    """Make it before the files are first read, so that no change is missed."""

    def __init__(self, paths: list[Path]) -> None:
        self._paths = paths
        self._read = self._versions()

    async def changes(self) -> AsyncIterator[None]:
        """A file counts as changed once it has stood still, as it may be written in parts."""
        seen = self._read
        while True:
            await asyncio.sleep(_POLL_S)
            before, seen = seen, self._versions()
            if before == seen != self._read:
                self._read = seen
                yield

    def _versions(self) -> list[tuple[int, int] | None]:
        return list(map(_version, self._paths))


def _version(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
