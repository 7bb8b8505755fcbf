"""Fails if a lock that hosts install has drifted from requirements.lock, or from its list."""

import sys
import tomllib
from collections.abc import Iterable, Iterator
from importlib.metadata import requires
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parent.parent
LOCKS = ROOT / "deploy/locks"


def read(path: Path) -> list[Requirement]:
    lines = path.read_text().splitlines()
    return [Requirement(line) for line in lines if line and not line.startswith("#")]


def applies(requirement: Requirement, extras: Iterable[str] = ()) -> bool:
    marker = requirement.marker
    return not marker or any(marker.evaluate({"extra": extra}) for extra in ("", *extras))


def with_dependencies(wanted: list[Requirement]) -> set[str]:
    """By the metadata of what is installed, which is requirements.lock."""
    seen, waiting = set(), list(filter(applies, wanted))
    while waiting:
        if (each := waiting.pop()) not in seen:
            seen.add(each)
            further = map(Requirement, requires(each.name) or [])
            waiting += [other for other in further if applies(other, each.extras)]
    return {canonicalize_name(each.name) for each in seen}


def drift(lock: str, wanted: list[Requirement]) -> Iterator[str]:
    pins, tested = read(LOCKS / lock), read(ROOT / "requirements.lock")
    tested_versions = {(each.name, each.specifier) for each in tested}
    tested_here = {each.name: each.specifier for each in filter(applies, tested)}
    for pin in pins:
        is_other_here = applies(pin) and tested_here.get(pin.name) != pin.specifier
        if (pin.name, pin.specifier) not in tested_versions or is_other_here:
            yield f"{lock} has {pin}, and requirements.lock does not."
    pinned, needed = {pin.name for pin in filter(applies, pins)}, with_dependencies(wanted)
    yield from (f"{lock} lacks {name}." for name in sorted(needed - pinned))
    yield from (f"{lock} has {name}, which nothing needs." for name in sorted(pinned - needed))


if __name__ == "__main__":
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    problems = [
        *drift("full.lock", [Requirement(line) for line in project["dependencies"]]),
        *drift("light.lock", read(LOCKS / "light.in")),
    ]
    sys.exit("\n".join([*problems, "Run `make lock`."]) if problems else 0)
