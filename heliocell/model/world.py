"""The emulated network. It holds the truth that controllers act on."""

import copy
from typing import NamedTuple

import numpy as np

from heliocell.model.arrivals import harvest_timeline, packet_timeline
from heliocell.model.books import Books
from heliocell.model.commands import AWAKE, GRID, NOBODY, OFF, UNKNOWN, Commands
from heliocell.model.energy import move_energy
from heliocell.model.network import Network
from heliocell.model.queues import Queues, drop_in_dark, move_packets
from heliocell.model.radio.estimates import ChannelEstimates
from heliocell.model.radio.fading import Channels, RayleighFading
from heliocell.model.radio.loads import Loads, loads_of
from heliocell.model.radio.reception import receive, signal_interference, sinr_from, stream_gains
from heliocell.model.real_queues import RealQueues
from heliocell.model.site.sites import EmulatedSites
from heliocell.model.stack import Feedback, OnAir, Stack
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Bools, Floats, Ints, Samples


class Outcome(NamedTuple):
    """What happened in one slot."""

    source: Ints  # [B] the power that was really drawn
    user: Ints  # [B]
    sinr: Floats  # [B]
    ack: Bools  # [B] whether the SINR reached the threshold. ns-3 has its own verdict.
    arrivals: Ints  # [K]
    harvest: Ints  # [B]


