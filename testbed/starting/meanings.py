"""What each key of a scenario means, for the reference, editors and a new scenario's comments."""

import tomllib
from functools import cache
from pathlib import Path

from pydantic import BaseModel


@cache
def _meanings() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def meaning(section: type[BaseModel], key: str) -> str:
    return _meanings()[section.__name__][key].replace("\n", " ")


def short_meaning(section: type[BaseModel], key: str) -> str:
    return _meanings()[section.__name__][key].partition("\n")[0]
