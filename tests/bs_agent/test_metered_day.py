"""Scripted devices on Mosquitto play a day to an agent's real links, on fake time."""

import asyncio
import json
import math
import socket
import time
from itertools import pairwise
from types import SimpleNamespace

import pytest

from bs_agent import device_links
from bs_agent.devices.planning import RealSiteController
from bs_agent.devices.site import site_for
from heliocell import load_scenario
from heliocell.control.station.checkpoint import Checkpoint, restore
from tests.support.devices import Client
from tests.support.sites import QUIET, at

HOUR, STEP_S, REPORT_S = 3600, 5, 30
MIDNIGHT_S = at("2026-03-09 23:00").item()  # in Berlin
CAPACITY_WH, RESERVE_PERCENT, DWELL_S, CAP = 500, 20, 120, 12
OUTAGE_S, RESET_S, AGENT_AWAY_S = (17 * HOUR, 23 * HOUR), 9 * HOUR, (5 * HOUR, 5 * HOUR + 600)
TARIFF = {"00:00": 0.1, "07:00": 0.3, "16:00": 0.5}
KEYS = {
    "energy.timezone": "Europe/Berlin",
    "grid.price_per_kwh": TARIFF,
    "site.battery_wh": CAPACITY_WH,
    "site.reserve_percent": RESERVE_PERCENT,
    "station.bs0.relay": {
        "topic": "cmnd/site/POWER",
        "min_dwell_s": DWELL_S,
        "max_switchings_per_day": CAP,
    },
    "station.bs0.telemetry": {
        "profile": "generic",
        "soc": {"topic": "soc"},
        "harvest": {"topic": "pv"},
        "load": {"profile": "shelly", "device": "meter"},
        "grid": {"profile": "tasmota", "device": "mains", "online": True},
    },
}


class TrueSite(Client):
    """The battery, the relay, the meter and the plug. It keeps the true books."""

    def __init__(self, port):
        self.now, self.stored_wh, self.count_wh = 0, 0.6 * CAPACITY_WH, 81_000.0
        self.load_wh = self.grid_wh = self.bill = self.dark_s = 0.0
        self.is_on_battery, self.lowest_wh, self.switched_at = False, self.stored_wh, []
        self.said, self.answered, self.retained = 0, 0, {}
        super().__init__(port, "cmnd/site/POWER")
        self.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)

    @property
    def has_grid(self):
        return not OUTAGE_S[0] <= self.now < OUTAGE_S[1]

    @property
    def load_w(self):
        is_lit = self.has_grid or self.is_on_battery
        return is_lit * (70 + 25 * math.sin(self.now / 9000))

    @property
    def sun_w(self):
        return max(130 * math.sin((self.now - 6 * HOUR) * math.pi / (11 * HOUR)), 0)

    def answer(self, topic, payload):
        if (payload == "ON") != self.is_on_battery:
            self.is_on_battery = payload == "ON"
            self.switched_at.append(self.now)
        self._say("stat/site/POWER", payload)
        self.answered = len(self.heard)

    def report(self):
        self._keep_saying("tele/mains/LWT", "Online" if self.has_grid else "Offline")
        self._keep_saying("meter/online", "true" if self.load_w else "false")
        if self.now % REPORT_S == 0:
            self._say("soc", round(100 * self.stored_wh / CAPACITY_WH, 1))
            self._say("pv", round(self.sun_w, 1))
        if self.now % REPORT_S == 0 and self.load_w:
            status = {
                "apower": round(self.load_w, 1),
                "aenergy": {"total": round(self.count_wh, 3)},
            }
            self._say("meter/status/switch:0", json.dumps(status))

    def pass_a_step(self):
        wh = self.load_w * STEP_S / HOUR
        price = [p for clock, p in TARIFF.items() if int(clock[:2]) * HOUR <= self.now][-1]
        self.load_wh, self.dark_s = self.load_wh + wh, self.dark_s + STEP_S * (not wh)
        self.grid_wh += wh * (not self.is_on_battery)
        self.bill += wh * (not self.is_on_battery) * price / 1000
        self.stored_wh += self.sun_w * STEP_S / HOUR - wh * self.is_on_battery
        self.stored_wh = min(self.stored_wh, CAPACITY_WH)
        self.lowest_wh, self.now = min(self.lowest_wh, self.stored_wh), self.now + STEP_S
        self.count_wh = 0.0 if self.now == RESET_S else self.count_wh + wh

    def _keep_saying(self, topic, state):
        if self.retained.get(topic) != state:
            self.retained[topic] = state
            self._say(topic, state, retain=True)

    def _say(self, topic, payload, retain=False):
        self.said += 1
        self.client.publish(topic, payload, retain=retain)


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            time.sleep(0)  # noqa: ASYNC251 (This lets the devices' thread run.)
            await asyncio.sleep(0)


async def run_an_agent(scenario, true, end_s, folder):
    """It resumes from the checkpoints in the folder, and leaves new ones."""
    site = site_for(scenario, 0, pytest.fail)
    controller = RealSiteController(scenario, 0, site, print)
    kept = [
        Checkpoint("bs0", name, [], {name: books}) for name, books in controller.state().items()
    ]
    for each in (each for each in kept if each.path(folder).exists()):
        restore(each, each.path(folder))
    links = device_links.DeviceLinks(scenario, 0, site, commands=True)
    async with links.connected():
        await until(lambda: links.device_broker.alive and links.messages == len(true.retained))
        unheard = true.said - links.messages
        while true.now < end_s:
            true.report()
            await until(lambda: links.messages + unheard == true.said)
            links.tend(true.now)
            controller.tick(true.now, MIDNIGHT_S + true.now)
            if command := site.tick(true.now):
                answered = len(true.heard) + 1
                links.tell_relay(command)
                await until(lambda answered=answered: true.answered == answered)
                await until(lambda: links.messages + unheard == true.said)
            true.pass_a_step()
    for each in kept:
        each.save(folder)
    return controller.report().totals


@pytest.mark.slow
async def test_a_day_s_books_are_right_through_an_outage_a_reset_and_a_restart(
    mosquitto, monkeypatch, tmp_path
):
    scenario = load_scenario(QUIET, KEYS | {"mqtt.port": mosquitto.port})
    with TrueSite(mosquitto.port) as true:
        clock = SimpleNamespace(monotonic=lambda: true.now, time=lambda: MIDNIGHT_S + true.now)
        monkeypatch.setattr(device_links, "time", clock)
        await run_an_agent(scenario, true, AGENT_AWAY_S[0], tmp_path)
        await until(lambda: not true.is_on_battery)  # by the agent's will
        while true.now < AGENT_AWAY_S[1]:
            true.pass_a_step()
        totals = await run_an_agent(scenario, true, 24 * HOUR, tmp_path)
    wanted = true.load_wh / 1000, true.grid_wh / 1000, true.bill, true.dark_s / HOUR
    booked = totals.load_kwh, totals.grid_kwh, totals.bill, totals.dark_hours
    assert booked == pytest.approx(wanted, rel=0.01) and min(wanted) > 0.1
    assert totals.outage_hours == pytest.approx(6, rel=0.01)
    assert 600 < HOUR * totals.gap_hours < 720 and totals.late_kwh > 0.005
    assert true.lowest_wh > CAPACITY_WH * RESERVE_PERCENT / 100
    assert 2 <= len(true.switched_at) <= CAP
    on_the_grid = list(pairwise(true.switched_at))[1::2]
    assert all(back - left >= DWELL_S for left, back in on_the_grid)
    assert any(0 <= each - OUTAGE_S[0] <= 2 * STEP_S for each in true.switched_at)
