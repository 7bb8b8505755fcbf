"""Each make's load and grid, in the shapes that its maker's documents give."""

import json
import re

import pytest

from bs_agent.devices.planning import RealSiteController
from bs_agent.devices.site import site_for
from heliocell import InputError, load_scenario
from heliocell.control.station.checkpoint import Checkpoint, restore
from heliocell.wire.mqtt import MqttMessage
from tests.support.modelled_site import HOUR, PlannedModelledSite, steady
from tests.support.paths import DATA
from tests.support.sites import QUIET, SOUND_GRID

SHELLY = {"profile": "shelly", "device": "plug"}
STATUS = {"plug/status/switch:0": {"apower": 61.5, "aenergy": {"total": 1234.5}}}
ENERGY = {"tele/plug/SENSOR": {"ENERGY": {"Power": 61, "Total": 1.25, "Today": 0.1}}}
SOURCE, ALARM = "N/a/system/0/Ac/ActiveIn/Source", "N/a/vebus/276/Alarms/GridLost"


def heard(messages, **telemetry):
    telemetry = {"profile": "generic", "soc": {"topic": "soc"}} | telemetry
    site = site_for(load_scenario(QUIET, {"station.bs0.telemetry": telemetry}), 0, print)
    for topic, value in messages.items():
        value = {"value": value} if topic.startswith("N/") else value
        payload = value if isinstance(value, str) else json.dumps(value)
        for device in site.devices:
            device.receive(MqttMessage(topic, payload.encode()), 0, 0)
    return site


@pytest.mark.parametrize(
    ("telemetry", "messages", "load"),
    [
        (
            {"profile": "victron"},
            {f"N/a/system/0/Ac/Consumption/L{n}/Power": w for n, w in enumerate([40, 5, None], 1)}
            | {"N/a/system/0/Dc/System/Power": 15},
            (60, None),
        ),
        ({"profile": "victron", "load": False}, {"N/a/system/0/Dc/System/Power": 15}, (None, None)),
        ({"load": SHELLY}, STATUS, (61.5, 1234.5)),
        ({"load": SHELLY | {"unit": "W"}}, STATUS, (61.5, None)),
        ({"profile": "tasmota", "device": "plug", "load": True}, ENERGY, (61, 1250)),
        ({"profile": "tasmota", "device": "plug", "load": {"unit": "kWh"}}, ENERGY, (None, 1250)),
        (
            {"load": {"profile": "zigbee2mqtt", "device": "plug"}},
            {"zigbee2mqtt/plug": {"power": 61, "energy": 1.25}},
            (61, 1250),
        ),
        (
            {"profile": "esphome", "device": "n", "load": "w"},
            {"n/sensor/w/state": "61"},
            (61, None),
        ),
        (
            {"profile": "homeassistant", "load": "sensor.site"},
            {"homeassistant/sensor/site/unit_of_measurement": '"kWh"'}
            | {"homeassistant/sensor/site/state": "1.25"},
            (None, 1250),
        ),
        (
            {"profile": "homeassistant", "load": "sensor.site"},
            {"homeassistant/sensor/site/state": "1250"},  # With no unit it could be either.
            (None, None),
        ),
        ({"load": {"topic": "m", "path": "kw", "unit": "kW"}}, {"m": {"kw": 0.06}}, (60, None)),
    ],
)
def test_the_load_is_a_power_or_a_count(telemetry, messages, load):
    assert heard(messages, **telemetry).sensors.read_load(1) == load


