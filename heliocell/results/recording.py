"""A recorded run: a folder with the scenario, the facts of the run and a trace of every slot.

- `run.json` has `format` (2 under [site], and else 1), `scenario`, `seed`, `versions`, and `result`
  once the run has ended.
- `scenario.toml` is what ran, with its defaults and generated stations written out, and its live
  changes as `run.changes`. Stations, [mqtt] and [deployment] have only the keys that were given. It
  leaves out `channel.record_file`. A run that was steered and then stopped early has that length as
  `run.slots`.
- `inputs/` has copies of the files that it read, with a policy's `.py` file and any file beside it
  that the code names in quotes. Passwords, keys and inputs over 64 MB are not copied. The scenario
  points at those by relative paths, or by full ones if they share no folder.
- `changes.jsonl` has the changes, pauses and steps, with who made them and when.
- `q_factors/` has a `.npz` for each recorded user, with `format` (1), `user`, and the arrays of a
  `QHistory`.
- `checkpoints/` has what each station had learned, for `--start-from`.
"""

import json
import os
import platform
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import tomli_w

from heliocell.results.changes import list_changes, planned_change_keys
from heliocell.results.inputs import carry_inputs
from heliocell.results.parts import (
    FACTS,
    FILES,
    INPUTS,
    RECORDING_FORMAT,
    SCENARIO,
    TRACE,
    read_facts,
    refuse_to_overwrite,
)
from heliocell.results.result import Result
from heliocell.scenario.loading import read_toml, to_keys
from heliocell.scenario.paths import CHECKPOINTS
from heliocell.scenario.schema import Scenario
from heliocell.support.errors import InputError
from heliocell.support.writing import write_whole


@contextmanager
def recording(folder: Path | None, scenario: Scenario, with_tables: bool = True) -> Iterator[None]:
    """Begins a recording, if there is a folder for one. A folder that has one already is refused.

    If no slot is ever recorded, the recording is removed, so that the run can be tried again.
    """
    if folder is None:
        yield
        return
    refuse_to_overwrite([folder])
    parts = (*FILES, CHECKPOINTS) if with_tables else FILES
    if taken := [name for name in parts if os.path.lexists(folder / name)]:
        raise InputError(f"--out {folder}: already has {taken[0]!r}. Name a new folder.")
    new_parts = [folder / name for name in (*parts, INPUTS) if not os.path.lexists(folder / name)]
    new_folders = [each for each in (folder, *folder.parents) if not os.path.lexists(each)]
    try:
        _begin(folder, scenario)
        yield
    finally:
        if not _has_slots(folder):
            _remove(new_parts, new_folders)


def _has_slots(folder: Path) -> bool:
    with suppress(OSError), (folder / TRACE).open("rb") as trace:
        trace.readline()  # the titles
        return bool(trace.readline())
    return False


def _remove(parts: list[Path], folders: list[Path]) -> None:
    for part in parts:
        with suppress(OSError):
            shutil.rmtree(part) if part.is_dir() else part.unlink()
    for folder in folders:
        with suppress(OSError):  # One that holds anything else stays.
            folder.rmdir()


def _begin(folder: Path, scenario: Scenario) -> None:
    versions = {name: version(name) for name in ("heliocell", "numpy", "numba")}
    facts = {
        "format": RECORDING_FORMAT if scenario.site else 1,
        "scenario": scenario.source,
        "seed": scenario.run.seed,
        "versions": versions | {"python": platform.python_version()},
        "result": None,
    }
    keys = _resolved(scenario)
    carry_inputs(scenario, keys, folder)
    write_whole(folder / SCENARIO, tomli_w.dumps(keys).encode())
    write_whole(folder / FACTS, json.dumps(facts, indent=2).encode())
    list_changes(folder, planned_change_keys(scenario))


def finish_recording(folder: Path, result: Result) -> None:
    """Add the result to the facts, unless no slot was recorded. Raises `OSError`."""
    if not (folder / FACTS).exists():
        return
    facts = read_facts(folder) | {"result": result.to_json()}
    write_whole(folder / FACTS, json.dumps(facts, indent=2).encode())
    if result.changes and result.slots != result.planned_slots:  # Its end was its operator's too.
        amend_run_keys(folder, slots=result.slots, warmup=result.warmup)


def amend_run_keys(folder: Path, **keys: object) -> None:
    """Put what was decided during a run in its scenario, so that this repeats the run."""
    recorded = read_toml(folder / SCENARIO)
    recorded["run"] |= keys
    write_whole(folder / SCENARIO, tomli_w.dumps(recorded).encode())


def _resolved(scenario: Scenario) -> dict[str, Any]:
    """The model's defaults and generated stations written out, so that it never depends on them.

    Stations and links stay as they were given, because there a key means something by its absence:
    a battery's size is that of [site], a port follows `tls`, and `run` starts its own broker.
    """
    links = {"mqtt", "deployment"}
    keys = scenario.model_dump(exclude_none=True, exclude={"layout", "station", *links})
    keys |= {name: given for name, given in to_keys(scenario).items() if name in links}
    return keys | {"station": [to_keys(station) for station in scenario.stations]}
