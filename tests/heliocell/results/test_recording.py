"""A recorded scenario loads to the scenario that ran."""

import tempfile
from pathlib import Path

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import BaseModel

from bs_agent.devices.site import defaults_caution
from heliocell import load_scenario
from heliocell.results.recording import recording
from heliocell.scenario.loading import read_toml
from tests.support.paths import DATA
from tests.support.processes import heliocell

REAL_BATTERY = DATA / "real-battery.toml"
INPUT_FILES = ("sun.csv", "prices.csv", "forecast.json", "ca.pem", "word", "keys")


def table(always=None, **sometimes):
    """Keys that are there or not, each with one of its listed values or from its strategy."""

    def strategies(keys):
        return {k: st.sampled_from(v) if isinstance(v, list) else v for k, v in keys.items()}

    return st.fixed_dictionaries(strategies(always or {}), optional=strategies(sometimes))


def merged(*tables):
    return st.tuples(*tables).map(lambda parts: {k: v for part in parts for k, v in part.items()})


BROKERS = merged(
    table(host=["127.0.0.1", "localhost"], port=[1883, 1999], tls=[True], ca_file=["ca.pem"]),
    st.sampled_from([{}, {"username": "u", "password_file": "word"}]),
)
PROFILES = [
    {"profile": "victron"},
    {"profile": "opendtu"},
    {"profile": "tasmota", "device": "pv", "soc": {"path": "ANALOG.A0", "scale": 0.1}},
    {"profile": "esphome", "device": "pv", "soc": "charge"},
    {"profile": "homeassistant", "soc": "sensor.charge", "harvest": "sensor.pv"},
    {"profile": "generic", "soc": {"topic": "pv/soc", "unit": "fraction"}},
]
BATTERY_KEYS = table(
    capacity_wh=[1000, 700], reserve_percent=[20, 35], draw_w=[40], margin_percent=[5], mqtt=BROKERS
)
SITE_KEYS = table(
    battery_wh=[1000, 2400],
    reserve_percent=[20, 50],
    dispatch=["planned", "battery-first"],
    power=["pico", {"preset": "3gpp-1", "full_w": 140}],
    forecast=["history", "forecast.json", "sun/today"],
)
SHARED_KEYS = table(
    radio=table(antennas=[2, 4], rates=["lte", [{"sinr_db": 3, "packets": 2}]], beams=["slnr"]),
    traffic=table(mbps=[0.5], buffer=[9], daily=["earth"]),
    control=table(policy=["cell", "paper"], loop=["station"]),
    run=table(slots=[500], warmup=[0], clock=["realtime"]),
    faults=table(loss=[0.1], outage=[[{"daemon": "bsc", "start_slot": 3, "slots": 2}]]),
    channel=table(address=[5555], axes=["sionna", "users,stations,0"]),
    checkpoint=table(folder=["tables"]),
    mqtt=BROKERS,
    deployment=table(name=["roof"], own_radio=[True], keys=["keys"], agent=[{"bs0": "[::1]:9"}]),
)
WATTS = table(
    {
        "site": merged(
            table({"power": ["micro"], "panel_wp": [300], "battery_wh": [600]}), SITE_KEYS
        ),
        "energy": table({"sun": ["greensboro", "sun.csv"]}, start=["06-21 05:00"]),
    },
    grid=table(price_per_kwh=[225, {"07:00": 0.2}, "prices.csv"], outages=[["19:00-23:00"]]),
)
LAYOUTS = table(kind=["poisson"], stations=[1, 3], cluster_size=[1, 2], seed=[5])


@st.composite
def stations(draw, number, in_watts):
    udp = {"listen": 6000 + number, "forward": 7000}
    user = draw(table({"name": [f"ue{number}"], "position_m": [[300, 9]]}, udp=[udp], rate=[0.1]))
    station = {"name": f"bs{number}", "position_m": [900 * number, 0], "users": [user]}
    station |= draw(table(site=SITE_KEYS, battery_wh=[150]) if in_watts else table(battery=[7]))
    if draw(st.integers(0, 3)) < 3:
        station["telemetry"] = draw(st.sampled_from(PROFILES)) | draw(BATTERY_KEYS)
        makes = ["tasmota", "shelly", "esphome", "zigbee2mqtt"]
        relay = {"profile": makes, "device": [f"relay{number}"], "switch": [1]}
        station |= draw(table(relay=table(relay, min_dwell_s=[0], mqtt=BROKERS)))
    return station