class World:
    """Queues, batteries and channels. Between steps, they are as at the start of `slot`."""

    def __init__(
        self, scenario: Scenario, network: Network, channels: Channels, stack: Stack | None = None
    ) -> None:
        stations, users = network.station_count, network.user_count
        self.network, self._scenario = network, scenario
        self.books = Books(network, scenario)
        self.harvest = harvest_timeline(scenario)
        self.real_battery = np.array([each.telemetry is not None for each in scenario.stations])
        self._has_no_units = self.real_battery | bool(scenario.site)
        self.sites = EmulatedSites(scenario, network) if scenario.site else None
        self.traffic = packet_timeline(scenario)
        self.real_queues = RealQueues({}, users)
        self._channels = channels
        self._drawn: tuple[Samples, Samples] | None = None
        self._estimates = ChannelEstimates(network) if network.radio.has_imperfect_csi else None
        self.stack = stack
        self._has_streams = bool(stack) or network.beams == "joint"
        self.slot = 0
        self.battery = np.zeros(stations, np.int64)
        self.queues = np.zeros(users, np.int64)
        arrived_in = np.zeros((users, network.buffer), np.int64)
        self._fifo = Queues(self.queues, np.zeros(users, np.int64), arrived_in, np.zeros(users))
        self._one_packet_each, self._one_unit_each = np.ones(stations), np.ones(stations, np.int64)
        self._no_background = np.zeros(stations)
        self._has_loads = network.stations_adapt
        self.last = Outcome(
            source=np.zeros(stations, np.int64),
            user=np.full(stations, NOBODY),
            sinr=np.zeros(stations),
            ack=np.zeros(stations, np.bool_),
            arrivals=np.zeros(users, np.int64),
            harvest=np.full(stations, UNKNOWN),
        )
        self.feedback = Feedback(self.last.user, self.last.ack)

    @property
    def channel(self) -> Samples:
        """Drawn when first needed, so that a measured one is as new as can be."""
        return self._draw()[0]

    @property
    def csi(self) -> Samples:
        """The channels as stations are told them."""
        return self._draw()[1]

    def _draw(self) -> tuple[Samples, Samples]:
        if self._drawn is None:
            channel = self._channels.draw()
            self._drawn = channel, self._estimates.report(channel) if self._estimates else channel
        return self._drawn

    @property
    def packets_inside(self) -> int:
        """Those in the queues, and under a stack those on their way too."""
        return self.stack.packets_inside if self.stack else int(self.queues.sum())

    @property
    def sleep_depths(self) -> list[int]:
        return self.sites.sleep_depths if self.sites else [AWAKE] * len(self.battery)

    @property
    def is_dark(self) -> Bools:
        """[B] in the last slot."""
        return self.sites.is_dark if self.sites else np.zeros(len(self.battery), np.bool_)

    def warm_up(self) -> None:
        """Load the compiled code, by a step on a copy that is thrown away."""
        spare = copy.copy(self)
        spare.books = Books(self.network, self._scenario)
        spare._channels = RayleighFading(self.network)
        spare.sites = spare.stack = spare._estimates = None
        spare.real_queues = RealQueues({}, self.network.user_count)
        spare.battery, spare._fifo = copy.deepcopy((self.battery, self._fifo))
        spare.step(Commands.all_off(self.network.station_count, self.network.radio.antennas))

    def step(self, commands: Commands, metered_w: Floats | None = None) -> Outcome:
        """Transmit; then packets and energy arrive, and the next slot begins.

        `metered_w` [B] takes the place of the power model's watts.
        """
        network, books, slot = self.network, self.books, self.slot
        source, user = commands.source.copy(), commands.user.copy()
        arrivals, harvest = self.traffic.at(slot), self.harvest.at(slot)
        loads = self._load(commands, source, user, metered_w) if self._has_loads else None
        if network.failures and not self.sites:
            self._stop_without_grid(source, user, loads.level if loads else self._one_unit_each)
        power, units = (source > 0).astype(np.float64), self._one_unit_each
        if loads:
            power *= loads.level / network.radio.power_levels
            units = units if self.sites else loads.level
        sinr, ack, gains = self._receive(commands, power, user, loads)
        if network.radio.has_real_stack:  # It sends again what fails, and does not tell us.
            ack = power > 0
        in_dark = self._users_in_dark()
        if self.stack:
            assert gains is not None
            on_air = OnAir(user, loads.mcs if loads and network.mcs_table else None, gains)
            admitted = arrivals if in_dark is None else arrivals * ~in_dark
            self.feedback = self.stack.carry(slot, on_air, admitted, self.queues, books)
            if in_dark is not None:  # What the stack already holds is out of reach.
                books.users.arrived[:] += arrivals - admitted
                drop_in_dark(books.users, arrivals - admitted)
                books.files.arrive(slot, arrivals - admitted, np.zeros_like(admitted))
        else:
            packets = loads.packets if loads else self._one_packet_each
            if real := self.real_queues:
                arrivals = arrivals * real.is_emulated
                self._move_packets(user, ack & real.is_emulated[user], packets, arrivals)
                real.serve(user, ack, packets)
                real.close_slot(books, arrivals, self.queues)
            else:
                self._move_packets(user, ack, packets, arrivals)
            if in_dark is not None:
                self._empty_queues(in_dark)
            self.feedback = Feedback(user, ack)
        move_energy(
            self.battery,
            network.battery,
            self._has_no_units,
            books.stations,
            source,
            units,
            harvest,
        )
        books.close_slot(source, user)
        self.slot, self._drawn = slot + 1, None
        self.last = Outcome(source, user, sinr, ack, arrivals, harvest)
        return self.last

    def _stop_without_grid(self, source: Ints, user: Ints, units: Ints) -> None:
        """In the paper's units, a station that has lost its grid sends only from its battery."""
        needs_grid = (source == GRID) | (self.battery < units)
        is_stopped = needs_grid & self.network.has_failed_grid(self.slot)
        source[is_stopped], user[is_stopped] = OFF, NOBODY

    def _move_packets(self, user: Ints, ack: Bools, packets: Floats, arrivals: Ints) -> None:
        books, counts, slot = self.books, self.books.users, self.slot
        before = (counts.delivered.copy(), counts.dropped.copy()) if books.files else None
        delays, outage = (books.by_delay, *books.user_delays), self.network.cost.outage_threshold
        move_packets(self._fifo, counts, *delays, slot, user, ack, packets, arrivals, outage)
        if before:
            delivered, dropped = counts.delivered - before[0], counts.dropped - before[1]
            books.files.leave_each(slot, delivered)
            books.files.arrive(slot, arrivals, admitted=arrivals - dropped)

    def _empty_queues(self, in_dark: Bools) -> None:
        self.books.files.leave_each(self.slot, self.queues * in_dark, are_lost=True)
        drop_in_dark(self.books.users, self.queues * in_dark)
        self.queues[in_dark], self._fifo.sent_part[in_dark] = 0, 0
        self.real_queues.clear(in_dark)

    def _users_in_dark(self) -> Bools | None:
        """[K], if any site was dark in this slot. It loses their packets."""
        if not (self.sites and (is_dark := self.sites.is_dark).any()):
            return None
        return is_dark[self.network.station_of]

    def _receive(
        self, commands: Commands, power: Floats, user: Ints, loads: Loads | None
    ) -> tuple[Floats, Bools, Floats | None]:
        """Each station's SINR, whether that is enough, and where they are needed the gains."""
        network, gains, background = self.network, None, self._no_background
        if self.sites and any(shares := self.sites.signal_shares):
            background = signal_interference(network.links, user, np.array(shares))
        if self._has_streams or commands.joint:
            gains = stream_gains(network, self.channel, power, user, commands, background)
            sinr = sinr_from(gains)
            ack = (power > 0) & (sinr >= network.threshold[user])
        else:
            sinr, ack = np.empty(len(user)), np.empty(len(user), np.bool_)
            receive(network.links, self.channel, power, user, commands.beam, background, sinr, ack)
        return sinr, (power > 0) & (sinr >= loads.threshold) if loads else ack, gains

    def _load(
        self, commands: Commands, source: Ints, user: Ints, metered_w: Floats | None
    ) -> Loads:
        """A site that is asleep or dark takes its station out of `source` and `user`."""
        backlog = self.queues - self._fifo.sent_part
        self.real_queues.set_backlogs(backlog)
        loads = loads_of(self.network, commands, backlog)
        self.books.note_choices(loads.mcs, loads.level)
        if sites := self.sites:
            sites.power(self.slot, source, user, loads.radiated, commands.rest, metered_w)
            self.books.note_choices(sites.source, np.array(sites.sleep_depths))
        return loads
