"""Finds out which packages a user's own policy needs on an agent's host."""

import ast
import inspect
import multiprocessing
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import packages_distributions
from typing import NamedTuple

from heliocell.control.policies.catalog import policy_class
from heliocell.control.policies.user_code import is_ours
from heliocell.scenario.schema import Scenario
from testbed.deploy.locks import lock_name, locked_packages
from testbed.deploy.rehearsal import make_agent_parts


class PolicyNeeds(NamedTuple):
    """Both are names of modules."""

    beyond_light: str | None  # One that the full install has, and the light one lacks.
    beyond_full: list[str]  # Those that users must install themselves.


def policy_needs(scenario: Scenario) -> PolicyNeeds:
    kind = policy_class(scenario)
    if is_ours(kind):
        return PolicyNeeds(None, [])
    light, full = (_modules_in(locked_packages(install)) for install in ("light", "full"))
    imports = _import_statements(kind)
    used = {_top_module(each) for each in imports}
    if not scenario.policy_file:  # A file is carried to the hosts, and a module is not.
        used.add(re.split(r"[.:]", scenario.control.policy)[0])
    # A new process has yet to import anything that is to be hidden from it.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        missed = process.submit(_first_missed, scenario, imports, full - light).result()
    known = full | sys.stdlib_module_names | _modules_in({"heliocell"}) | {"heliocell"}
    return PolicyNeeds(missed, sorted(used - known))


def _modules_in(packages: set[str]) -> set[str]:
    return {
        module
        for module, owners in packages_distributions().items()
        if packages & set(map(lock_name, owners))
    }


def _import_statements(kind: type) -> list[ast.Import | ast.ImportFrom]:
    """All those of its file, since one in a function may run only after hours."""
    try:
        tree = ast.parse(inspect.getsource(sys.modules[kind.__module__]))
    except (OSError, TypeError):  # It is compiled, and has no source.
        return []
    statements: list[ast.Import | ast.ImportFrom] = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            statements += [ast.Import([name]) for name in node.names]
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            statements.append(node)
    return statements


def _top_module(statement: ast.Import | ast.ImportFrom) -> str:
    name = statement.names[0].name if isinstance(statement, ast.Import) else statement.module
    return str(name).partition(".")[0]


def _first_missed(
    scenario: Scenario, imports: list[ast.Import | ast.ImportFrom], hidden: set[str]
) -> str | None:
    """Run as an agent would start, without the `hidden` modules. Returns one that it misses."""
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]  # None bars an import.
    for statement in imports:
        try:
            exec(ast.unparse(statement), {})
        except Exception as error:  # Any other failure is the policy's own affair.
            if missed := _missed_in(error, hidden):
                return missed
    try:
        make_agent_parts(scenario)
    except Exception as error:
        if missed := _missed_in(error, hidden):
            return missed
        raise
    return None


def _missed_in(error: BaseException | None, hidden: set[str]) -> str | None:
    while error:
        name = (error.name or "").partition(".")[0] if isinstance(error, ImportError) else ""
        if name in hidden:
            return name
        error = error.__cause__ or error.__context__
    return None
