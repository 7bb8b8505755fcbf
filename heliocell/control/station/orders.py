"""The standing order that an agent leaves its radio, for slots in which no command is in time."""

from collections.abc import Sequence

from heliocell.control.messages import Bid, StandingOrder
from heliocell.control.station.energy.supply import Charge
from heliocell.model.commands import BATTERY, GRID
from heliocell.model.network import Network

_FEWEST_SLOTS = 3
# A phase is left to the neighbours if the station uses it less than this share of its busiest.
_LEAST_USE_OF_A_TURN = 0.4


class OrderWriter:
    """Keeps each user's mark: the shortest queue that is worth serving, on an average channel.

    The marks follow the bids that the policy has made, so any policy can leave an order, and is
    asked nothing extra. A battery's energy is cheaper than the grid's, so each has its own marks.
    """

    def __init__(self, network: Network, users: int) -> None:
        self._order_ms = network.control.order_ms
        self._battery_marks = self._grid_marks = [1] * users
        self._turns: Sequence[bool] = ()

    def order(self, charge: Charge, slot_ms: float) -> StandingOrder | None:
        """For the slots after one that began with this `charge`."""
        if not (self._order_ms and slot_ms):
            return None
        slots = max(min(int(self._order_ms / slot_ms), 10**9), _FEWEST_SLOTS)
        on_battery, on_grid, turns = self._battery_marks, self._grid_marks, self._turns
        if charge.keeper == "radio":
            return StandingOrder(slots, BATTERY, on_battery, on_grid, turns)
        if charge.keeper == "relay" and charge.level > 0:  # The site is on it, whatever is ordered.
            return StandingOrder(slots, BATTERY, on_battery, (), turns)
        # Nothing else can tell when the battery is empty, so the order must end before then.
        if (spare_units := charge.level - 1) > 0:
            return StandingOrder(min(slots, spare_units), BATTERY, on_battery, (), turns)
        return StandingOrder(slots, GRID, on_grid, (), turns)

    def update_turns(self, activity: Sequence[float]) -> None:
        """`activity` is the station's share of slots on, in each slot of the prices' period."""
        turns = [each >= _LEAST_USE_OF_A_TURN * max(activity) for each in activity]
        self._turns = () if all(turns) else turns

    def update_marks(
        self, bid: Bid, charge: Charge, queues: Sequence[int], net_worths: Sequence[float]
    ) -> None:
        """`net_worths` are those of serving each user in the slot of `bid`, less its toll."""
        price, has_charge = max(bid.on_price, 0), charge.level > 0
        marks = self._battery_marks if has_charge else self._grid_marks
        marks = [
            min(mark, max(queue, 1)) if worth > price else max(mark, queue + 1)
            for mark, queue, worth in zip(marks, queues, net_worths, strict=True)
        ]
        if has_charge:
            self._battery_marks = marks
        else:
            self._grid_marks = marks
