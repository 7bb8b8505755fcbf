"""The built-in scenarios, as text. The comment that begins each says what it is."""

from itertools import takewhile
from pathlib import Path

from heliocell.scenario.loading import built_in_names, load_scenario
from heliocell.scenario.sections import BUILT_IN_FOLDER
from heliocell.support.errors import find


def built_in_file(name: str) -> Path:
    find(name, built_in_names(), "built-in scenario")
    return BUILT_IN_FOLDER / f"{name}.toml"


def description_of(name: str) -> list[str]:
    lines = built_in_file(name).read_text(encoding="utf-8").splitlines()
    return [line.lstrip("# ") for line in takewhile(lambda line: line.startswith("#"), lines)]


def summary_of(name: str) -> dict[str, str | int]:
    scenario = load_scenario(built_in_file(name))
    return {
        "name": name,
        "stations": len(scenario.stations),
        "users": len(scenario.users),
        "description": description_of(name)[0],
    }
