"""What an agent's core needs to know of its battery, wherever the readings come from."""

from typing import Literal, NamedTuple, Protocol

from heliocell.model.commands import UNKNOWN
from heliocell.model.failure_timetable import FailureTimetable


class Charge(NamedTuple):
    """Units in the battery at the start of a slot, and units harvested in the slot before."""

    level: int = UNKNOWN
    harvest: int = UNKNOWN
    # Who sees to it that an empty battery is not drawn on: the agent, the emulated radio that
    # holds the level, or a relay.
    keeper: Literal["agent", "radio", "relay"] = "agent"


class Supply(Protocol):
    def confirm(self, run: str, slot: int, units_drawn: int) -> None:
        """The radio began `slot`, and said what the one before asked of the battery."""

    def charge(self) -> Charge:
        """At the start of the radio's present slot."""


class SupplyWithOutages:
    """A supply that is unknown during the broker's outages in the scenario's [faults]."""

    def __init__(self, supply: Supply, failures: FailureTimetable) -> None:
        self._supply, self._failures = supply, failures
        self._slot = 0

    def confirm(self, run: str, slot: int, units_drawn: int) -> None:
        self._slot = slot
        self._supply.confirm(run, slot, units_drawn)

    def charge(self) -> Charge:
        is_out = self._failures.is_down("broker", self._slot)
        return Charge() if is_out else self._supply.charge()
