"""A whole scenario: its sections, held to the rules that span them."""

from typing import Self

from pydantic import model_validator

from heliocell.scenario.real_packets import with_real_defaults
from heliocell.scenario.rules import check_rules
from heliocell.scenario.sections import ScenarioSections


class Scenario(ScenarioSections):
    """Everything that defines a run. Make one with `load_scenario`."""

    @model_validator(mode="before")
    @classmethod
    def _suit_real_packets(cls, keys: object) -> object:
        return with_real_defaults(keys)

    @model_validator(mode="before")
    @classmethod
    def _take_the_first_of_own_suns(cls, keys: object) -> object:
        """`energy.sun` sets the sites' calendar, and may be left out if no station uses it."""
        match keys:
            case {"station": [{"sun": str(sun)}, *others]} if isinstance(keys, dict):
                energy = keys.get("energy", {})
                all_have_one = all(isinstance(each, dict) and "sun" in each for each in others)
                if all_have_one and isinstance(energy, dict):
                    return keys | {"energy": {"sun": sun} | energy}
        return keys

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_rules(self)
        return self
