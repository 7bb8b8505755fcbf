"""The emulator's daemon: the world, with its radio on ZeroMQ and its meters on MQTT."""

import asyncio
import json
import secrets
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from emulator.air.clock import AGENT_DEADLINE_MS, AirClock
from emulator.air.medium import Air
from emulator.clocks import Clock, Lockstep, RealTime
from emulator.lingering import Lingering
from emulator.packets.gatekeeper import Gatekeeper
from emulator.packets.ports import PacketPorts
from emulator.pausing import Brake
from emulator.radio_server import RadioServer
from emulator.recorder import keys_of, record
from emulator.sdr.flowgraph import ChannelFeed, SampleFeed
from emulator.slot_view import WorldSlots
from emulator.world_metrics import world_metrics
from heliocell.control.messages import MeterReading, SiteReading
from heliocell.emulation.meters import meters_for
from heliocell.emulation.radio import EmulatedRadio
from heliocell.model.commands import Commands
from heliocell.model.radio.channels import open_channels
from heliocell.model.real_queues import RealQueues
from heliocell.model.world import World
from heliocell.ns3.stack import open_stack
from heliocell.results.advice import lockstep_caution
from heliocell.results.result import Result
from heliocell.results.site import site_figures
from heliocell.results.summary import beams_in_use, summarise
from heliocell.runtime.daemon import Daemon
from heliocell.runtime.logs import log
from heliocell.runtime.metrics import ExtraMetric
from heliocell.scenario.schema import Scenario
from heliocell.support.errors import RunError
from heliocell.wire.meter import meter_topic, write_reading
from heliocell.wire.mqtt import Broker
from heliocell.wire.roster import Roster
from heliocell.wire.v1.inspect_pb2 import ResultView, SiteTotals, Status, Totals, ViewRequest

_PROGRESS_S = 0.1


