"""heliocell from Python. The names in `__all__` are the public interface.

They load on first use, so that daemons and `heliocell --help` start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from heliocell.analysis.simulation import Simulation, simulate
    from heliocell.control.interfaces import Agent, Cells, Observation, Pattern, Report, Schedule
    from heliocell.control.offers import Offer, Situation
    from heliocell.control.policies.base import Policy
    from heliocell.control.policies.parameters import Parameter
    from heliocell.control.q_history import QHistory
    from heliocell.results.result import Result
    from heliocell.scenario.loading import load_scenario
    from heliocell.scenario.schema import Scenario
    from heliocell.support.errors import InputError, RunError
    from testbed.lab.lab import Lab, connect
    from testbed.lab.launching import launch

__all__ = [
    "Agent",
    "Cells",
    "InputError",
    "Lab",
    "Observation",
    "Offer",
    "Parameter",
    "Pattern",
    "Policy",
    "QHistory",
    "Report",
    "Result",
    "RunError",
    "Scenario",
    "Schedule",
    "Simulation",
    "Situation",
    "connect",
    "launch",
    "load_scenario",
    "simulate",
]

_HOMES = {
    "Agent": ".control.interfaces",
    "Cells": ".control.interfaces",
    "InputError": ".support.errors",
    "Lab": "testbed.lab.lab",
    "Observation": ".control.interfaces",
    "Offer": ".control.offers",
    "Parameter": ".control.policies.parameters",
    "Pattern": ".control.interfaces",
    "Policy": ".control.policies.base",
    "QHistory": ".control.q_history",
    "Report": ".control.interfaces",
    "Result": ".results.result",
    "RunError": ".support.errors",
    "Scenario": ".scenario.schema",
    "Schedule": ".control.interfaces",
    "Simulation": ".analysis.simulation",
    "Situation": ".control.offers",
    "connect": "testbed.lab.lab",
    "launch": "testbed.lab.launching",
    "load_scenario": ".scenario.loading",
    "simulate": ".analysis.simulation",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'heliocell' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
