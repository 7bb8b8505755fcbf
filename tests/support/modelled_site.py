"""A battery, its sensors and its relay, modelled around the real switching logic on fake time."""

import math
import random
from collections import Counter, deque
from dataclasses import dataclass

import numpy as np

from bs_agent.devices.planning import RealSiteController
from bs_agent.devices.site import site_for
from heliocell import load_scenario
from heliocell.model.site.grid import Grid
from heliocell.wire.mqtt import MqttMessage

HOUR, DAY = 3600, 86_400
CAPACITY_WH, DRAW_W = 1200, 40
SENSORS = {"soc": {"topic": "soc"}, "harvest": {"topic": "pv"}}
TASMOTA = {"topic": "cmnd/site/POWER"}
ESPHOME = {"profile": "esphome", "device": "site", "switch": "relay"}


def steady(watts):
    return lambda time_s: watts


def days_of_sun(*peaks_w):
    """From 06:00 to 18:00."""

    def watts(time_s):
        height = math.sin(2 * math.pi * (time_s % DAY - 6 * HOUR) / DAY)
        return peaks_w[int(time_s // DAY) % len(peaks_w)] * max(height, 0)

    return watts


@dataclass(frozen=True)
class Flaws:
    period_s: float = 10
    late_s: float = 0
    sag_percent: float = 0
    glitch_every_s: float = math.inf
    glitch: str = "0"
    soc_frozen_from_s: float = math.inf
    harvest_frozen_from_s: float = math.inf
    wobble_percent: int = 0
    glitch_readings: int = 1
    harvest_glitches: bool = False
    draw_over_stated: float = 1
    lost_commands: float = 0
    lost_replies: float = 0


EVERY_FLAW = Flaws(
    period_s=62,
    late_s=300,
    sag_percent=3,
    glitch_every_s=800,
    soc_frozen_from_s=40_000,
    harvest_frozen_from_s=30_000,
    harvest_glitches=True,
    draw_over_stated=1.15,
    lost_commands=0.2,
    lost_replies=0.2,
)


class ModelledSite:
    def __init__(self, sun, percent=80, flaws=None, seed=0, relay=TASMOTA, keys=None, **telemetry):
        """`telemetry` keys replace those of a generic device with both sensors."""
        settings = {"profile": "generic", "capacity_wh": CAPACITY_WH, "draw_w": DRAW_W, **SENSORS}
        settings = {key: value for key, value in (settings | telemetry).items() if value}
        station = {"station.bs0.telemetry": settings, "station.bs0.relay": relay}
        self.faults = Counter()
        self.scenario = scenario = load_scenario("two-stations", station | (keys or {}))
        self.site = site_for(scenario, 0, lambda kind, _: self.faults.update([kind]))
        self.sun, self.flaws, self._random = sun, flaws or Flaws(), random.Random(seed)
        self.percent = self.lowest_percent = percent
        self.now = self.battery_s = 0.0
        self.is_on_battery, self.slots_run, self.is_reporting = False, True, True
        self.switched_at, self.commands, self.reasons = [], [], set()
        self._is_esphome = relay.get("profile") == "esphome"
        self._report_at, self._glitch_at = 0.0, self.flaws.glitch_every_s
        self._in_flight, self._last = deque(), {}
        self._harvest_w = 0.0

    def run(self, seconds):
        end = self.now + seconds
        while self.now < end:
            self._report()
            if self.slots_run:
                self.site.close_slot(self.is_on_battery)
            if command := self.site.tick(self.now):
                self._obey(command.payload.decode())
            self.reasons.add(self.site.why_on_grid)
            # Time moves in small steps only while the relay has a command to confirm.
            is_settled = self.site.relay.state(self.now) == self.site.relay.commanded
            self._pass(min(self.flaws.period_s, 10) if is_settled else 2)
        return self

    def most_switchings_in_a_day(self):
        times = self.switched_at
        return max((sum(t <= each < t + DAY for each in times) for t in times), default=0)

    def move_relay(self, to_battery):
        if to_battery != self.is_on_battery:
            self.is_on_battery = to_battery
            self.switched_at.append(self.now)

    def reply(self):
        topic = "site/switch/relay/state" if self._is_esphome else "stat/site/POWER"
        word = b"ON" if self.is_on_battery else b"OFF"
        self.site.relay.receive(MqttMessage(topic, word), self.now)

    def _obey(self, word):
        self.commands.append(word)
        if self._random.random() < self.flaws.lost_commands:
            return
        is_change = self.is_on_battery != (word == "ON")
        self.move_relay(word == "ON")
        if (is_change or not self._is_esphome) and self._random.random() >= self.flaws.lost_replies:
            self.reply()

    def _pass(self, seconds):
        draw_w = DRAW_W * self.flaws.draw_over_stated * self.is_on_battery
        room_w = (100 - self.percent) * 36 * CAPACITY_WH / seconds
        self._harvest_w = min(
            self.sun(self.now), draw_w + room_w
        )  # A charger holds back when full.
        self.percent += (self._harvest_w - draw_w) * seconds / (36 * CAPACITY_WH)
        self.lowest_percent = min(self.lowest_percent, self.percent)
        self.battery_s += seconds * self.is_on_battery
        self.now += seconds

    def _report(self):
        flaws, now = self.flaws, self.now
        if now >= self._report_at and self.is_reporting:
            self._report_at += flaws.period_s
            if now < flaws.soc_frozen_from_s or "soc" not in self._last:
                self._last["soc"] = round(self.percent)
            if now < flaws.harvest_frozen_from_s or "pv" not in self._last:
                self._last["pv"] = round(self._harvest_w * self._random.uniform(0.98, 1.02), 1)
            error = self._random.randint(-flaws.wobble_percent, flaws.wobble_percent)
            soc = self._last["soc"] + error - flaws.sag_percent * self.is_on_battery
            readings = self._last | {"soc": min(max(soc, 0), 100)}
            if now >= self._glitch_at:
                readings |= {"soc": flaws.glitch} | (
                    {"pv": "nan"} if flaws.harvest_glitches else {}
                )
            if now >= self._glitch_at + (flaws.glitch_readings - 1) * flaws.period_s:
                self._glitch_at = now + flaws.glitch_every_s
            self._in_flight.append((now + flaws.late_s, readings))
        while self._in_flight and self._in_flight[0][0] <= now:
            for topic, value in self._in_flight.popleft()[1].items():
                self.site.device.receive(MqttMessage(topic, str(value).encode()), now, 0)


class PlannedModelledSite(ModelledSite):
    """Under [site], from midnight, with the planner at the relay. It keeps the true books."""

    def __init__(self, sun, keys, **options):
        watts = {"site.power": {"idle_w": DRAW_W, "active_w": DRAW_W}, "control.policy": "cell"}
        watts["energy.timezone"] = "UTC"
        super().__init__(sun, keys=watts | keys, **options)
        self.controller = RealSiteController(self.scenario, 0, self.site, print)
        self.bill = self.dark_s = 0.0
        self._grid = Grid(self.scenario)

    def _report(self):
        super()._report()
        self.controller.tick(self.now, self.now)

    def _pass(self, seconds):
        if not self.is_on_battery:
            now = np.array([self.now])
            if self._grid.is_up(now):
                self.bill += self._grid.price_per_kwh(now).item() * DRAW_W * seconds / 3.6e6
            else:
                self.dark_s += seconds
        super()._pass(seconds)
