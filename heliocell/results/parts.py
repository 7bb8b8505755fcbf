"""The files of a recording, and the rule that nothing else is written over them."""

import json
from collections.abc import Iterable, Sequence
from os.path import isfile, realpath
from pathlib import Path
from typing import Any

from heliocell.scenario.loading import to_keys
from heliocell.scenario.paths import CHECKPOINTS, paths_in
from heliocell.scenario.schema import Scenario
from heliocell.support.errors import InputError
from heliocell.support.text import read_text

# Format 2 only adds the site trace. A run without one is written as 1, which older releases open.
RECORDING_FORMAT = 2

SCENARIO, FACTS, TRACE, CHANGES = "scenario.toml", "run.json", "trace.csv", "changes.jsonl"
SITE_TRACE, INPUTS, Q_FACTORS = "site.csv", "inputs", "q_factors"
FILES = (FACTS, SCENARIO, TRACE, CHANGES, SITE_TRACE, Q_FACTORS)


def read_facts(folder: Path) -> dict[str, Any]:
    if not (folder / FACTS).is_file():
        raise InputError(
            f"{folder}: is not a recording, as it has no {FACTS}. Make one with --out."
        )
    try:
        facts: dict[str, Any] = json.loads(read_text(folder / FACTS, 64))
        is_newer = facts["format"] > RECORDING_FORMAT
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise InputError(f"{folder / FACTS}: is damaged ({error}).") from None
    if is_newer:
        raise InputError(f"{folder}: has format {facts['format']}. Upgrade heliocell to open it.")
    return facts


def _recording_that_owns(path: Path) -> Path | None:
    """The recording, if any, in which `path` or the place that it links to is one of the parts."""
    for name in (path, Path(realpath(path))):
        for part in (name, *name.parents):
            if part.name in (*FILES, INPUTS, CHECKPOINTS) and isfile(part.parent / FACTS):  # noqa: PTH113
                return part.parent
    return None


def refuse_to_overwrite(outputs: Iterable[Path], scenarios: Sequence[Scenario] = ()) -> None:
    """Raises `InputError` for a part of a recording, or a file that one of the scenarios reads."""
    named = {scenario.source for scenario in scenarios}
    named |= {path.value for scenario in scenarios for path in paths_in(to_keys(scenario))}
    inputs = set(map(realpath, named))
    for path in outputs:
        if owner := _recording_that_owns(path):
            raise InputError(f"{path}: belongs to the recording in {owner}. Name another place.")
        if realpath(path) in inputs:
            raise InputError(f"{path}: is one of this command's inputs. Name another place.")


def refuse_recorded_checkpoints(scenario: Scenario) -> None:
    """Agents save their tables in a recording that is being made, but not in a finished one."""
    folder = scenario.checkpoint.folder
    if folder and (owner := _recording_that_owns(Path(folder))) and read_facts(owner).get("result"):
        problem = f"belongs to the recording in {owner}. Make that checkpoint.start_folder."
        raise scenario.error("checkpoint.folder", problem)
