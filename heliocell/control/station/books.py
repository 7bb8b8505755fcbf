"""An agent's own books: what its station really did, as the radio confirms it."""

from heliocell.control.messages import SlotsPowered, StationState
from heliocell.control.station.supply import Supply
from heliocell.model.commands import Source

# After a longer gap in the radio's messages, the battery's level waits for its next reading.
_LONGEST_GAP_SLOTS = 1024


class StationBooks:
    """Counts since the agent started. A command counts only once the radio has carried it out."""

    def __init__(self, supply: Supply) -> None:
        self.slots = self.alone_slots = self.harvested_units = 0
        self.battery_slots = self.grid_slots = 0
        self._supply = supply

    def confirm(self, previous: StationState | None, state: StationState) -> bool | None:
        """Book what happened between two of the radio's messages, and tell the supply.

        Returns whether the station transmitted in that time, or None if there is no knowing.
        """
        powered = _powered_between(previous, state)
        if previous is not None and powered is not None:
            self.battery_slots += powered.battery
            self.grid_slots += powered.grid
            if 1 < state.slot - previous.slot <= _LONGEST_GAP_SLOTS:
                self._fill_gap(previous, state, powered)
        self._supply.confirm(state.run, state.slot, state.last_source == Source.BATTERY)
        return None if powered is None else any(powered)

    def _fill_gap(self, previous: StationState, state: StationState, powered: SlotsPowered) -> None:
        """Only the gap's first slot had a command, so only it can have used the battery."""
        if powered.battery <= 1:
            self._supply.confirm(state.run, previous.slot + 1, powered.battery == 1)
            for slot in range(previous.slot + 2, state.slot):
                self._supply.confirm(state.run, slot, False)


def _powered_between(previous: StationState | None, state: StationState) -> SlotsPowered | None:
    if previous is None or previous.run != state.run:
        return None
    if state.slot == previous.slot + 1:
        source = state.last_source
        return SlotsPowered(int(source == Source.BATTERY), int(source == Source.GRID))
    if previous.powered is None or state.powered is None:
        return None
    return SlotsPowered(
        max(state.powered.battery - previous.powered.battery, 0),
        max(state.powered.grid - previous.powered.grid, 0),
    )
