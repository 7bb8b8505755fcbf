"""Reads one number from text."""

import math
import re

# What a cell says when it has no reading, in lower case.
MISSING = {
    "",
    "-",
    "--",
    "---",
    "nan",
    "na",
    "n/a",
    "n/e",
    "#n/a",
    "null",
    "none",
    "unavailable",
    "unknown",
}

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def parse_number(cell: str) -> float | None:
    """The cell's value, with a point or a comma as decimal mark, or None if it is no number."""
    plain = cell.replace("\N{MINUS SIGN}", "-").replace(",", ".")
    if _NUMBER.fullmatch(plain) and math.isfinite(value := float(plain)):
        return value
    return None
