"""The emulated radio's core: each station's state out, and the commands that come in time."""

import math
from collections.abc import Callable
from dataclasses import replace

from heliocell.control.messages import Command, StationState, Transmission
from heliocell.emulation.commands import as_commands
from heliocell.emulation.orders import POWERED, OrderBook
from heliocell.emulation.totals import RunningTotals
from heliocell.model.commands import AS_BEFORE, MOST_BEAM_POWER, Commands
from heliocell.model.radio.local_csi import LocalCsi
from heliocell.model.world import World
from heliocell.results.deadlines import DeadlineCounts
from heliocell.results.latency import LoopLatency
from heliocell.results.result import Result
from heliocell.support.arrays import Floats
from heliocell.support.samples import SAMPLE_BYTES

_REMEMBERED_MISSES = 1000


class EmulatedRadio:
    """For one run. A slot is `states` and `open_slot`, then any `receive`, then `close_slot`.

    A slot whose time has already passed is `skip_slot` and `close_slot`.
    """

    def __init__(
        self, world: World, run: str, deadline_ms: float, ack_delay_slots: int = 0
    ) -> None:
        """`deadline_ms` is 0 in lockstep."""
        network = world.network
        self.unanswered: set[int] = set()
        self.opened_at = self.closes_at = 0.0
        self.latency = LoopLatency()
        self.deadlines = DeadlineCounts(network.station_count)
        self.order_slots = 0  # station-slots that have run on a standing order
        self.is_last_before_pause = False  # of the present slot
        self._world, self.run, self._deadline_ms = world, run, deadline_ms
        self._users = network.users_by_station
        self._local_csi, self._orders = LocalCsi(network), OrderBook(world)
        self._are_acks_late = ack_delay_slots > 0 or world.stack is not None
        # In lockstep no agent can miss a slot, so only late ACKs need totals.
        needs_totals = deadline_ms or self._are_acks_late
        self._totals = RunningTotals(world, ack_delay_slots) if needs_totals else None
        self._beam_bytes = network.radio.antennas * SAMPLE_BYTES
        # What a station does with neither a command nor an order.
        self._silences = [Command(b, run, 0, rest=AS_BEFORE) for b in range(network.station_count)]
        self._commands = self._silences.copy()  # for the present slot
        self._on_order: set[int] = set()  # in the last slot that was closed
        self._sent_gains: Floats | None = None
        self._first_slot_left_alone: dict[int, float] = dict.fromkeys(
            range(network.station_count), -math.inf
        )
        self._missed_opened_at: dict[int, float] = {}  # by slot

    def states(self) -> list[StationState]:
        """What each station is told of the world's present slot. Call it once for that slot."""
        world, last = self._world, self._world.last
        csi, gains = self._local_csi.split(world.csi), self._new_gains()
        queues, arrivals = world.queues.tolist(), last.arrivals.tolist()
        sources, served, acks = last.source.tolist(), last.user.tolist(), last.ack.tolist()
        powered, user_totals, depths = [], [], world.sleep_depths
        if self._totals:
            self._totals.count()
            powered, user_totals = self._totals.powered(), self._totals.user_totals()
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
                last_ack=acks[b] and not self._are_acks_late,
                powered=powered[b] if powered else None,
                gains=gains.get(b),
                user_totals=user_totals[b] if user_totals else None,
                last_on_order=b in self._on_order,
                sleep_depth=depths[b],
                is_last_before_pause=self.is_last_before_pause,
            )
            for b, users in enumerate(self._users)
        ]

    def open_slot(self, now: float) -> None:
        """Start the clock, as the states go out."""
        self.unanswered = set(range(len(self._users)))
        self.opened_at = now
        self.closes_at = now + self._deadline_ms / 1000 if self._deadline_ms else math.inf

    def skip_slot(self) -> None:
        """No station is asked, so each is left to its order."""
        assert self._totals is not None
        self._totals.count()
        self.unanswered = set(range(len(self._users)))

    def receive(self, command: Command, now: float) -> None:
        """Raises `ValueError` for a command that cannot be carried out. Its station stays off."""
        if command.run != self.run:
            return
        self.deadlines.heard(command.station)
        if command.slot == self._world.slot and command.station in self.unanswered:
            self.latency.add(now - self.opened_at, now)
            if now <= self.closes_at:
                self.unanswered.remove(command.station)
                self._check(command)
                self._commands[command.station] = command
        elif command.slot in self._missed_opened_at:  # A late command counts in the latency too.
            self.latency.add(now - self._missed_opened_at[command.slot], now)
        self._orders.file(command)
        self.switch_site(command)  # Even a late command does that.

    def switch_site(self, command: Command) -> None:
        if sites := self._world.sites:
            sites.conserve(command.station, command.conserves)
            if command.site_source:
                sites.switch(command.station, command.site_source)

    def has_any_order(self) -> bool:
        return any(map(self._orders.holds, range(len(self._users))))

    def slots_left_alone(self, station: int) -> float:
        """For how many slots, up to now, it has had neither a command in time nor an order."""
        return self._world.slot - self._first_slot_left_alone.get(station, self._world.slot)

    def needs_to_repeat(self, station: int) -> bool:
        """Whether a station that says hello should be sent this slot's state again.

        In lockstep, the bid of one that has answered may still be awaited by a restarted BSC.
        """
        return station in self.unanswered or (bool(self.unanswered) and not self._deadline_ms)

    def close_slot(self, is_there: Callable[[int], bool] = lambda station: True) -> Commands:
        """A station that has not answered follows its standing order. With none, it stays off.

        `is_there` says whether such a station's agent is thought to be running.
        """
        self.deadlines.close_slot(self.unanswered, is_there)
        self._on_order = set(filter(self._orders.holds, self.unanswered))
        self.order_slots += len(self._on_order)
        self._first_slot_left_alone = {
            b: self._first_slot_left_alone.get(b, self._world.slot)
            for b in self.unanswered - self._on_order
        }
        for b in self._on_order:
            source, sent = self._orders.carry_out(b)
            self._commands[b] = self._silences[b]._replace(source=source, transmission=sent)
        if self.unanswered:
            self._missed_opened_at[self._world.slot] = self.opened_at
            if len(self._missed_opened_at) > _REMEMBERED_MISSES:
                del self._missed_opened_at[next(iter(self._missed_opened_at))]
        commands, self._commands = self._commands, self._silences.copy()
        self.unanswered = set()
        return as_commands(self._world.network, commands)

    def with_deadlines(self, result: Result) -> Result:
        """A real-time run's result, with the radio's own counts."""
        return replace(
            result,
            deadline_misses=self.deadlines.late,
            deadline_miss_rate=self.deadlines.late_share,
            absent_station_slots=self.deadlines.absent,
            order_slots=self.order_slots,
        )

    def _check(self, command: Command) -> None:
        network, b, source = self._world.network, command.station, command.source
        users, name = self._users[b], network.station_names[b]
        if command.rest > network.power_states[b].deepest:
            raise ValueError(f"{name} has no depth of sleep {command.rest}")
        if (transmission := command.transmission) is None:
            return
        user, mcs = transmission.user, transmission.mcs
        if source not in POWERED:
            raise ValueError(f"{name} named power source {source}")
        if not 0 <= user < users.stop - users.start:
            raise ValueError(f"{name} has no user number {user}")
        if mcs and mcs > len(network.mcs_table_of(users.start).packets):
            raise ValueError(f"{name} has no rung number {mcs}")
        if transmission.joint:
            self._check_joint(b, transmission)
        for beam in transmission.beams:
            if len(beam) != self._beam_bytes:
                raise ValueError(f"{name}'s beam is for {len(beam) / SAMPLE_BYTES:g} antennas")
        if not transmission.share_of_full_power <= MOST_BEAM_POWER:
            raise ValueError(f"{name}'s beam is above unit power, or is not a number")

    def _check_joint(self, b: int, transmission: Transmission) -> None:
        network = self._world.network
        name, cluster = network.station_names[b], network.cluster_of.item(b)
        if len(transmission.joint) >= len(network.members[cluster]):
            raise ValueError(f"{name} has more joint beams than neighbours")
        if max(user for user, _ in transmission.joint) >= len(network.users_by_cluster[cluster]):
            raise ValueError(f"{name} has a joint beam for a user that its cluster does not have")

    def _new_gains(self) -> dict[int, Floats]:
        """Measured gains are replaced all at once, so the first station's show if they are new."""
        gains = self._world.network.measured_gains
        are_new, self._sent_gains = gains.get(0) is not self._sent_gains, gains.get(0)
        return gains if are_new else {}
