"""Tells the live changes of policy or price from those that only moved the clock."""

import re
from typing import Any

_CLOCK_CHANGE = re.compile(r"pause|resume|step \d+")


def changes_of_settings(changes: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """In the order in which they came into force."""
    of_settings = [each for each in changes if not _CLOCK_CHANGE.fullmatch(each["what"])]
    return sorted(of_settings, key=lambda change: change["slot"])
