"""heliocell from Python. The names in `__all__` are the public interface; see docs/python.md.

They load on first use, so that daemons and `heliocell --help` start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from heliocell.analysis.simulation import Simulation, simulate
    from heliocell.control.policy import (
        Agent,
        Cells,
        Observation,
        Pattern,
        Policy,
        Report,
        Schedule,
    )
    from heliocell.model.errors import InputError
    from heliocell.model.result import Result
    from heliocell.model.scenario import Scenario
    from heliocell.model.scenario_file import load_scenario

__all__ = [
    "Agent",
    "Cells",
    "InputError",
    "Observation",
    "Pattern",
    "Policy",
    "Report",
    "Result",
    "Scenario",
    "Schedule",
    "Simulation",
    "load_scenario",
    "simulate",
]

_HOMES = {
    **dict.fromkeys(
        ("Agent", "Cells", "Observation", "Pattern", "Policy", "Report", "Schedule"),
        "control.policy",
    ),
    "InputError": "model.errors",
    "Result": "model.result",
    "Scenario": "model.scenario",
    "Simulation": "analysis.simulation",
    "load_scenario": "model.scenario_file",
    "simulate": "analysis.simulation",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'heliocell' has no attribute {name!r}")
    return getattr(import_module(f"heliocell.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
