"""Finds the keys of a scenario that name files."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from heliocell.scenario.settings.grid import is_calendar_file
from heliocell.scenario.settings.physics import BUILT_IN_SUN

# The folder of checkpoints within a recording.
CHECKPOINTS = "checkpoints"

# Agents read the files of these keys too.
GRID_FILE_NAMES = ("price_per_kwh", "outages", "unplanned")

_PATH_NAMES = ("trace", "file", "folder", "keys", "price_per_kwh")
# The other keys that name a path are for secrets, or for what a run writes.
_INPUT_NAMES = ("sun", "trace", "file", "forecast", *GRID_FILE_NAMES)
# The keys of these tables are the names of clusters and stations.
_TABLES_BY_NAME = ("deployment.cm", "deployment.agent")


class Setting(NamedTuple):
    """One value of a scenario: `table[name]`. `key` is its name for `--set`."""

    key: str
    table: dict[str, Any]
    name: str
    place: int | None = None  # in a list of values

    @property
    def value(self) -> Any:
        return self.table[self.name] if self.place is None else self.table[self.name][self.place]

    def change(self, value: str) -> None:
        if self.place is None:
            self.table[self.name] = value
        else:
            self.table[self.name][self.place] = value

    @property
    def is_input(self) -> bool:
        return self.name in _INPUT_NAMES

    @property
    def is_path(self) -> bool:
        if not (isinstance(self.value, str | os.PathLike) and os.fspath(self.value)):
            return False
        last = self.name.rpartition(".")[2]
        if last == "sun":
            return self.value not in BUILT_IN_SUN
        if last in ("outages", "unplanned"):
            return is_calendar_file(os.fspath(self.value))
        if last == "forecast":
            return str(self.value).lower().endswith(".json")
        is_named_by_user = self.key.startswith(_TABLES_BY_NAME)
        return not is_named_by_user and (last in _PATH_NAMES or last.endswith(("_file", "_folder")))


def settings_in(table: dict[str, Any], prefix: str = "") -> Iterator[Setting]:
    """Every value below a table. An entry of a list of tables goes by its name."""
    for name, value in table.items():
        key = f"{prefix}{name}"
        if isinstance(value, dict):
            yield from settings_in(value, f"{key}.")
        elif isinstance(value, list):
            for place, entry in enumerate(value):
                if isinstance(entry, dict):
                    yield from settings_in(entry, f"{key}.{entry.get('name')}.")
                else:
                    yield Setting(key, table, name, place)
        else:
            yield Setting(key, table, name)


def paths_in(table: dict[str, Any]) -> list[Setting]:
    return [setting for setting in settings_in(table) if setting.is_path]


def checkpoint_folder(start_folder: Path) -> Path:
    """`checkpoint.start_folder` names a folder of checkpoints, or a whole recording."""
    inner = start_folder / CHECKPOINTS
    return inner if inner.is_dir() else start_folder


def policy_files(source: Path) -> list[Path]:
    """A policy's source file, and the files beside it that it names in quotes, such as weights."""
    text = source.read_text(errors="replace")

    def is_named(path: Path) -> bool:
        return path != source and any(f"{mark}{path.name}{mark}" in text for mark in "\"'")

    return [source, *filter(Path.is_file, filter(is_named, sorted(source.parent.iterdir())))]
