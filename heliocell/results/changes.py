"""A run's changes, as its result lists them and as its recording keeps them."""

import json
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from heliocell.results.parts import CHANGES
from heliocell.scenario.changes import in_words, planned_changes
from heliocell.scenario.schema import Scenario
from heliocell.support.writing import append_lines

# Who made the changes of `run.changes`.
BY_SCENARIO = "scenario"


def change_keys(slot: int, what: str, by: str, unix_ns: int = 0) -> dict[str, Any]:
    time = datetime.fromtimestamp(unix_ns / 1e9, UTC).isoformat(timespec="milliseconds")
    return {"slot": slot, "what": what, "by": by, "time": None if by == BY_SCENARIO else time}


def planned_change_keys(scenario: Scenario) -> list[dict[str, Any]]:
    changes = planned_changes(scenario)
    return [change_keys(change.slot, in_words(change), BY_SCENARIO) for change in changes]


def list_changes(recording: Path, changes: Sequence[dict[str, Any]]) -> None:
    """Raises `OSError`."""
    if changes:
        append_lines(recording / CHANGES, "".join(json.dumps(each) + "\n" for each in changes))
