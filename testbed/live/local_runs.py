"""Lets commands find the daemons on this host without `--at`.

Each daemon keeps a lock on a small file while it lives, so a file without a lock is a leftover.
"""

import fcntl
import json
import os
from contextlib import suppress
from pathlib import Path

from heliocell.runtime.daemon import Daemon
from heliocell.support.writing import draft_of


def _folder() -> Path:
    home = os.environ.get("XDG_RUNTIME_DIR") or Path("~/.cache").expanduser()
    return Path(home) / "heliocell" / "live"


def advertise(daemon: Daemon) -> None:
    entry = {"bsc": daemon.roster.bsc.address, "address": daemon.me.address}
    with suppress(OSError):  # `--at` still works.
        with draft_of(path := _folder() / f"{os.getpid()}.json") as draft:
            draft.write_text(json.dumps(entry))
            fcntl.flock(daemon.on_exit.enter_context(draft.open("r+")), fcntl.LOCK_EX)
        daemon.on_exit.callback(path.unlink, missing_ok=True)


def local_runs() -> dict[str, list[str]]:
    """The addresses of this host's live daemons, by their BSC's address."""
    runs: dict[str, list[str]] = {}
    for path in sorted(_folder().glob("*.json")):
        with suppress(OSError, ValueError), path.open() as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                path.unlink()
            except BlockingIOError:
                entry = json.load(file)
                runs.setdefault(entry["bsc"], []).append(entry["address"])
    return runs
