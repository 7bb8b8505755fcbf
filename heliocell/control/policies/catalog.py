"""The built-in policies, and the way to name one of your own."""

import copy
import importlib
import importlib.util
import inspect
import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from heliocell.control.policies.base import Policy
from heliocell.control.policies.baselines import Baseline1, Baseline2
from heliocell.control.policies.cell import Cell, waiting_by
from heliocell.control.policies.checked import CheckedPolicy
from heliocell.control.policies.maxweight import MaxWeight
from heliocell.control.policies.paper import Paper
from heliocell.control.policies.parameters import checked_values, parameters_of
from heliocell.control.policies.user_code import describe_failure, is_ours
from heliocell.control.station.assembly import WAITING_RULES
from heliocell.model.network import Network
from heliocell.scenario.schema import Scenario
from heliocell.support.errors import InputError, PolicyError, suggest
from heliocell.support.text import read_text

BUILT_IN: dict[str, type[Policy]] = {
    "paper": Paper,
    "baseline1": Baseline1,
    "baseline2": Baseline2,
    "maxweight": MaxWeight,
    "cell": Cell,
}
RIVALS = {name: waiting_by(rule) for name, rule in WAITING_RULES.items()}
POLICIES = BUILT_IN | RIVALS
# Solved ahead with knowledge that no tier has, so `heliocell.analysis` supplies it.
OPTIMAL = "optimal"

_KEY = "control.policy"


def load_policy(scenario: Scenario, policy: Policy | None = None) -> tuple[Policy, Network]:
    """The scenario's policy, unless one is given, and the network as that policy sees it."""
    name = scenario.control.policy
    for index, change in enumerate(scenario.run.changes or []):
        if change.policy and (objection := objection_to_switch(change.policy)):
            raise scenario.error(f"run.changes[{index}].policy", objection)
    if policy is None:
        policy = _make(policy_class(scenario), scenario)
    elif values := parameter_values(type(policy), scenario):
        policy = copy.copy(policy)
        vars(policy).update(values)
    if not is_ours(type(policy)):
        policy = CheckedPolicy(policy, name)
    if scenario.control.loop == "station" and (policy.has_own_upper_tiers or name == OPTIMAL):
        raise scenario.error(
            "control.loop",
            f"the station loop runs only a policy's agent part, and {name} has a BSC or CM part "
            'of its own. Use "cluster".',
        )
    if scenario.control.loop == "station" and (scenario.radio.beams or policy.beams) == "joint":
        raise scenario.error("control.loop", 'joint beams are made by a CM. Use "cluster".')
    return policy, Network.from_scenario(scenario, policy.beams)


def policy_name(policy: str | Policy | None) -> str | None:
    """The `control.policy` that a `policy` argument stands for, if it is given."""
    if isinstance(policy, Policy):
        return f"{type(policy).__module__}:{type(policy).__name__}"
    return policy or None


def objection_to_switch(name: str) -> str | None:
    """Why a run cannot change to this policy on its way, if it cannot."""
    if name in POLICIES:
        return None
    return f"{name!r} is no built-in policy. {suggest(name, POLICIES)}"


def parameter_values(kind: type[Policy], scenario: Scenario) -> dict[str, Any]:
    """The keys of [policy]. Raises `InputError` unless this policy declares and allows them."""
    given = scenario.policy or {}
    for key in given.keys() & kind.control_keys:
        raise scenario.error(f"policy.{key}", f"belongs in [control]. Write control.{key}.")
    return checked_values(parameters_of(kind), given, scenario.source) if given else {}


def _make(kind: type[Policy], scenario: Scenario) -> Policy:
    values = parameter_values(kind, scenario)
    try:
        policy = kind.__new__(kind)
        vars(policy).update(values)  # First, as its `__init__` may read them.
        kind.__init__(policy)
    except Exception as error:
        name = scenario.control.policy
        raise PolicyError(f"policy {name}: making it raised {describe_failure(error)}.") from error
    return policy


def policy_class(scenario: Scenario) -> type[Policy]:
    name = scenario.control.policy
    if name in POLICIES:
        return POLICIES[name]
    if name == OPTIMAL:
        raise scenario.error(_KEY, "'optimal' runs in one process only. Use `heliocell simulate`.")
    home, _, attribute = name.rpartition(":")
    if name.endswith(".py"):
        raise scenario.error(_KEY, f"needs a class too. Write {name}:{_first_policy_in(name)}")
    if not home:
        remedy = suggest(name, [*POLICIES, OPTIMAL])
        raise scenario.error(_KEY, f"{name!r} is unknown. {remedy} Name your own as FILE.py:Class.")
    if (file := scenario.policy_file) and not os.path.isfile(file):  # noqa: PTH113
        raise scenario.error(_KEY, f"cannot import {home!r}: there is no file {file}.")
    try:
        module = _import_file(file) if file else _import_module(home)
    except (Exception, SystemExit) as error:  # Whatever the user's module raises is their input.
        raise scenario.error(_KEY, f"cannot import {home!r}: {describe_failure(error)}.") from error
    policies = {
        key: value
        for key, value in vars(module).items()
        if inspect.isclass(value) and issubclass(value, Policy) and not inspect.isabstract(value)
    }
    if inspect.isabstract(vars(module).get(attribute)):
        raise scenario.error(_KEY, f"{attribute} has no `agent` method. Define one.")
    if attribute not in policies:
        remedy = (
            suggest(attribute, policies) if policies else "Subclass Policy, and define `agent`."
        )
        raise scenario.error(_KEY, f"{home} has no policy {attribute!r}. {remedy}")
    return policies[attribute]


def _first_policy_in(file: str) -> str:
    """A guess for a hint. The file is only read, and not run."""
    with suppress(InputError):
        if found := re.search(r"^class (\w+)\(.*Policy\)", read_text(Path(file), 1), re.MULTILINE):
            return found[1]
    return "CLASS"


def _import_module(name: str) -> ModuleType:
    """One that is installed, or in the working folder."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    return importlib.import_module(name)


def _import_file(file: Path) -> ModuleType:
    name = f"heliocell_policy_{file.stem}"
    spec = importlib.util.spec_from_file_location(name, file)
    assert spec and spec.loader
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
