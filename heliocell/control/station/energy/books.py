"""An agent's own books: what its station really did, as the radio confirms it."""

from heliocell.control.messages import (
    BATTERY_HISTORY_SLOTS,
    SlotsPowered,
    StationState,
    Transmission,
)
from heliocell.control.station.energy.supply import Charge, Supply
from heliocell.model.commands import BATTERY, GRID, UNKNOWN, power_level

# No standing order can draw more units than this: a minute of the shortest real slots.
_MOST_DRAWS_IN_A_GAP = 100_000


class StationBooks:
    """Counts since the agent started. A command counts only once the radio has carried it out.

    The agent may skip a slot, because it is behind or because the radio's message never came.
    Such a slot is booked too, and is handed on with the next that the agent answers.
    """

    def __init__(self, supply: Supply, units_at_full_power: int = 1) -> None:
        self.slots = self.alone_slots = self.harvested_units = 0
        self.battery_slots = self.grid_slots = 0
        self._supply, self._full_units = supply, units_at_full_power
        self._skipped_harvests: list[int] = []
        self._previous: StationState | None = None
        self._is_taken = True  # whether that state has been answered

    def confirm(self, state: StationState, commanded: Transmission | None = None) -> None:
        """Book what happened since the radio's last message, and tell the supply.

        The slot before is taken to have been at full power, as orders are, unless it ran as
        `commanded`.
        """
        previous, self._previous = self._previous, state
        if not self._is_taken:
            self._skip_slot()
        if previous is None or previous.run != state.run:
            self._skipped_harvests = []
        elif state.slot == previous.slot + 1:
            self.battery_slots += int(state.last_source == BATTERY)
            self.grid_slots += int(state.last_source == GRID)
        else:
            self._fill_gap(previous, state)
        units = self._full_units if state.last_source == BATTERY else 0
        if units > 1 and commanded and not state.last_on_order:
            units = power_level(commanded.share_of_full_power, units)
        self._supply.confirm(state.run, state.slot, units)
        self._is_taken = False

    def knows_charge(self) -> bool:
        return self._supply.charge().level != UNKNOWN

    def take_slot(self) -> tuple[Charge, list[int]]:
        """The slot that was last confirmed is being answered.

        Returns its charge, and the harvest seen in each slot that was skipped and then in this one.
        """
        charge, self._is_taken = self._supply.charge(), True
        harvests, self._skipped_harvests = [*self._skipped_harvests, charge.harvest], []
        self.slots += len(harvests)
        for harvest in harvests:
            self.harvested_units += 0 if harvest == UNKNOWN else harvest
        return charge, harvests

    def _skip_slot(self) -> None:
        """The slot that was last confirmed will not be answered."""
        self._skipped_harvests.append(self._supply.charge().harvest)

    def _fill_gap(self, previous: StationState, state: StationState) -> None:
        slots = state.slot - previous.slot
        is_short = slots <= BATTERY_HISTORY_SLOTS
        if previous.powered is None or state.powered is None:
            self._skipped_harvests += [UNKNOWN] * (slots - 1) if is_short else []
            return
        draws = max(state.powered.battery - previous.powered.battery, 0)
        self.battery_slots += draws
        self.grid_slots += max(state.powered.grid - previous.powered.grid, 0)
        drew_last = state.last_source == BATTERY
        if is_short:
            drew = _draws_by_slot(slots, draws, state.powered, drew_last)[:-1]
        else:  # A ledger must still hear of each draw. A metered level waits for its next reading.
            drew = [True] * min(draws - drew_last, slots - 2, _MOST_DRAWS_IN_A_GAP)
        for slot, drew_before in enumerate(drew, previous.slot + 1):
            self._supply.confirm(state.run, slot, self._full_units if drew_before else 0)
            if is_short:
                self._skip_slot()


def _draws_by_slot(slots: int, draws: int, powered: SlotsPowered, drew_last: bool) -> list[bool]:
    """Whether each of the last `slots` drew on the battery, oldest first, if `draws` of them did.

    Draws that the radio's history does not reach are put first, where a command could have been.
    """
    bits = int.from_bytes(powered.battery_history, "little")
    ages = range(min(slots, 8 * len(powered.battery_history)) - 1, 0, -1)
    known = [*(bool(bits >> age & 1) for age in ages), drew_last]
    unplaced = draws - sum(known)
    return [index < unplaced for index in range(slots - len(known))] + known
