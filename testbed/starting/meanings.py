"""What each key of a scenario means, for editors and for the comments of a new scenario."""

import tomllib
from functools import cache
from pathlib import Path

from pydantic import BaseModel


@cache
def _meanings() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def meaning(section: type[BaseModel], key: str) -> str:
    return _meanings()[section.__name__][key]
