"""The processes of a local run."""

import asyncio
import os
import signal
import sys
from asyncio.subprocess import DEVNULL, PIPE, Process
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from heliocell.scenario.schema import Scenario
from testbed import lifeline

_GRACE_S = 5.0
_LONGEST_LINE = 2**24


def daemon_commands(scenario: Scenario, file: Path) -> dict[str, list[str]]:
    """Arguments to `heliocell` for each daemon, by its label. The slowest to start come first."""
    return {
        "emulator": ["emulator", str(file)],
        "bsc": ["bsc", str(file)],
        **{f"cm {name}": ["cm", str(file), f"--cluster={name}"] for name in scenario.clusters},
        **{
            f"agent {station.name}": ["agent", str(file), f"--station={station.name}"]
            for station in scenario.stations
        },
    }


@dataclass(frozen=True)
class Child:
    label: str
    command: list[str]
    process: Process
    ended: "asyncio.Task[int]"

    def send(self, number: int) -> None:
        # Process.send_signal would reap the child behind asyncio's back.
        if self.process.returncode is None:
            with suppress(ProcessLookupError):
                os.kill(self.process.pid, number)


class Children:
    def __init__(self, on_log: Callable[[str, str], None]) -> None:
        """`on_log` gets a child's label and a line of its standard error."""
        self.all: list[Child] = []
        self.ended: list[tuple[str, int]] = []  # labels and exit statuses, in order
        self.environment: dict[str, str] = {}  # besides this process's own
        self._on_log = on_log

    async def start(self, label: str, module: str, *arguments: str, output: bool = False) -> Child:
        command = [sys.executable, "-P", "-m", module, *arguments]
        process = await asyncio.create_subprocess_exec(
            *command,
            stdin=PIPE,
            stdout=PIPE if output else DEVNULL,
            stderr=PIPE,
            limit=_LONGEST_LINE,
            env=os.environ | self.environment | {lifeline.VARIABLE: "1"},
            # So Ctrl-C reaches the launcher alone, which stops them in order. A session each would
            # do that too, but Linux then shares the CPU by session, and commands come later.
            process_group=0,
        )
        self.all.append(
            Child(label, command, process, asyncio.create_task(self._follow(label, process)))
        )
        return self.all[-1]

    async def stop(self) -> None:
        for signals in ((signal.SIGTERM, signal.SIGCONT), (signal.SIGKILL,)):
            for child in self.all:
                for number in signals:
                    child.send(number)
            if self.all:
                await asyncio.wait([child.ended for child in self.all], timeout=_GRACE_S)

    async def _follow(self, label: str, process: Process) -> int:
        assert process.stderr is not None
        async for line in process.stderr:
            self._on_log(label, line.decode(errors="replace").rstrip())
        self.ended.append((label, status := await process.wait()))
        return status
