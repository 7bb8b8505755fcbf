"""The emulated radio's side of standing orders: it keeps them, and carries them out."""

from heliocell.control.messages import Command, StandingOrder, Transmission
from heliocell.control.station.sending.beams import matched_beam
from heliocell.model.commands import BATTERY, GRID, Source
from heliocell.model.world import World
from heliocell.support.samples import pack_vector

POWERED = {BATTERY, GRID}


class OrderBook:
    """Each station's newest order."""

    def __init__(self, world: World) -> None:
        network = world.network
        self._world = world
        self._users = network.users_by_station
        self._orders: list[StandingOrder | None] = [None] * network.station_count
        self._given_in = [-1] * network.station_count  # the slot of each one's command

    def file(self, command: Command) -> None:
        """Raises `ValueError` for an order that cannot be followed. Its station then has none."""
        b, order = command.station, command.order
        if not self._given_in[b] < command.slot <= self._world.slot:
            return
        self._orders[b], self._given_in[b] = None, command.slot
        if order:
            count = self._users[b].stop - self._users[b].start
            fits = len(order.marks) == count and len(order.empty_battery_marks) in (0, count)
            if not (fits and order.source in POWERED):
                name = self._world.network.station_names[b]
                raise ValueError(f"{name}'s order needs a source, and marks for {count} users")
            self._orders[b] = order

    def holds(self, station: int) -> bool:
        order = self._orders[station]
        return order is not None and self._world.slot <= self._given_in[station] + order.slots

    def carry_out(self, station: int) -> tuple[int, Transmission | None]:
        """The source and the transmission for the present slot, by an order that `holds`."""
        world, users, order = self._world, self._users[station], self._orders[station]
        assert order is not None
        source, marks = order.source, order.marks
        if order.empty_battery_marks and not world.battery[station]:
            source, marks = Source.GRID, order.empty_battery_marks
        queues = world.queues[users].tolist()
        ready = [user for user, length in enumerate(queues) if length >= max(marks[user], 1)]
        has_turn = not order.turns or order.turns[world.slot % len(order.turns)]
        if not (ready and has_turn):
            return Source.OFF, None
        user = max(ready, key=queues.__getitem__)
        k = users.start + user
        beam = matched_beam(world.csi[k, world.network.links.own.item(k)].tolist())
        return (source, Transmission(user, pack_vector(beam))) if beam else (Source.OFF, None)
