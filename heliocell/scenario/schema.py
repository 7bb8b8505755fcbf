"""A whole scenario: its sections, held to the rules that span them."""

from typing import Self

from pydantic import model_validator

from heliocell.scenario.rules import check_rules
from heliocell.scenario.sections import ScenarioSections


class Scenario(ScenarioSections):
    """Everything that defines a run. Make one with `load_scenario`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_rules(self)
        return self
