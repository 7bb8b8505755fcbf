"""Makes a recording travel: it holds copies of its input files, under relative paths."""

import os
import shutil
from itertools import count
from pathlib import Path
from typing import Any

from heliocell.formats.channels.sigmf import recording_files
from heliocell.results.parts import INPUTS
from heliocell.scenario.paths import Setting, checkpoint_folder, paths_in, policy_files
from heliocell.scenario.schema import Scenario
from heliocell.support.writing import draft_of

MAX_COPIED_MB = 64


def carry_inputs(scenario: Scenario, keys: dict[str, Any], recording: Path) -> None:
    """Copy the scenario's input files into the recording, and point its `keys` at the copies."""
    copier = _Copier(recording)
    keys["control"].pop("policy_folder", None)
    keys.get("channel", {}).pop("record_file", None)  # A second run could not write it again.
    for path in paths_in(keys):
        if path.key == "checkpoint.start_folder":
            tables = checkpoint_folder(Path(path.value))
            path.change(copier.place(tables, [tables]))
        else:
            path.change(copier.place(Path(path.value), _input_files(path)))
    if source := scenario.policy_file:
        class_name = scenario.control.policy.rpartition(":")[2]
        keys["control"]["policy"] = f"{copier.place(source, policy_files(source))}:{class_name}"


def _input_files(path: Setting) -> list[Path]:
    if path.key == "channel.file":
        return recording_files(Path(path.value))
    return [Path(path.value)] if path.is_input else []


class _Copier:
    def __init__(self, recording: Path) -> None:
        self._recording = recording
        self._places: dict[Path, str] = {}

    def place(self, named: Path, parts: list[Path]) -> str:
        """The path to write for `named`. Its `parts` are copied, unless they are too large."""
        files = [file for part in parts for file in _files_of(part)]
        if not files or sum(file.stat().st_size for file in files) > MAX_COPIED_MB * 2**20:
            return self._from_recording(named)
        if named not in self._places:
            folder = self._folder_free_of([part.name for part in parts])
            for file in files:
                with draft_of(self._recording / folder / file.relative_to(named.parent)) as copy:
                    shutil.copyfile(file, copy)
            self._places[named] = str(folder / named.name)
        return self._places[named]

    def _folder_free_of(self, names: list[str]) -> Path:
        """`inputs`, or a numbered folder in it where two inputs have one name."""
        folders = (Path(INPUTS, str(n)) if n > 1 else Path(INPUTS) for n in count(1))
        return next(
            folder
            for folder in folders
            if not any(os.path.lexists(self._recording / folder / name) for name in names)
        )

    def _from_recording(self, path: Path) -> str:
        """Relative, so that both can move together. A system's own file, as in /etc, stays put."""
        path, recording = path.parent.resolve() / path.name, self._recording.resolve()
        shares_a_folder = os.path.commonpath([path, recording]) != path.anchor
        return os.path.relpath(path, recording) if shares_a_folder else str(path)


def _files_of(part: Path) -> list[Path]:
    """A file itself, or the checkpoints in a folder."""
    return [part] if part.is_file() else sorted(part.glob("*.npz"))
