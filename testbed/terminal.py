"""Progress and messages. They go to standard error, so that standard output holds only results."""

import math
import time
from contextlib import ExitStack
from types import TracebackType
from typing import Self

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    SpinnerColumn,
    TextColumn,
    TimeRemainingColumn,
)
from rich.table import Table

from heliocell.scenario.settings.control import ENDLESS_SLOTS
from testbed.compile_watch import telling_of_compiling

_FIRST_LINES_EVERY_S = 2.0
# Lines thin out as a run goes on: the wait for the next is this share of the time so far.
_THINNING = 0.1


def console(stderr: bool = False, wide: bool = False) -> Console:
    """A console that prints users' text as it is."""
    out = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if wide and not out.is_terminal:
        out.width = 400  # A file or a pipe has no edge to wrap at.
    return out


def print_table(titles: list[str], rows: list[list[str]]) -> None:
    table = Table(*titles, box=None, header_style="bold cyan", pad_edge=False)
    for row in rows:
        table.add_row(*row)
    console(wide=True).print(table)


class ProgressBar:
    """A bar on a terminal, and otherwise a line now and then, while there is progress to tell."""

    def __init__(self, unit: str, total: int) -> None:
        self._console = console(stderr=True)
        self._unit, self._total = unit, total
        self._bar = Progress(
            SpinnerColumn(),
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            MofNCompleteColumn(),
            TimeRemainingColumn(),
            console=self._console,
            transient=True,
            refresh_per_second=5,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("starting", total=total)
        self._began_at = self._next_line_at = time.monotonic()
        self._told: int | None = None
        self._shown = ExitStack()

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._shown.enter_context(self._bar)
        self._shown.enter_context(telling_of_compiling(self.say))
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()

    def close(self) -> None:
        self._shown.close()

    def update(self, done: int, total: int | None = None) -> None:
        self._total = total or self._total
        self._bar.update(self._task, completed=done, total=self._total, description=self._unit)
        if not self._console.is_terminal:
            self._tell(done)

    def _tell(self, done: int) -> None:
        now = time.monotonic()
        if done == self._told or now < self._next_line_at:
            return
        self._told = done
        if self._total >= ENDLESS_SLOTS:
            self._next_line_at = math.inf
            self.say("Running until it is stopped. `heliocell status` shows the slot.")
        else:
            self._next_line_at = now + max(_FIRST_LINES_EVERY_S, _THINNING * (now - self._began_at))
            self.say(f"{done:,} of {self._total:,} {self._unit}")

    def say(self, line: str) -> None:
        self._console.print(line, soft_wrap=True)


def money(amount: float) -> str:
    """A day's bill is small, and needs a third decimal."""
    return f"{amount:,.3f}" if abs(amount) < 10 else f"{amount:,.2f}"
