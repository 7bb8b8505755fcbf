"""The cases in which the wire matters: retained messages, wills, TLS and a second broker."""

import asyncio
import signal
import socket
import subprocess
from contextlib import ExitStack
from datetime import UTC, datetime

import pytest

from heliocell import load_scenario
from heliocell.control.station.checkpoint import read_checkpoint
from testbed.doctor.devices import check_station
from testbed.doctor.finding import Finding
from tests.support.devices import (
    Client,
    EsphomeRelay,
    ShellyRelay,
    TasmotaRelay,
    Victron,
    ZigbeeRelay,
)
from tests.support.processes import Mosquitto, heliocell, program, wait_for

VICTRON = {"profile": "victron"}
RELAYS = {
    "tasmota": (TasmotaRelay, {"topic": "cmnd/site/POWER1"}),
    "shelly": (ShellyRelay, {"profile": "shelly", "device": "site"}),
    "esphome": (EsphomeRelay, {"profile": "esphome", "device": "site", "switch": "relay"}),
    "zigbee2mqtt": (ZigbeeRelay, {"profile": "zigbee2mqtt", "device": "site"}),
}


@pytest.fixture
def held():
    with ExitStack() as stack:
        yield stack


def station_keys(broker, telemetry, relay=None):
    keys = {"mqtt.port": broker.port, "station.bs0.telemetry": telemetry}
    return keys | ({"station.bs0.relay": relay} if relay else {})


def examined(keys, until):
    """What `doctor` finds at bs0. It listens again, for longer, until that is as `until` wants."""
    for seconds in (0.4, 1, 3, 10):
        finding = Finding("bs0")
        asyncio.run(check_station(load_scenario("lab4", keys), 0, seconds, finding))
        if until(finding):
            return finding
    raise AssertionError(finding)


def is_well(finding):
    return not finding.fixes


def advises(words):
    return lambda finding: any(words in fix for fix in finding.fixes)


def retain(broker, messages):
    with Client(broker.port, "#") as client:
        for topic, payload in messages.items():
            client.client.publish(topic, payload, retain=True)
        wait_for(lambda: set(messages) <= {topic for topic, _, _ in client.heard})


@pytest.mark.parametrize("make", RELAYS)
def test_doctor_hears_each_make_of_relay_and_switches_none(mosquitto, held, make):
    kind, settings = RELAYS[make]
    held.enter_context(Victron(mosquitto.port, soc=80, watts=120))
    keys = station_keys(mosquitto, VICTRON, settings)
    examined(keys, advises("the relay gave no state"))
    relay = held.enter_context(kind(mosquitto.port))
    assert any("relay: on the grid" in line for line in examined(keys, is_well).heard)
    assert relay.state is None


@pytest.mark.slow
@pytest.mark.parametrize("make", RELAYS)
def test_each_make_of_relay_follows_the_battery(lab, mosquitto, held, make):
    kind, settings = RELAYS[make]
    victron = held.enter_context(Victron(mosquitto.port, soc=31, watts=0))
    relay = held.enter_context(kind(mosquitto.port))
    bench = lab("lab4", station_keys(mosquitto, VICTRON, settings | {"min_dwell_s": 0}))
    agent = bench.start("agent bs0")
    agent.wait_for_log("on the battery")
    assert relay.state == "ON"
    victron.set_soc(22)
    agent.wait_for_log("going to the grid, because the battery is at its reserve")
    victron.set_soc(25)
    wait_for(lambda: "recharging" in bench.status_of("agent bs0")["station"]["why_on_grid"])
    assert (
        "bs0 is sent to the grid, because"
        in heliocell("status", "--at", bench.scenario.deployment.agent["bs0"]).stdout
    )
    assert relay.state == "OFF"
    victron.set_soc(31)
    wait_for(lambda: agent.log.count("on the battery") == 2, "the battery again")
    agent.signal(signal.SIGTERM)
    assert agent.wait() == 0 and relay.state == "OFF"
    assert "bad_relay_state" not in agent.log and "check it by hand" not in agent.log


@pytest.mark.slow
def test_a_relay_that_never_replies_is_sent_back_and_a_stopping_agent_warns(lab, mosquitto, held):
    held.enter_context(Victron(mosquitto.port, soc=80, watts=120))
    relay = held.enter_context(TasmotaRelay(mosquitto.port, replies=False))
    agent = lab("lab4", station_keys(mosquitto, VICTRON, RELAYS["tasmota"][1])).start("agent bs0")
    agent.wait_for_log("because the relay did not confirm the battery")
    wait_for(lambda: relay.state == "OFF")
    assert relay.heard[0][1] == "ON"
    agent.signal(signal.SIGTERM)
    assert agent.wait() == 0 and "the site may stay on its battery" in agent.log


@pytest.mark.slow
def test_a_frozen_reading_is_still_distrusted_after_a_restart(lab, mosquitto, held, tmp_path):
    held.enter_context(Victron(mosquitto.port, soc=90, watts=0))
    relay = held.enter_context(TasmotaRelay(mosquitto.port))
    tiny = VICTRON | {"capacity_wh": 0.03, "draw_w": 40}
    keys = station_keys(mosquitto, tiny, RELAYS["tasmota"][1]) | {
        "checkpoint.folder": str(tmp_path)
    }
    bench = lab("lab4", keys)
    bench.start("agent bs0").wait_for_log("may be frozen")
    bench["agent bs0"].signal(signal.SIGTERM)
    assert bench["agent bs0"].wait() == 0
    assert read_checkpoint(tmp_path / "bs0.gauge.npz").tables["gauge"][0] == 90
    relay.heard.clear()
    bench.start("agent bs0").wait_for_log("listening")
    wait_for(lambda: "frozen" in (bench.status_of("agent bs0")["station"].get("why_on_grid") or ""))
    assert "ON" not in [payload for _, payload, _ in relay.heard]


