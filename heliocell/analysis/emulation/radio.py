"""The emulated radio's core: each station's state out, and the commands that come in time."""

import math
from itertools import pairwise

import numpy as np

from heliocell.control.messages import Command, SlotsPowered, StationState
from heliocell.model.commands import MOST_BEAM_POWER, Commands, Source
from heliocell.model.network import Network
from heliocell.model.world import World
from heliocell.results.latency import LoopLatency
from heliocell.support.arrays import Floats, Samples

_REMEMBERED_MISSES = 1000
_POWERED = {int(Source.BATTERY), int(Source.GRID)}


class EmulatedRadio:
    """For one run. A slot is `states` and `open_slot`, then any `receive`, then `close_slot`."""

    def __init__(self, world: World, run: str, deadline_ms: float) -> None:
        """`deadline_ms` is 0 in lockstep."""
        network = world.network
        self.unanswered: set[int] = set()
        self.opened_at = self.closes_at = 0.0
        self.latency = LoopLatency()
        self._world, self.run, self._deadline_ms = world, run, deadline_ms
        self._users = [network.users_of(b) for b in range(network.station_count)]
        self._local_csi = _LocalCsi(network)
        self._commands = Commands.all_off(network.station_count, network.radio.antennas)
        self._sent_gains: Floats | None = None
        self._missed_opened_at: dict[int, float] = {}  # by slot

    def states(self) -> list[StationState]:
        """What each station is told of the world's present slot."""
        world, last = self._world, self._world.last
        csi, gains = self._local_csi.split(world.channel), self._new_gains()
        queues, arrivals = world.queues.tolist(), last.arrivals.tolist()
        sources, served, acks = last.source.tolist(), last.user.tolist(), last.ack.tolist()
        powered = self._slots_powered()
        return [
            StationState(
                run=self.run,
                slot=world.slot,
                deadline_ms=self._deadline_ms,
                csi=csi[b],
                queues=queues[users],
                arrivals=arrivals[users],
                last_source=sources[b],
                last_user=max(served[b] - users.start, 0),
                last_ack=acks[b],
                powered=powered.get(b),
                gains=gains.get(b),
            )
            for b, users in enumerate(self._users)
        ]

    def open_slot(self, now: float) -> None:
        """Start the clock, as the states go out."""
        self._commands = Commands.all_off(*self._commands.beam.shape)
        self.unanswered = set(range(len(self._users)))
        self.opened_at = now
        self.closes_at = now + self._deadline_ms / 1000 if self._deadline_ms else math.inf

    def receive(self, command: Command, now: float) -> None:
        """Raises `ValueError` for a command that cannot be carried out. Its station stays off."""
        if command.run != self.run:
            return
        if command.slot == self._world.slot and command.station in self.unanswered:
            self.latency.add(now - self.opened_at, now)
            if now <= self.closes_at:
                self.unanswered.remove(command.station)
                self._take(command)
        elif command.slot in self._missed_opened_at:  # A late command counts in the latency too.
            self.latency.add(now - self._missed_opened_at[command.slot], now)

    def needs_to_repeat(self, station: int) -> bool:
        """Whether a station that says hello should be sent this slot's state again.

        In lockstep, the bid of one that has answered may still be awaited by a restarted BSC.
        """
        return station in self.unanswered or (bool(self.unanswered) and not self._deadline_ms)

    def close_slot(self) -> Commands:
        """A station that has not answered stays off."""
        if self.unanswered:
            self._missed_opened_at[self._world.slot] = self.opened_at
            if len(self._missed_opened_at) > _REMEMBERED_MISSES:
                del self._missed_opened_at[next(iter(self._missed_opened_at))]
        self.unanswered = set()
        return self._commands

    def _take(self, command: Command) -> None:
        if command.transmission is None:
            return
        b, (user, beam) = command.station, command.transmission
        users, name = self._users[b], self._world.network.station_names[b]
        if command.source not in _POWERED:
            raise ValueError(f"{name} named power source {command.source}")
        if not 0 <= user < users.stop - users.start:
            raise ValueError(f"{name} has no user number {user}")
        if beam.shape != self._commands.beam[b].shape:
            raise ValueError(f"{name}'s beam is for {len(beam)} antennas")
        if not np.vdot(beam, beam).real <= MOST_BEAM_POWER:
            raise ValueError(f"{name}'s beam is above unit power, or is not a number")
        self._commands.source[b] = command.source
        self._commands.user[b] = users.start + user
        self._commands.beam[b] = beam

    def _slots_powered(self) -> dict[int, SlotsPowered]:
        """In lockstep no agent can miss a slot, so none needs these."""
        if not self._deadline_ms:
            return {}
        counts = self._world.books.stations
        battery, grid = counts.active_slots - counts.grid_slots, counts.grid_slots
        return dict(enumerate(map(SlotsPowered, battery.tolist(), grid.tolist())))

    def _new_gains(self) -> dict[int, Floats]:
        """Measured gains are replaced all at once, so the first station's show if they are new."""
        gains = self._world.network.measured_gains
        are_new, self._sent_gains = gains.get(0) is not self._sent_gains, gains.get(0)
        return gains if are_new else {}


class _LocalCsi:
    """Cuts out each station's channels to the users of its cluster."""

    def __init__(self, network: Network) -> None:
        users = [network.cluster_users(c) for c in network.cluster_of]
        counts = list(map(len, users))
        self._users = np.concatenate(users)
        self._links = np.repeat(network.links.own[network.first_user[:-1]], counts)
        self._shares = [slice(*each) for each in pairwise(np.cumsum([0, *counts]).tolist())]

    def split(self, channel: Samples) -> list[Samples]:
        rows = channel[self._users, self._links]
        return [rows[share] for share in self._shares]
