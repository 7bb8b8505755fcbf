"""The built-in policies, and the way to name one of your own."""

import importlib

from heliocell.control.policy import Policy
from heliocell.model.errors import suggest
from heliocell.model.network import Network
from heliocell.model.scenario import Scenario

BUILT_IN = {
    "paper": "heliocell.control.policies.paper:Paper",
}


def prepare(scenario: Scenario, policy: Policy | None = None) -> tuple[Policy, Network]:
    """The scenario's policy, unless one is given, and the network as that policy sees it."""
    policy = policy or _load(scenario)
    return policy, Network.from_scenario(scenario, policy.beams)


def _load(scenario: Scenario) -> Policy:
    name = scenario.control.policy
    if name not in BUILT_IN:
        raise scenario.error("control.policy", f"{name!r} is unknown. {suggest(name, BUILT_IN)}")
    module, _, attribute = BUILT_IN[name].partition(":")
    policy: Policy = getattr(importlib.import_module(module), attribute)()
    return policy
