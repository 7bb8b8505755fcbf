"""The emulator's daemon: the world, with its radio on ZeroMQ and its meters on MQTT."""

import asyncio
import secrets
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from emulator.clocks import Lockstep, RealTime
from emulator.datagrams import udp_flows
from emulator.pausing import Brake
from emulator.radio_server import RadioServer
from emulator.recorder import change_keys, record
from emulator.sdr.flowgraph import ChannelFeed, SampleFeed
from emulator.slot_view import WorldSlots
from emulator.world_metrics import world_metrics
from heliocell.control.messages import MeterReading, SiteReading
from heliocell.emulation.meters import meters_for
from heliocell.emulation.radio import EmulatedRadio
from heliocell.model.commands import Commands
from heliocell.model.radio.channels import open_channels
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
from heliocell.support.kernel_cache import compiling
from heliocell.wire.meter import meter_topic, write_reading
from heliocell.wire.mqtt import Broker
from heliocell.wire.roster import Roster
from heliocell.wire.v1.inspect_pb2 import SiteTotals, Status, Totals

_PROGRESS_S = 0.1


class EmulatorDaemon(Daemon):
    def __init__(
        self,
        scenario: Scenario,
        progress: Callable[[int], None],
        out: Path | None,
        launched: bool = False,
    ) -> None:
        """`launched` says that every peer is on its way, so the first slot waits for them all."""
        roster = Roster(scenario)
        super().__init__(scenario, roster, roster.emulator)
        if scenario.faults.any and scenario.run.clock == "lockstep":
            raise scenario.error(
                "faults",
                "cannot happen in lockstep. Use --clock realtime, or `heliocell simulate`.",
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
        with compiling("emulator"):
            self.world.warm_up()
        self.run = secrets.token_hex(4)
        self._flows = udp_flows(scenario, note, self.on_exit)
        is_real_time = scenario.run.clock == "realtime"
        deadline_ms = scenario.radio.slot_ms if is_real_time else 0.0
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
        self._server = RadioServer(self, self._radio)
        self._clock = (
            RealTime(self, self._radio, self._server, launched)
            if is_real_time
            else Lockstep(self, self._radio, self._server)
        )
        if isinstance(self._clock, RealTime):
            self.jobs.append(self._clock.warn_of_lateness)
        self._meters, self._broker = meters_for(self.world, self.run, deadline_ms), Broker(scenario)
        if not self.world.real_battery.all():
            self.peers.append(self._broker)
            self.jobs.append(self._broker.run)
        self.peers += self._server.stations
        self.jobs.append(lambda: self._show(progress))
        self._trace = record(self, self.world, out) if out else None
        self._brake = Brake(self, self._trace.flush if self._trace else lambda: None)
        self._started_at = self._stepped_at = 0.0
        self._failure: str | None = None
        self._first_beams = beams_in_use(network)
        self._slots = WorldSlots(self, self.world, self._totals)
        self.views["Slot"] = self._slots.view

    async def main_loop(self) -> None:
        await self._clock.start()
        self._started_at = time.monotonic()
        try:
            while self.world.slot < self.scenario.run.slots:
                await self._brake.hold()
                self._make_changes()
                self._publish(self._meters.read_due())
                await self._clock.run_slot(
                    self._has_channels, lambda: self._publish(self._meters.read_all())
                )
                self._slots.note_start(unanswered=self._radio.unanswered)
                self._step(self._radio.close_slot(lambda b: self._server.stations[b].alive))
                self._slots.note_end()
            await self._clock.finish()
            self._stepped_at = time.monotonic()
        except RunError as error:
            self._failure = str(error)

    def status(self) -> Status:
        status = super().status()
        if self._brake.is_on:
            status.state = "paused"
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
        if isinstance(self._clock, RealTime):
            totals.deadline_misses = self._radio.deadlines.surely_late
            totals.lost_slots = self._clock.lost_slots
            totals.order_slots = self._radio.order_slots
        return totals

    def result(self) -> Result:
        """The figures so far."""
        result, clock = summarise(self.scenario, self.world), self._clock
        result = replace(
            result.timed(max(self._stepped_at - self._started_at, 0), result.slots),
            beams=self._first_beams,  # As `policy` is. A live switch is among the changes.
            failure=self._failure,
            faults=dict(self.faults.counts),
            changes=[change_keys(change) for change in self.changes.log.changes],
            clock=self.scenario.run.clock,
            loop_latency_ms=self._radio.latency.whole_run().summary_ms(),
            recent_loop_latency_ms=self._radio.latency.recent().summary_ms(),
            channel_frames=self._feed.counts() if self._feed else None,
        )
        if isinstance(clock, Lockstep):
            return result
        result = self._radio.with_deadlines(result)
        return replace(result, lost_slots=clock.lost_slots, advice=clock.advice())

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
        world, flows = self.world, self._flows
        delivered, before = world.books.users.delivered, world.books.users.delivered.copy()
        outcome = world.step(commands, {k: flow.arrivals for k, flow in flows.items()})
        for k, flow in flows.items():
            flow.settle(delivered[k] - before[k], world.queues[k])
        if self._samples:
            self._samples.publish(commands)
        if self._trace:
            self._trace.add(outcome)
        self.slots_done, self._stepped_at = world.slot, time.monotonic()

    async def _show(self, progress: Callable[[int], None]) -> None:
        while True:
            await asyncio.sleep(_PROGRESS_S)
            if self._started_at:
                progress(self.slots_done)
