"""The errors that users are meant to read."""

from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches

# Reports a fault that stops nothing: its kind, and what happened.
Note = Callable[[str, object], None]


class InputError(ValueError):
    """Something that the user supplied cannot be used. The message says what to change."""


class NotFound(InputError):
    """A name that the scenario does not have."""


class PolicyError(InputError):
    """A user's own policy raised an exception, or returned what cannot be used."""


class RunError(RuntimeError):
    """A run or a link failed for a reason outside the scenario."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A remedy for a name that is not among `known`: the near matches, or else the choices."""
    choices = list(known)
    if near := get_close_matches(str(word), choices, n=3):
        return f"Did you mean {' or '.join(map(repr, near))}?"
    more = ", ..." if len(choices) > 20 else ""
    return f"Choose from: {', '.join(choices[:20])}{more}."


def find(name: str, names: Sequence[str], kind: str) -> int:
    if name not in names:
        raise NotFound(f"There is no {kind} {name!r}. {suggest(name, names)}")
    return names.index(name)
