"""A policy's parameters: how it declares them, and how [policy] is checked against that."""

import inspect
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, Generic, Literal, TypeVar

from pydantic import Field, create_model

from heliocell.scenario.key_errors import validated
from heliocell.scenario.settings.base import Section
from heliocell.support.errors import InputError, suggest

Kind = TypeVar("Kind", bool, int, float, str)


@dataclass(frozen=True)
class Parameter(Generic[Kind]):
    """An attribute of a policy that the scenario key `policy.NAME` sets.

    It has the type of its default, so write 6.0 for a number that need not be whole.
    """

    default: Kind
    meaning: str = ""
    _: KW_ONLY
    at_least: float | None = None
    at_most: float | None = None
    choices: Sequence[Kind] | None = None

    def __post_init__(self) -> None:
        if type(self.default) not in (bool, int, float, str):
            raise TypeError(f"a Parameter is a bool, int, float or str, not {self.default!r}")
        checked_values({"default": self}, {"default": self.default}, "Parameter")

    def __get__(self, policy: object, owner: type | None = None) -> Kind:
        """A value that the scenario gives is the policy's own attribute, which goes first."""
        return self.default

    @property
    def allowed(self) -> str:
        """In words."""
        if self.choices:
            return ", ".join(map(str, self.choices))
        kinds = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
        least = "" if self.at_least is None else f" from {self.at_least:g}"
        most = "" if self.at_most is None else f" up to {self.at_most:g}"
        return kinds[type(self.default)] + least + most


def parameters_of(kind: type) -> dict[str, Parameter[Any]]:
    """Those that it inherits too."""
    return dict(inspect.getmembers_static(kind, lambda member: isinstance(member, Parameter)))


def checked_values(
    declared: dict[str, Parameter[Any]], given: dict[str, Any], source: str
) -> dict[str, Any]:
    """Raises `InputError` in the words that any other key would get."""
    for key in given.keys() - declared.keys():
        remedy = suggest(key, declared) if declared else "The policy declares no parameters."
        raise InputError(f"{source}: policy.{key}: unknown key. {remedy}")
    fields: dict[str, Any] = {
        f"field_{n}": (  # The user's names are aliases, so that none can clash with pydantic's.
            Literal[tuple(each.choices)] if each.choices else type(each.default),
            Field(each.default, alias=name, ge=each.at_least, le=each.at_most),
        )
        for n, (name, each) in enumerate(declared.items())
    }
    section = create_model("Parameters", __base__=Section, **fields)
    whole = create_model("Keys", __base__=Section, policy=(section, ...))
    keys = validated(whole, {"policy": given}, source, Path.cwd())
    values: dict[str, Any] = keys.model_dump(by_alias=True, exclude_unset=True)["policy"]
    return values