class EmulatorDaemon(Daemon):
    def __init__(
        self,
        scenario: Scenario,
        progress: Callable[[int], None],
        out: Path | None,
        on_finished: Callable[[Result], None] | None = None,
    ) -> None:
        """A launcher gives `on_finished`, and the daemon then stays until it is stopped.

        Every peer is on its way too, so the first slot waits for them all.
        """
        roster = Roster(scenario)
        super().__init__(scenario, roster, roster.emulator)
        if scenario.faults.any and not scenario.has_deadlines:
            raise scenario.error(
                "faults",
                "cannot happen in lockstep. Use --clock realtime or `heliocell simulate`, or have "
                "run.changes fail a daemon.",
            )
        if caution := lockstep_caution(scenario):
            log.warning("%s", caution)
        network, note, settings = self.network, self.faults.note, scenario.channel
        self._feed = self._samples = None
        if settings.address:
            self._feed = ChannelFeed(scenario, network, note, self.wake)
            self.on_exit.callback(self._feed.close)
            self.peers.append(self._feed)
            if doubt := self._feed.framer.alignment_doubt:
                log.warning("%s: %s", self._feed, doubt)
        if settings.transmit_address:
            self._samples = SampleFeed(scenario)
            self.on_exit.callback(self._samples.close)
        live = self._feed.next_frame if self._feed else None
        channels = open_channels(scenario, network, note, self.on_exit, live)
        self.world = World(scenario, network, channels, open_stack(scenario, network, self.on_exit))
        self.world.warm_up()
        self.run = secrets.token_hex(4)
        deadline_ms = _deadline_ms(scenario)
        self._radio = EmulatedRadio(
            self.world, self.run, deadline_ms, scenario.faults.ack_delay_slots
        )
        self.extra_metrics.append(
            ExtraMetric(
                "commands_due",
                "Commands that agents owed, whether they came in time or late",
                lambda: self._radio.deadlines.settled,
                "counter",
            )
        )
        self.extra_metrics += world_metrics(self.world)
        self._server = RadioServer(self, self._radio, self.world.sites)
        self._air: Air | None = None
        self._clock = self._make_clock(launched=on_finished is not None)
        self._ports = PacketPorts(scenario, self._clock.now_in_slots, note)
        self._gatekeeper = Gatekeeper(self._ports.gates, network, self._is_in_control, note)
        if scenario.radio.has_real_stack:
            self.jobs.append(self._gatekeeper.run)
        self._meters, self._broker = meters_for(self.world, self.run, deadline_ms), Broker(scenario)
        if not self.world.real_battery.all():
            self.peers.append(self._broker)
            self.jobs.append(self._broker.run)
        self.peers += self._server.stations
        self.jobs.append(lambda: self._show(progress))
        self._trace = record(self, self.world, out) if out else None
        self._brake = Brake(self, self._trace.flush if self._trace else lambda: None)
        self._started_at = self._stepped_at = 0.0
        self._is_ready = self._has_finished = False
        self._on_finished, self._lingering = on_finished, Lingering()
        self._failure: str | None = None
        self._first_beams = beams_in_use(network)
        self._slots = WorldSlots(self, self.world, self._totals)
        self.views["Slot"] = self._slots.view
        self.views["Status"] = self._status_for
        self.views["Result"] = lambda request: ResultView(json=json.dumps(self.result().to_json()))

    def _make_clock(self, launched: bool) -> Clock:
        scenario, radio, server = self.scenario, self._radio, self._server
        if scenario.radio.stack == "srsran":
            self._air = Air(scenario, self.network, self.wake, self.faults.note, self.on_exit)
            return AirClock(self, radio, server, self._air)
        if scenario.run.clock == "lockstep":
            return Lockstep(self, radio, server)
        clock = RealTime(self, radio, server, launched)
        self.jobs.append(clock.warn_of_lateness)
        return clock

    async def serve(self, on_ready: Callable[[], None]) -> None:
        with self.on_exit:
            await self._ports.open(self.on_exit)
            await self._ports.check_gates()
            self.world.real_queues = RealQueues(self._ports.queues, self.network.user_count)
            await super().serve(on_ready)

    async def main_loop(self) -> None:
        await self._clock.start()
        self._is_ready = True
        await self._brake.hold()
        self._started_at = time.monotonic()
        try:
            while self.world.slot < self.scenario.run.slots:
                await self._brake.hold()
                self._make_changes()
                self._radio.is_last_before_pause = self._brake.stands_after(self.world.slot + 1)
                self._publish(self._meters.read_due())
                await self._clock.run_slot(
                    self._has_channels, lambda: self._publish(self._meters.read_all())
                )
                self._slots.note_start(unanswered=self._radio.unanswered)
                self._step(self._radio.close_slot(self._has_agent))
                self._slots.note_end()
            await self._clock.finish()
            self._stepped_at = time.monotonic()
        except RunError as error:
            self._failure = str(error)
            return
        await self._stay_after_the_end()

    async def _stay_after_the_end(self) -> None:
        self._has_finished = True
        if self._trace:
            self._trace.close()
        await self._lingering.linger()
        if self._on_finished:
            self._on_finished(self.result())
            await asyncio.Event().wait()

    def _is_in_control(self, b: int) -> bool:
        return not self._has_finished and self._server.is_in_control(b)

    def _has_agent(self, b: int) -> bool:
        agent, failures = self._server.stations[b], self.network.failures
        return agent.alive and not failures.is_down(agent.label, self.slot)

    def _status_for(self, request: ViewRequest) -> Status:
        self._lingering.hear(request)
        return self.status()

    def status(self) -> Status:
        status = super().status()
        if self._has_finished or self._brake.is_on:
            status.state = "finished" if self._has_finished else "paused"
        status.missing.extend([*self._clock.problems, *self._gatekeeper.problems])
        status.totals.CopyFrom(self._totals())
        return status

    def _totals(self) -> Totals:
        users, stations = self.world.books.users, self.world.books.stations
        latency = self._radio.latency.recent()
        counts = ("arrived", "delivered", "dropped", "delay_slots")
        totals = Totals(
            **{name: getattr(users, name).sum().item() for name in counts},
            queued=self.world.packets_inside,
            latency_median_ms=latency.quantile_ms(0.5),
            latency_p99_ms=latency.quantile_ms(0.99),
            clock=self.scenario.run.clock,
            station_slots=self.world.slot * self.network.station_count,
            grid_station_slots=stations.grid_slots.sum().item(),
            emulated_harvest_units=stations.harvested.sum().item(),
        )
        totals.delay_ms = totals.delay_slots * self.network.radio.slot_ms
        if self.world.sites:
            figures = site_figures(self.world.sites, self.world.books)
            for name in SiteTotals.DESCRIPTOR.fields_by_name:
                setattr(totals.site, name, figures[name])
        if self.scenario.has_deadlines:
            totals.deadline_misses = self._radio.deadlines.surely_late
            totals.lost_slots = self._clock.lost_slots
            totals.order_slots = self._radio.order_slots
        return totals

    def result(self) -> Result:
        """The figures so far."""
        result = summarise(self.scenario, self.world)
        result = replace(
            result.timed(max(self._stepped_at - self._started_at, 0), result.slots),
            beams=self._first_beams,  # As `policy` is. A live switch is among the changes.
            failure=self._failure,
            faults=dict(self.faults.counts),
            changes=list(map(keys_of, self.changes.log.changes)),
            clock=self.scenario.run.clock,
            loop_latency_ms=self._radio.latency.whole_run().summary_ms(),
            recent_loop_latency_ms=self._radio.latency.recent().summary_ms(),
            channel_frames=self._feed.counts() if self._feed else None,
        )
        return self._clock.with_own_figures(result)

    def _make_changes(self) -> None:
        revision = self.network.revision
        self.begin_slot(self.run, self.world.slot)
        if revision != self.network.revision:
            self.world.books.reprice()

    def _publish(self, readings: Iterable[tuple[int, MeterReading | SiteReading]]) -> None:
        for b, reading in readings:
            topic = meter_topic(self.roster.deployment, self.network.station_names[b])
            self._broker.publish(topic, write_reading(reading))

    def _has_channels(self) -> bool:
        return self._feed is None or self._feed.framer.is_fresh

    def _step(self, commands: Commands) -> None:
        world = self.world
        if self._air:
            channels = world.channel
            outcome = world.step(commands, metered_w=self._air.take_downlink())
            self._air.give_downlink(channels, world.is_dark)
        else:
            outcome = world.step(commands)
        if self._samples:
            self._samples.publish(commands)
        if self._trace:
            self._trace.add(outcome)
        self.slots_done, self._stepped_at = world.slot, time.monotonic()

    async def _show(self, progress: Callable[[int], None]) -> None:
        while True:
            await asyncio.sleep(_PROGRESS_S)
            if self._is_ready:
                progress(self.slots_done)


def _deadline_ms(scenario: Scenario) -> float:
    """How long an agent has for its command. It is 0 where a slot waits for every one."""
    if scenario.radio.stack == "srsran":
        return AGENT_DEADLINE_MS
    return scenario.radio.slot_ms if scenario.run.clock == "realtime" else 0.0
