"""A change, to and from its message."""

from typing import Any

from heliocell.scenario.settings.changes import TimedChange
from heliocell.wire.v1.changes_pb2 import ChangeRequest


def read_change(request: ChangeRequest, slot: int) -> TimedChange:
    """It has yet to be checked."""
    given: dict[str, Any] = {
        field.name: list(value) if field.name == "addresses" else value
        for field, value in request.ListFields()
        if field.name in TimedChange.model_fields
    }
    given["slot"] = slot
    return TimedChange.model_construct(**given)


def write_change(change: TimedChange) -> ChangeRequest:
    return ChangeRequest(**change.model_dump(exclude_none=True, exclude={"slot"}))
