"""The flag `--delay-ms`, which `compare` and `solve` share."""

from typing import Annotated

import typer

from heliocell.support.errors import InputError

_LEAST_MS, _MOST_MS = 0.01, 1e9

DelayLimits = Annotated[
    list[str] | None,
    typer.Option(
        "--delay-ms", metavar="MS", help="A limit on the mean delay. Repeat it, or use commas."
    ),
]


def parse_limits_ms(flags: list[str] | None) -> list[float]:
    """In the order given, each once."""
    parts = [part for flag in flags or [] for part in flag.split(",")]
    return list(dict.fromkeys(map(_limit_ms, parts)))


def _limit_ms(text: str) -> float:
    try:
        if _LEAST_MS <= float(text) <= _MOST_MS:
            return float(text)
    except ValueError:
        pass
    raise InputError(
        f"--delay-ms: {text!r} is not a number from {_LEAST_MS:g} to {_MOST_MS:,.0f}. "
        "Write 10, or 5,10,20."
    )
