"""Keeps a run's trace and its live changes in the folder of `--out`."""

from pathlib import Path
from typing import Any

from heliocell.model.world import World
from heliocell.results.changes import change_keys, list_changes
from heliocell.results.parts import TRACE
from heliocell.results.recording import amend_run_keys
from heliocell.results.trace import Trace
from heliocell.runtime.daemon import Daemon
from heliocell.wire.v1.changes_pb2 import Change


def keys_of(change: Change) -> dict[str, Any]:
    return change_keys(change.slot, change.what, change.by, change.unix_ns)


def record(daemon: Daemon, world: World, folder: Path) -> Trace:
    def keep(fresh: list[Change]) -> None:
        try:
            list_changes(folder, list(map(keys_of, fresh)))
            if any(change.HasField("request") for change in fresh):
                timetable = daemon.changes.timetable(daemon.run)
                keys = [change.model_dump(exclude_none=True) for change in timetable]
                amend_run_keys(folder, changes=keys)
        except OSError as error:
            daemon.faults.note("recording_failed", error)

    trace = Trace(folder / TRACE, world, daemon.faults.note)
    daemon.on_exit.callback(trace.close)
    daemon.changes.listeners.append(keep)
    return trace
