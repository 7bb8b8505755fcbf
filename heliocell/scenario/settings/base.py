"""What all sections of a scenario share: strictness, common types and size limits."""

from pathlib import Path
from typing import Annotated
from unicodedata import category

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo

from heliocell.support.text import UNDECODABLE

MAX_STATIONS = 2_000
MAX_USERS = 20_000
MAX_USERS_PER_STATION = 64
MAX_ANTENNAS = 32
# A queue in the paper's model is at most as long as the first. Rates drain far longer ones.
USUAL_MOST_BUFFER, MAX_BUFFER = 1_000, 100_000
MAX_RATE = 1_000
MAX_TABLE_ENTRIES = 20_000_000
MAX_EXHAUSTIVE_STATIONS = 20


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )


class KeyProblem(ValueError):
    """Raised by a validator to blame a key below the section that it checks."""

    def __init__(self, key: str | tuple[str | int, ...], message: str) -> None:
        super().__init__(message)
        self.key = tuple(key.split(".")) if isinstance(key, str) else key


def _check_name(name: str) -> str:
    if UNDECODABLE in name:
        raise ValueError("has characters in an unknown encoding. Save the file as UTF-8")
    if not name.strip() or any(category(each) in ("Cc", "Cs", "Zl", "Zp") for each in name):
        raise ValueError(f"{name!r} is blank or has control characters. Use a printable name")
    return name


def resolve_path(path: str, info: ValidationInfo) -> str:
    """Paths are relative to the scenario file."""
    folder = (info.context or {}).get("folder", Path.cwd())
    return str((folder / Path(path).expanduser()).absolute())


Name = Annotated[str, Field(max_length=100), AfterValidator(_check_name)]
FilePath = Annotated[str, Field(min_length=1), AfterValidator(resolve_path)]
Probability = Annotated[float, Field(ge=0, le=1)]
Percent = Annotated[float, Field(ge=0, le=100)]
Price = Annotated[float, Field(ge=0, le=1e9)]
Rate = Annotated[float, Field(ge=0, le=MAX_RATE)]
DelayMs = Annotated[float, Field(gt=0, le=1e9)]
Threshold = Annotated[float, Field(ge=1e-6, le=1e9)]
BatteryUnits = Annotated[int, Field(ge=0, le=10**12)]
Position = Annotated[
    list[Annotated[float, Field(ge=-1e8, le=1e8)]], Field(min_length=2, max_length=2)
]
