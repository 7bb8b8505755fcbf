"""The emulated network. It holds the truth that controllers act on."""

import copy
from typing import NamedTuple

import numpy as np

from heliocell.model.arrays import Bools, Floats, Ints
from heliocell.model.arrivals import harvest_timeline, packet_timeline
from heliocell.model.books import Books
from heliocell.model.commands import NOBODY, UNKNOWN, Commands
from heliocell.model.dynamics import Queues, move_energy, move_packets, receive
from heliocell.model.fading import Channels, RayleighFading
from heliocell.model.network import Network
from heliocell.model.scenario import Scenario
from heliocell.model.settings.control import Run


class Outcome(NamedTuple):
    """What happened in one slot."""

    source: Ints  # [B] the power that was really drawn
    user: Ints  # [B]
    sinr: Floats  # [B]
    ack: Bools  # [B] whether the SINR reached the threshold
    arrivals: Ints  # [K]
    harvest: Ints  # [B]


class World:
    """Between steps, `battery`, `queues` and `channel` are those at the start of `slot`."""

    def __init__(
        self, scenario: Scenario, network: Network, channels: Channels | None = None
    ) -> None:
        stations, users = network.station_count, network.user_count
        self.network = network
        self.books = Books(network, scenario.run)
        self.harvest = harvest_timeline(scenario)
        self._packets = packet_timeline(scenario)
        self._channels = channels or RayleighFading(network)
        self.slot = 0
        self.battery = np.zeros(stations, np.int64)
        self.queues = np.zeros(users, np.int64)
        self.channel = self._channels.draw()
        self._fifo = Queues(
            self.queues, np.zeros(users, np.int64), np.zeros((users, network.buffer), np.int64)
        )
        self.last = Outcome(
            source=np.zeros(stations, np.int64),
            user=np.full(stations, NOBODY),
            sinr=np.zeros(stations),
            ack=np.zeros(stations, np.bool_),
            arrivals=np.zeros(users, np.int64),
            harvest=np.full(stations, UNKNOWN),
        )

    def warm_up(self) -> None:
        """Load the compiled code, by a step on a copy that is thrown away."""
        spare = copy.copy(self)
        spare.books = Books(self.network, Run())
        spare.battery, spare._fifo = copy.deepcopy((self.battery, self._fifo))
        spare._transmit(Commands.all_off(self.network.station_count, self.channel.shape[2]))

    def step(self, commands: Commands) -> Outcome:
        """Transmit; then packets and energy arrive, and the next slot begins."""
        self.last = self._transmit(commands)
        self.slot += 1
        self.channel = self._channels.draw()
        return self.last

    def _transmit(self, commands: Commands) -> Outcome:
        network, books, slot = self.network, self.books, self.slot
        source, user = commands.source.copy(), commands.user.copy()
        sinr, ack = np.empty(len(source)), np.empty(len(source), np.bool_)
        arrivals, harvest = self._packets.at(slot), self.harvest.at(slot)
        receive(network.links, self.channel, source > 0, user, commands.beam, sinr, ack)
        outage = network.cost.outage_threshold
        move_packets(self._fifo, books.users, slot, user, ack, arrivals, outage)
        move_energy(self.battery, network.battery, books.stations, source, harvest)
        books.close_slot(source, user)
        return Outcome(source, user, sinr, ack, arrivals, harvest)
