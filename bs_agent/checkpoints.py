"""Saves what an agent has learned, away from the control loop, and loads it again."""

import asyncio
import threading
from itertools import count
from pathlib import Path

from heliocell.control.station.checkpoint import Checkpoint, UnusableCheckpoint, restore
from heliocell.runtime.daemon import Daemon
from heliocell.runtime.logs import log


class CheckpointKeeper:
    def __init__(self, daemon: Daemon) -> None:
        settings = daemon.scenario.checkpoint
        self._daemon = daemon
        self._kept: list[Checkpoint] = []
        self._folder = Path(settings.folder) if settings.folder else None
        self._spared: set[Path] = set()
        self._writing = threading.Lock()
        if self._folder:
            daemon.jobs.append(self._keep_saving)
            daemon.on_exit.callback(self._save_at_exit)

    def keep(self, own: Checkpoint) -> bool:
        """Load these live tables if they have a file, and save them from now on.

        Returns whether they were loaded. A file that cannot be used is set aside.
        """
        if self._folder is None or not own.tables:
            return False
        self._kept.append(own)
        path = own.path(self._folder)
        try:
            if not path.exists():
                return False
            restore(own, path)
        except (UnusableCheckpoint, OSError) as error:
            self._daemon.faults.note("checkpoint_set_aside", f"{self._set_aside(path)}: {error}")
            return False
        log.info("resumed from %s", path)
        return True

    def _set_aside(self, path: Path) -> str:
        try:
            names = (path.with_name(f"{path.name}.rejected-{n}") for n in count(1))
            return f"{path.name} is kept as {path.rename(next(n for n in names if not n.exists()))}"
        except OSError:
            self._spared.add(path)
            return f"{path} cannot be moved, so none is saved in its place"

    async def _keep_saving(self) -> None:
        saved_after = 0
        while True:
            await asyncio.sleep(self._daemon.scenario.checkpoint.interval_s)
            if saved_after != self._daemon.slots_done:
                saved_after = self._daemon.slots_done
                self._report(
                    await asyncio.to_thread(self._write, [each.copy() for each in self._kept])
                )

    def _save_at_exit(self) -> None:
        if self._daemon.slots_done:
            self._report(self._write(self._kept))

    def _write(self, checkpoints: list[Checkpoint]) -> OSError | None:
        assert self._folder is not None
        try:
            with self._writing:
                for each in checkpoints:
                    if each.path(self._folder) not in self._spared:
                        each.save(self._folder)
        except OSError as error:
            return error
        return None

    def _report(self, error: OSError | None) -> None:
        if error:
            self._daemon.faults.note("checkpoint_failed", f"{self._folder}: {error.strerror}")
