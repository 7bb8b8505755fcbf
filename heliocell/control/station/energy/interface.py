"""The engine's energy part."""

from typing import NamedTuple, Protocol

from heliocell.control.station.energy.supply import Charge


class EnergyPrice(NamedTuple):
    share: float  # of the grid's dearest, from 0 to 1
    units: int = 0  # in the battery, as a policy is told them
    site_source: int = 0  # for the command
    conserves: bool = False  # Darkness is expected, and `site.conserve` would put it off.


class SlotUse(NamedTuple):
    """What a station did in one slot."""

    sleep_depth: int  # at its start, by the radio's word
    rest: int  # as commanded
    load: float | None  # If it sent: its share of full power, times its share of the slot.
    slot: int = 0
    conserves: bool = False


class EnergyPart(Protocol):
    def price(self, charge: Charge) -> EnergyPrice:
        """For the slot that begins with this charge."""

    def learn(self, use: SlotUse, slot_ms: float) -> None:
        """After the command. Unless `slot_ms` is 0, the next slot is due that soon."""
