"""Shares the keys of [policy] among the policies of one study."""

from heliocell.control.policies.catalog import OPTIMAL, parameter_values, policy_class
from heliocell.control.policies.parameters import parameters_of
from heliocell.scenario.loading import load_scenario
from heliocell.scenario.schema import Scenario


def with_own_parameters(scenarios: list[Scenario]) -> list[Scenario]:
    """Each keeps those that its policy declares. Raises `InputError` for one that none does."""
    one_of_each = {each.control.policy: each for each in scenarios}
    kinds = {name: policy_class(each) for name, each in one_of_each.items() if name != OPTIMAL}
    declared = {name: parameters_of(kind).keys() for name, kind in kinds.items()}
    anyones = set().union(*declared.values())
    shared = []
    for scenario in scenarios:
        others = anyones.difference(declared.get(scenario.control.policy, ()))
        dropped = {f"policy.{key}": None for key in scenario.policy or {} if key in others}
        shared.append(load_scenario(scenario, dropped))
    # A policy that has parameters goes first, as it can suggest the one that was meant.
    for scenario in sorted(shared, key=lambda each: not declared.get(each.control.policy)):
        if kind := kinds.get(scenario.control.policy):
            parameter_values(kind, scenario)
    return shared