@st.composite
def scenarios(draw):
    in_watts, count = draw(st.booleans()), draw(st.integers(0, 3))
    keys = draw(SHARED_KEYS) | (draw(WATTS) if in_watts else {})
    if not count:
        return keys | draw(table(layout=LAYOUTS))
    return keys | {"station": [draw(stations(number, in_watts)) for number in range(count)]}


def effective(value):
    """Every field and every property, all the way down. A file counts by what it holds."""
    if isinstance(value, BaseModel):
        kind = type(value)
        derived = {name for name in dir(kind) if isinstance(getattr(kind, name, None), property)}
        names = {*kind.model_fields, *derived} - {*dir(BaseModel), "source", "layout", "station"}
        return {name: effective(getattr(value, name)) for name in sorted(names)}
    if isinstance(value, list | tuple):
        return [effective(each) for each in value]
    if isinstance(value, str | Path) and Path(value).is_absolute():
        return Path(value).read_text() if Path(value).is_file() else Path(value).resolve()
    return value


def as_it_runs(scenario):
    answers = {"scenario": scenario, "stations": scenario.stations}
    for b, station in enumerate(scenario.stations):
        questions = ["draw_w", "battery_units", "telemetry_broker", "relay_broker"]
        questions += ["site_of"] * bool(scenario.site) + ["telemetry_of"] * bool(station.telemetry)
        answers |= {f"{name}({b})": getattr(scenario, name)(b) for name in questions}
        answers[f"caution({b})"] = station.telemetry and defaults_caution(scenario, b)
    return {question: effective(answer) for question, answer in answers.items()}


def recorded(scenario, folder):
    with recording(folder, scenario):
        (folder / "trace.csv").write_text("slot\n0\n")
    return load_scenario(folder / "scenario.toml")


@settings(max_examples=60)
@given(scenarios())
def test_any_scenario_loads_from_its_recording_as_it_ran(tmp_path, keys):
    folder = Path(tempfile.mkdtemp(dir=tmp_path))
    for name in INPUT_FILES:
        (folder / name).write_text(f"what {name} holds")
    (folder / "mine.toml").write_text(tomli_w.dumps({"cost": {}} | keys))
    scenario = load_scenario(folder / "mine.toml")
    assert as_it_runs(recorded(scenario, folder / "out")) == as_it_runs(scenario)


def test_a_recorded_battery_keeps_the_size_and_reserve_of_its_site(tmp_path):
    telemetry = recorded(load_scenario(REAL_BATTERY), tmp_path).telemetry_of(0)
    assert (telemetry.capacity_wh, telemetry.reserve_percent) == (2400, 50)


def test_a_recorded_device_keeps_its_tls_port_and_a_lab_its_own_radio(tmp_path):
    keys = {"station.bs0.telemetry.mqtt.tls": True, "deployment.own_radio": True}
    again = recorded(load_scenario(REAL_BATTERY, keys), tmp_path)
    assert again.telemetry_broker(0)[1].broker_port == 8883
    assert again.deployment.own_radio


@pytest.mark.slow
def test_run_records_the_real_battery_and_not_the_deployment_that_it_replaced(tmp_path):
    flags = ["--clock", "realtime", "--slots", 20, "--set", "radio.slot_ms=20"]
    heliocell("run", REAL_BATTERY, *flags, "--set", "deployment.own_radio=true", "--out", tmp_path)
    telemetry = load_scenario(tmp_path / "scenario.toml").telemetry_of(0)
    assert (telemetry.capacity_wh, telemetry.reserve_percent) == (2400, 50)
    assert "deployment" not in read_toml(tmp_path / "scenario.toml")