def test_a_relay_may_have_a_broker_of_its_own(lab, mosquitto, held, tmp_path):
    (tmp_path / "other").mkdir()
    other = held.enter_context(Mosquitto(tmp_path / "other"))
    held.enter_context(Victron(mosquitto.port, soc=80, watts=120))
    relay, settings = held.enter_context(TasmotaRelay(other.port)), RELAYS["tasmota"][1]
    examined(station_keys(mosquitto, VICTRON, settings), advises("set relay.mqtt"))
    keys = station_keys(mosquitto, VICTRON, settings | {"mqtt": {"port": other.port}})
    agent = lab("lab4", keys).start("agent bs0")
    wait_for(lambda: relay.state == "ON", "the battery")
    agent.kill()
    wait_for(lambda: relay.state == "OFF", "the will")


def test_doctor_fails_a_relay_that_is_on_an_empty_battery(mosquitto, held):
    held.enter_context(Victron(mosquitto.port, soc=15, watts=0))
    held.enter_context(TasmotaRelay(mosquitto.port)).state = "ON"
    examined(station_keys(mosquitto, VICTRON, RELAYS["tasmota"][1]), advises("switch it over"))


def test_venus_s_null_fails_doctor_unless_a_ledger_does_without(mosquitto, held):
    held.enter_context(Victron(mosquitto.port, soc=None, watts=120, more={"battery/279/Soc": 100}))
    keys = station_keys(mosquitto, VICTRON)
    finding = examined(keys, advises("system/0/Dc/Battery/Soc at value has no reading"))
    assert finding.figures["soc_percent"] is None
    examined(station_keys(mosquitto, VICTRON | {"mode": "ledger"}), is_well)
    shared = keys | {"station.bs1.telemetry": VICTRON}
    examined(shared, lambda finding: finding.figures["harvest_w"] == 60)


def test_opendtu_s_retained_night_is_no_harvest(mosquitto):
    night = {"dtu/status": "online", "victron/HQ1/PPV": 0, "dc/power": 250}
    retain(mosquitto, {f"solar/{topic}": value for topic, value in night.items()})
    keys = station_keys(mosquitto, {"profile": "opendtu", "mode": "ledger"})
    assert examined(keys, is_well).figures["harvest_w"] == 0


def test_home_assistant_s_retained_values_need_it_online_and_their_unit(mosquitto):
    keys = station_keys(mosquitto, {"profile": "homeassistant", "harvest": "sensor.pv"})
    entity = {"state": 0.35, "last_updated": datetime.now(UTC).isoformat()}
    retain(mosquitto, {f"homeassistant/sensor/pv/{key}": value for key, value in entity.items()})
    retain(mosquitto, {"homeassistant/status": "online"})
    examined(keys, advises('unit = "W"'))
    retain(mosquitto, {"homeassistant/sensor/pv/unit_of_measurement": '"kW"'})
    assert examined(keys, is_well).figures["harvest_w"] == 350
    retain(mosquitto, {"homeassistant/status": "offline"})
    assert examined(keys, advises("offline")).figures["harvest_w"] is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("is_will_retained", "advice"),
    [(False, "retain its will too"), (True, "says that the device is offline")],
)
def test_doctor_fails_a_stopped_home_assistant(mosquitto, is_will_retained, advice):
    keys = station_keys(mosquitto, {"profile": "homeassistant", "soc": "sensor.soc"})
    retain(mosquitto, {"homeassistant/sensor/soc/state": 55, "homeassistant/status": "online"})
    will = ("homeassistant/status", "offline", 0, is_will_retained)
    with Client(mosquitto.port, will[0]) as watcher, Client(mosquitto.port, "x", will=will) as hub:
        hub.client.socket().shutdown(socket.SHUT_RDWR)
        wait_for(lambda: (*will[:2], False) in watcher.heard, "the will")
    assert examined(keys, advises(advice)).figures["soc_percent"] is None


def test_a_tasmota_between_two_reports_gets_a_hint_to_listen_for_longer(mosquitto):
    retain(mosquitto, {"tele/pv/LWT": "Online"})
    keys = station_keys(mosquitto, {"profile": "tasmota", "device": "pv"})
    finding = examined(
        keys, lambda found: advises("--seconds 660")(found) and "1 messages" in found.heard[0]
    )
    assert "use --clock realtime" in finding.heard[-1]


def test_a_self_signed_certificate_is_checked_against_the_server_s_name(tmp_path):
    key, certificate = tmp_path / "venus.key", tmp_path / "venus.crt"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=venus.local"
    command = [program("openssl"), *request.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    settings = f"allow_anonymous true\ncertfile {certificate}\nkeyfile {key}"
    with Mosquitto(tmp_path, settings) as broker:

        def keys(**mqtt):
            return station_keys(broker, VICTRON | {"mqtt": {"port": broker.port, **mqtt}})

        trusted = {"ca_file": str(certificate)}
        examined(keys(server_name="venus.local"), advises("set ca_file"))
        examined(keys(**trusted), advises("set server_name"))
        examined(keys(**trusted, server_name="mars.local"), advises("set server_name"))
        examined(keys(**trusted, server_name="venus.local"), advises("no portal id"))


@pytest.mark.slow
def test_lockstep_warns_of_a_real_battery():
    telemetry = "station.bs0.telemetry={profile='victron'}"
    said = heliocell("run", "two-stations", "--slots", 5, "--set", telemetry).stderr
    assert said.count("a real battery keeps real time") == 1
