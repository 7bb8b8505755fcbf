"""Turns a failed validation into one sentence that names the key and the remedy."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from heliocell.scenario.settings.base import KeyProblem
from heliocell.support.errors import InputError, suggest

Model = TypeVar("Model", bound=BaseModel)

_REMEDIES = {
    "int_type": "Use a whole number, without quotes",
    "float_type": "Use a number, without quotes",
    "finite_number": "Use a finite number",
    "string_type": "Use text in quotes",
    "bool_type": "Use true or false",
    "list_type": "Use a list: [a, b] for values, or a [[table]] for each entry",
    "model_type": "Use a table of keys",
    "dict_type": "Use a table of keys",
    "greater_than": "Use more than {gt:,.15g}",
    "greater_than_equal": "Use at least {ge:,.15g}",
    "less_than": "Use less than {lt:,.15g}",
    "less_than_equal": "Use at most {le:,.15g}",
    "literal_error": "Use {expected}",
    "too_short": "Give at least {min_length}",
    "too_long": "Give at most {max_length:,}",
    "string_too_short": "Give a value",
    "string_too_long": "Use at most {max_length} characters",
}


def validated(kind: type[Model], keys: dict[str, Any], source: str, folder: Path) -> Model:
    """Paths in `keys` are relative to `folder`."""
    try:
        return kind.model_validate(keys, context={"folder": folder})
    except ValidationError as error:
        key, message = _explain(error, kind)
        raise InputError(f"{source}: {key}: {message}") from None


def _explain(error: ValidationError, root: type[BaseModel]) -> tuple[str, str]:
    """The key at fault and what to do. A misspelt key goes first, as it often causes the rest."""
    problems = error.errors()
    first = next((each for each in problems if each["type"] == "extra_forbidden"), problems[0])
    path, context = first["loc"], first.get("ctx", {})
    if isinstance(cause := context.get("error"), KeyProblem):
        path = (*path, *cause.key)
    message = _describe(first, root)
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)
    return key.lstrip("."), message if message.endswith((".", "?")) else f"{message}."


def _describe(problem: ErrorDetails, root: type[BaseModel]) -> str:
    kind, context, value = problem["type"], problem.get("ctx", {}), problem["input"]
    if kind == "extra_forbidden":
        return f"unknown key. {_suggest_key(root, problem['loc'])}"
    if kind == "missing":
        return "is missing. Add it"
    if kind == "value_error":
        return str(context["error"])
    remedy = _REMEDIES[kind].format(**context) if kind in _REMEDIES else problem["msg"]
    if isinstance(value, list | dict):
        return f"is a {'list' if isinstance(value, list) else 'table'} of {len(value)}. {remedy}"
    return f"is {repr(value)[:60]}. {remedy}"


def _suggest_key(root: type[BaseModel], path: Sequence[str | int]) -> str:
    section, word = root, str(path[-1])
    for part in path[:-1]:
        if isinstance(part, str) and part in section.model_fields:
            section = _section_in(section.model_fields[part].annotation) or section
    homes = [
        f"[{name}]"
        for name, field in root.model_fields.items()
        if (home := _section_in(field.annotation)) and word in home.model_fields
    ]
    remedy = suggest(word, section.model_fields)
    if homes and not remedy.startswith("Did you mean"):
        return f"It belongs in {' or '.join(homes)}"
    return remedy


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)