@pytest.mark.parametrize(
    ("telemetry", "messages", "has_grid"),
    [
        ({"profile": "victron"}, {SOURCE: 1}, True),
        ({"profile": "victron"}, {SOURCE: 2}, True),
        ({"profile": "victron"}, {SOURCE: 240, ALARM: 0}, False),
        ({"profile": "victron"}, {SOURCE: 0}, None),
        ({"profile": "victron"}, {SOURCE: 0, ALARM: 2}, False),
        ({"grid": SHELLY | {"online": True}}, {"plug/online": "false"}, False),
        (
            {"grid": {"profile": "zigbee2mqtt", "device": "p", "online": True}},
            {"zigbee2mqtt/p/availability": {"state": "online"}},
            True,
        ),
        (
            {"profile": "esphome", "device": "n", "grid": "ac"},
            {"n/binary_sensor/ac/state": "OFF"},
            False,
        ),
        (
            {"profile": "homeassistant", "grid": {"name": "binary_sensor.cut", "inverted": True}},
            {"homeassistant/binary_sensor/cut/state": "off"},
            True,
        ),
        ({"grid": {"topic": "g"}}, {"g": "unavailable"}, None),
        ({"grid": {"topic": "g"}}, {"g": "229"}, None),
        ({"grid": {"topic": "g", "unit": "V"}}, {"g": "229"}, True),
        ({"grid": {"topic": "g", "unit": "V"}}, {"g": "12"}, False),
    ],
)
def test_the_grid_is_up_down_or_unknown(telemetry, messages, has_grid):
    assert heard(messages, **telemetry).sensors.has_grid(1) is has_grid


def test_a_meter_does_not_vouch_for_the_battery_s_device():
    site = heard({"m": "60"}, load={"topic": "m"})
    assert site.sensors.load.is_alive(1) and not site.device.is_alive(1)


@pytest.mark.parametrize(
    ("telemetry", "words"),
    [
        ({"grid": SHELLY}, "set online = true"),
        ({"load": True}, "is not known to generic"),
        ({"load": {"profile": "shelly"}}, "load.device: is missing"),
        ({"load": {"topic": "meter/energy_total"}}, "load.unit: is missing"),
        ({"profile": "homeassistant", "grid": "mains"}, "binary_sensor.mains"),
    ],
)
def test_a_sensor_that_is_unclear_is_refused(telemetry, words):
    with pytest.raises(InputError, match=re.escape(words)):
        heard({}, **telemetry)


def test_a_site_that_loses_its_grid_goes_to_its_battery_and_learns_from_that():
    keys = SOUND_GRID | {"grid.price_per_kwh": {"00:00": 0.1, "12:00": 0.9}}
    site = PlannedModelledSite(steady(0), keys, percent=50, grid={"topic": "mains"})

    def say(word):
        site.site.sensors.grid.receive(MqttMessage("mains", word), site.now, 0)

    say(b"on")
    assert not site.run(HOUR).is_on_battery
    say(b"off")
    assert site.run(20).is_on_battery
    site.run(HOUR)
    say(b"on")
    assert site.run(100).is_on_battery and not site.run(HOUR).is_on_battery
    assert site.controller.dispatcher.plan.outlook.risk == pytest.approx((1 / 26, 2.5), rel=0.05)


@pytest.mark.parametrize(("unit", "wh_a_minute"), [("W", 0), ("Wh", 1)])
def test_a_site_with_no_grid_and_no_relay_is_neither_billed_nor_dark_while_it_draws(
    unit, wh_a_minute
):
    telemetry = {
        "profile": "generic",
        "soc": {"topic": "soc"},
        "load": {"topic": "m", "unit": unit},
    }
    scenario = load_scenario(QUIET, {"station.bs0.telemetry": telemetry, "grid.connected": False})
    controller = RealSiteController(scenario, 0, site := site_for(scenario, 0, print), print)
    for minute in range(31):
        reading = MqttMessage("m", str(60 + wh_a_minute * minute).encode())
        site.sensors.load.receive(reading, 60 * minute, 0)
        controller.tick(60 * minute, 1.77e9 + 60 * minute)
    totals = controller.report().totals
    assert (totals.load_kwh, totals.bill, totals.dark_hours) == pytest.approx((0.03, 0, 0))


def test_stored_books_of_format_1_open_whole():
    """They are of an hour in which the grid was out for ten minutes."""
    sensors = {"load": {"topic": "wh", "unit": "Wh"}, "grid": {"topic": "mains"}}
    controller = PlannedModelledSite(steady(0), {}, **sensors).controller
    for name in ("books", "grid", "outages"):
        live = Checkpoint("bs0", name, [], {name: controller.state()[name]})
        restore(live, live.path(DATA / "site-books-1"))
    controller.tick(0, 1.77e9 + HOUR)
    totals = controller.report().totals
    assert (totals.load_kwh, totals.bill, totals.dark_hours) == pytest.approx((0.05, 0.0125, 1 / 6))
    assert controller.dispatcher.outages.risk().mean_hours == pytest.approx(25 / 12, rel=0.01)
