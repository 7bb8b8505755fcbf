from typing import TYPE_CHECKING, Annotated, Any

import typer

from testbed.cli import options

if TYPE_CHECKING:
    from heliocell.control.policies.base import Policy


def policies(
    policy: Annotated[
        str | None,
        typer.Argument(
            metavar="[POLICY]",
            help="Only this one. Name your own as FILE.py:Class or module:Class.",
            autocompletion=options.complete_policy,
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the built-in policies, or one of your own, with their parameters.

    With --json, each of `policies` has `name` and `parameters`.
    """
    from heliocell.control.policies.catalog import POLICIES, policy_class
    from testbed.terminal import print_table

    kinds = {policy: policy_class(options.load("lab4", None, policy))} if policy else POLICIES
    listed = {name: _parameters(kind) for name, kind in kinds.items()}
    if as_json:
        named = [{"name": name, "parameters": each} for name, each in listed.items()]
        options.print_json({"policies": named})
        return
    rows = []
    for name, parameters in listed.items():
        cells = [[_shown(value) for value in each.values()] for each in parameters]
        rows += [["" if n else name, *row] for n, row in enumerate(cells or [["none"]])]
    print_table(["Policy", "Key", "Default", "Allowed", "Meaning"], rows)
    print("\nSet one with --set KEY=VALUE, or vary it with `heliocell sweep --over KEY=VALUES`.")


def _parameters(kind: "type[Policy]") -> list[dict[str, Any]]:
    from heliocell.control.policies.parameters import parameters_of
    from heliocell.scenario.settings.control import Control
    from testbed.starting.meanings import meaning

    rules = Control.model_json_schema()["properties"] if kind.control_keys else {}
    of_control = [
        (f"control.{key}", rules[key].get("default"), _allowed(rules[key]), meaning(Control, key))
        for key in kind.control_keys
    ]
    own = [
        (f"policy.{name}", each.default, each.allowed, each.meaning)
        for name, each in parameters_of(kind).items()
    ]
    titles = "key", "default", "allowed", "meaning"
    return [dict(zip(titles, each, strict=True)) for each in (*own, *of_control)]


def _allowed(rule: dict[str, Any]) -> str:
    """From a number's JSON Schema."""
    rule = rule.get("anyOf", [rule])[0]
    words = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "up to"}
    return " ".join(["a number", *(f"{words[key]} {rule[key]:g}" for key in words if key in rule)])


def _shown(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else "-" if value is None else str(value)
