"""Follows this host's systemd units, and reads their journals."""

import subprocess
from typing import NamedTuple

# A unit counts as up once it has run for this long, under our eyes, without a restart.
STEADY_S = 5.0
_RESTARTS_OF_A_CRASH_LOOP = 2
_JOURNAL_LINES = 25


class Trouble(NamedTuple):
    words: str
    unit: str | None  # whose journal may have the cause, if that is on this host
    is_final: bool = False  # Waiting longer would not mend it.


class UnitWatch:
    def __init__(self, unit: str) -> None:
        self._unit = unit
        self._earlier_restarts = int(self._properties()["NRestarts"])
        self._first_seen_at: dict[str, float] = {}  # for each start of the unit

    def trouble(self, now: float) -> Trouble | None:
        unit, properties = self._unit, self._properties()
        if int(properties["NRestarts"]) - self._earlier_restarts >= _RESTARTS_OF_A_CRASH_LOOP:
            return Trouble(f"{unit} keeps crashing.", unit, is_final=True)
        if properties["ActiveState"] in ("failed", "inactive"):
            return Trouble(f"{unit} has stopped, and will not restart.", unit, is_final=True)
        if properties["ActiveState"] != "active":
            return Trouble(f"{unit} has not started.", unit)
        if now - self._first_seen_at.setdefault(properties["InvocationID"], now) < STEADY_S:
            return Trouble(f"{unit} has not stayed up for {STEADY_S:g} s.", unit)
        return None

    def _properties(self) -> dict[str, str]:
        names = "--property=ActiveState,NRestarts,InvocationID"
        lines = subprocess.check_output(["systemctl", "show", names, self._unit], text=True)
        return dict(line.split("=", 1) for line in lines.splitlines())


def journal_of(unit: str) -> str:
    subprocess.run(["journalctl", "--sync"], check=False)
    command = ["journalctl", "--no-pager", "--quiet", f"--lines={_JOURNAL_LINES}", f"--unit={unit}"]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, errors="replace").stdout
