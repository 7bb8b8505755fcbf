"""heliocell from Python. The names in `__all__` are the public interface; see docs/python.md.

They load on first use, so that daemons and `heliocell --help` start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from heliocell.analysis.simulation import Simulation, simulate
    from heliocell.control.interfaces import Agent, Cells, Observation, Pattern, Report, Schedule
    from heliocell.control.offers import Offer, Situation
    from heliocell.control.policies.base import Policy
    from heliocell.results.result import Result
    from heliocell.scenario.loading import load_scenario
    from heliocell.scenario.schema import Scenario
    from heliocell.support.errors import InputError

__all__ = [
    "Agent",
    "Cells",
    "InputError",
    "Observation",
    "Offer",
    "Pattern",
    "Policy",
    "Report",
    "Result",
    "Scenario",
    "Schedule",
    "Simulation",
    "Situation",
    "load_scenario",
    "simulate",
]

_HOMES = {
    "Agent": "control.interfaces",
    "Cells": "control.interfaces",
    "InputError": "support.errors",
    "Observation": "control.interfaces",
    "Offer": "control.offers",
    "Pattern": "control.interfaces",
    "Policy": "control.policies.base",
    "Report": "control.interfaces",
    "Result": "results.result",
    "Scenario": "scenario.schema",
    "Schedule": "control.interfaces",
    "Simulation": "analysis.simulation",
    "Situation": "control.offers",
    "load_scenario": "scenario.loading",
    "simulate": "analysis.simulation",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'heliocell' has no attribute {name!r}")
    return getattr(import_module(f"heliocell.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
