"""The running totals that the emulated radio sends in real time, or when ACKs come late."""

from collections import deque

from heliocell.control.messages import BATTERY_HISTORY_SLOTS, SlotsPowered, UserTotals
from heliocell.model.commands import BATTERY
from heliocell.model.world import World

_HISTORY_BITS = (1 << BATTERY_HISTORY_SLOTS) - 1


class RunningTotals:
    """Call `count` once in every slot, before the rest."""

    def __init__(self, world: World, ack_delay_slots: int) -> None:
        network = world.network
        self._world, self._ack_delay_slots = world, ack_delay_slots
        self._users = network.users_by_station
        self._history = [0] * network.station_count
        self._acked, self._failed = [0] * network.user_count, [0] * network.user_count
        self._unreported: deque[list[tuple[int, bool]]] = deque()  # users and ACKs, by slot

    def count(self) -> None:
        """Take in the slot before."""
        last = self._world.last
        for b, source in enumerate(last.source.tolist()):
            drew = int(source == BATTERY)
            self._history[b] = (self._history[b] << 1 | drew) & _HISTORY_BITS
        users, acks = self._world.feedback
        self._unreported.append(list(zip(users.tolist(), acks.tolist(), strict=True)))
        if len(self._unreported) > self._ack_delay_slots:
            for user, ack in self._unreported.popleft():
                if user >= 0:
                    (self._acked if ack else self._failed)[user] += 1

    def powered(self) -> list[SlotsPowered]:
        """By station."""
        histories = [bits.to_bytes(BATTERY_HISTORY_SLOTS // 8, "little") for bits in self._history]
        counts = self._world.books.stations
        battery, grid = counts.active_slots - counts.grid_slots, counts.grid_slots
        return list(map(SlotsPowered, battery.tolist(), grid.tolist(), histories))

    def user_totals(self) -> list[UserTotals]:
        """By station."""
        arrived = self._world.books.users.arrived.tolist()
        return [UserTotals(arrived[k], self._acked[k], self._failed[k]) for k in self._users]
