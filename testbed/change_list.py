"""Tells the changes of policy, price or faults from those that decide nothing."""

import re
from typing import Any

_DECIDES_NOTHING = re.compile(r"pause|resume|step \d+|record .*")


def changes_of_settings(changes: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """In the order in which they came into force."""
    of_settings = [each for each in changes if not _DECIDES_NOTHING.fullmatch(each["what"])]
    return sorted(of_settings, key=lambda change: change["slot"])
