"""The paper's energy: a battery of whole units, which is used before the grid."""

from heliocell.control.station.energy.interface import EnergyPrice, SlotUse
from heliocell.control.station.energy.supply import Charge


class UnitEnergy:
    def __init__(self, capacity: int) -> None:
        self._capacity = max(capacity, 1)

    def price(self, charge: Charge) -> EnergyPrice:
        """Energy grows dear as the battery empties. An unknown battery counts as empty."""
        units = max(charge.level, 0)
        return EnergyPrice(1 - units / self._capacity, units)

    def learn(self, use: SlotUse, slot_ms: float) -> None:
        """There is nothing to plan."""
