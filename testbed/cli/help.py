"""The list of commands in `--help`."""

from collections import defaultdict
from typing import Any

from typer.core import TyperGroup


class CommandsByTask(TyperGroup):
    """Typer's plain help has one list, with each line cut short. Its other help is slow to load."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        rows_by_task = defaultdict(list)
        width = max(map(len, self.commands))
        for name, command in self.commands.items():
            task = getattr(command, "rich_help_panel", None) or "Commands"
            summary = (command.help or "").partition("\n")[0]
            rows_by_task[task].append((name.ljust(width), summary))
        for task, rows in rows_by_task.items():
            with formatter.section(task):
                formatter.write_dl(rows)
