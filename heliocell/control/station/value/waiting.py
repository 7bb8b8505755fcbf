"""Rules for waiting, and the agent part that follows one."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from heliocell.control.interfaces import Agent, Cells, Experience, Observation, Quote, Report
from heliocell.control.offers import Offer, Situation
from heliocell.control.tables import UserTables
from heliocell.model.commands import AWAKE
from heliocell.model.network import Network
from heliocell.support.arrays import Floats, Ints

# Against a slot's worth of 1 or more, so power is lowered only where that loses next to nothing.
SLIGHT_LOAD_PRICE = 0.1


class WaitingRule(ABC):
    """Says when one station sleeps, and what its packets are worth while it is awake."""

    control_keys: tuple[str, ...] = ()  # its parameters, as in `Policy`

    def __init__(self, network: Network, station: int) -> None:
        self.network, self.station, self.users = network, station, network.users_of(station)
        self.power = network.power_states[station]
        self.price_share = 1.0  # what energy costs now, as a share of the grid's dearest
        most_packets = network.mcs_table_of(self.users.start).packets[-1]
        self._slight_load_price = SLIGHT_LOAD_PRICE * min(most_packets, 1)

    @abstractmethod
    def offer(self, now: Situation) -> Offer:
        """For every slot. A sleeping station cannot send, and is woken by `holding(now, AWAKE)`."""

    def planned_wait_slots(self) -> float | None:
        return None

    def think(self, slot_ms: float) -> None:  # noqa: B027 (most rules need no time to think)
        """Once in a slot, off the fast path. Unless `slot_ms` is 0, the next is due that soon."""

    def tables(self, user: int, is_on: bool) -> UserTables | None:
        """For inspection. `user` is counted within the station."""
        return None

    def state(self) -> dict[str, Floats]:
        """What it has learned, as the live arrays. A checkpoint is loaded into them."""
        return {}

    def sending_all(self, now: Situation, rest: int) -> Offer:
        """An offer to send whatever is queued. A sleeping station is woken."""
        if now.sleep_depth != AWAKE:
            return self.holding(now, rest)
        worths = list(map(float, now.queues))
        return Offer(worths, [0.0] * len(worths), self._slight_load_price, rest)

    def holding(self, now: Situation, rest: int) -> Offer:
        """An offer to send nothing."""
        nothing = [0.0] * len(now.queues)
        return Offer(nothing, nothing, 0.0, rest)


class RuleAgent(Agent):
    """Its offers take the place of a report."""

    def __init__(self, cells: Cells, rule: type[WaitingRule]) -> None:
        super().__init__(cells)
        stations = range(cells.stations.start, cells.stations.stop)
        self._rules = [rule(cells.network, b) for b in stations]

    def offer(self, station: int, now: Situation) -> Offer:
        return self._rules[station].offer(now)

    def follow_energy_price(self, station: int, share: float) -> None:
        self._rules[station].price_share = share

    def planned_wait_slots(self, station: int) -> float | None:
        return self._rules[station].planned_wait_slots()

    def tables(self, user: int, queues: Ints, success: float | None) -> UserTables | None:
        rule = self._rules[int(self.cells.station_of[user])]
        return rule.tables(self.cells.users.start + user - rule.users.start, success is not None)

    def state(self) -> dict[str, Floats]:
        return {
            f"{name}.{rule.station}": table
            for rule in self._rules
            for name, table in rule.state().items()
        }

    def state_of(self, station: int) -> dict[str, Floats]:
        return self._rules[station].state()

    def report(self, battery: Ints, queues: Ints) -> Report:
        weight = np.zeros(len(queues))
        return Report(np.zeros(len(battery)), weight, weight)

    def quote(self, battery: int, queues: Sequence[int]) -> Quote:
        weights = [0.0] * len(queues)
        return Quote(0.0, weights, weights)

    def learn_from(self, seen: Experience, slot_ms: float) -> None:
        self._rules[0].think(slot_ms)

    def learn(self, seen: Observation) -> None:
        for rule in self._rules:
            rule.think(0)
