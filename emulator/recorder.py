"""Keeps a run's trace and its live changes in the folder of `--out`."""

import json
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from heliocell.model.world import World
from heliocell.results.parts import CHANGES, TRACE
from heliocell.results.trace import Trace
from heliocell.runtime.daemon import Daemon
from heliocell.support.writing import append_lines
from heliocell.wire.v1.changes_pb2 import Change


def change_keys(change: Change) -> dict[str, Any]:
    time = datetime.fromtimestamp(change.unix_ns / 1e9, UTC).isoformat(timespec="milliseconds")
    return {"slot": change.slot, "what": change.what, "by": change.by, "time": time}


def record(daemon: Daemon, world: World, folder: Path) -> Trace:
    def keep(changes: list[Change]) -> None:
        lines = "".join(json.dumps(change_keys(change)) + "\n" for change in changes)
        try:
            append_lines(folder / CHANGES, lines)
        except OSError as error:
            daemon.faults.note("recording_failed", error)

    trace = Trace(folder / TRACE, world, daemon.faults.note)
    daemon.on_exit.callback(trace.close)
    daemon.changes.listeners.append(keep)
    return trace
