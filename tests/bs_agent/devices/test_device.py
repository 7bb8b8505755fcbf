import json
import math
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bs_agent.devices.device import Device
from bs_agent.devices.gauge import Gauge
from bs_agent.devices.judging import Reading
from bs_agent.devices.payloads import NotThere, read_numbers
from bs_agent.devices.profiles import profile_for
from bs_agent.devices.sharing import shares_of
from bs_agent.devices.site import site_for
from heliocell import InputError, load_scenario
from heliocell.control.station.energy.supply import Charge
from heliocell.runtime.logs import FaultCounter
from heliocell.scenario.settings.devices import Telemetry
from heliocell.wire.mqtt import MqttMessage

NOON = 1_718_971_200  # 2024-06-21 12:00 UTC


class Bench:
    """A device under fake time."""

    def __init__(self, profile, **keys):
        self.faults, self.now = Counter(), 0.0
        settings = Telemetry.model_validate({"profile": profile, **keys})
        self.device = Device(profile_for(settings), lambda kind, _: self.faults.update([kind]))

    def send(self, topic, payload, retained=False):
        data = payload if isinstance(payload, bytes) else str(payload).encode()
        self.device.receive(MqttMessage(topic, data, retained), self.now, NOON + self.now)
        return self.read()

    def read(self, after_s=0):
        self.now += after_s
        return self.device.soc_percent(self.now).value, self.device.harvest_w(self.now).value


def generic(**soc):
    return Bench("generic", soc={"topic": "soc", **soc})


@pytest.mark.parametrize(
    "payload", ["null", "", "nan", "None", "unavailable", "unknown", "101", "-1", "1e999"]
)
def test_a_missing_or_impossible_reading_is_unknown_and_never_zero(payload):
    bench = generic()
    assert bench.send("soc", 55) == (55, None)
    assert bench.send("soc", payload) == (None, None)


def test_a_decimal_comma_is_a_decimal_point():
    assert generic().send("soc", "23,9")[0] == 23.9
    assert generic(path="v").send("soc", '{"v": "23,9"}')[0] == 23.9
    assert generic(path="v").send("soc", '{"v": 23,9}')[0] is None


@pytest.mark.parametrize(
    "payload",
    [
        b"\xff\xfe",
        b"{",
        b"[" * 50_000,
        b"1" * 70_000,
        b'{"v": true}',
        b'{"v": {"a": 1}}',
        b'{"v":' + b"9" * 5000 + b"}",
    ],
    ids=range(7),
)
def test_a_bad_payload_is_counted_and_the_next_one_is_read(payload):
    bench = generic(path="v")
    assert bench.send("soc", payload)[0] is None
    assert bench.faults == {"bad_telemetry": 1}
    assert bench.send("soc", '{"v": 40}')[0] == 40


def test_faults_are_all_counted_and_seldom_logged(caplog):
    faults = FaultCounter()
    for _ in range(1000):
        faults.note("bad_telemetry", "x" * 10_000)
    assert faults.counts == {"bad_telemetry": 1000}
    assert len(caplog.records) == 1 and len(caplog.text) < 500


documents = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from("ab"), inner),
)


@given(
    st.binary() | documents.map(lambda d: json.dumps(d).encode()),
    st.sampled_from([None, "a", "a.0", "*.b"]),
)
def test_any_payload_gives_a_number_unknown_or_a_named_error(payload, path):
    try:
        numbers = read_numbers(payload, path)
    except (ValueError, NotThere):
        return
    assert all(number is None or math.isfinite(number) for number in numbers)


@given(st.floats(-1e9, 1e9))
def test_numbers_survive_every_spelling(value):
    assert read_numbers(repr(value).encode()) == [value]
    assert read_numbers(repr(value).replace(".", ",").encode()) == [value]
    assert read_numbers(json.dumps({"a": [0, {"b": value}]}).encode(), "a.1.b") == [value]


def test_generic_units_partial_updates_and_age():
    bench = Bench(
        "generic",
        soc={"topic": "t", "path": "p.soc", "unit": "fraction"},
        harvest={"topic": "t", "path": "p.pv", "unit": "kW"},
    )
    assert bench.send("t", '{"p": {"soc": 0.5, "pv": 0.2}}', retained=True) == (None, None)
    assert "retained" in bench.device.soc_percent(0).detail
    assert bench.send("t", '{"p": {"soc": 0.5, "pv": 0.2}}') == (50, 200)
    bench.read(after_s=40)
    assert bench.send("t", '{"p": {"pv": 0.1}}') == (50, 100)
    assert bench.read(after_s=30) == (None, 100)


def test_victron_is_discovered_woken_and_kept_talking():
    bench = Bench("victron")

    def due():
        return bench.device.keepalive.due(bench.now, bench.device.is_alive(bench.now))

    assert due() is None
    bench.send("N/abc/system/0/Serial", '{"value": "abc"}', retained=True)
    assert due() == ("R/abc/keepalive", b"", False)
    bench.send("N/abc/system/0/Dc/Battery/Soc", '{"value": 81.5}')
    bench.send("N/abc/system/0/Dc/Pv/Power", '{"value": 100}')
    bench.send("N/abc/system/0/Ac/PvOnGrid/L2/Power", '{"value": null}')
    assert bench.send("N/abc/system/0/Ac/PvOnOutput/L1/Power", '{"value": 36}') == (81.5, 136)
    renewals = []
    for _ in range(21):  # Values come only on change, so the heartbeat vouches for them.
        bench.now += 3
        assert bench.send("N/abc/heartbeat", '{"value": 1}') == (81.5, 136)
        renewals += filter(None, [due()])
    assert [json.loads(each.payload) for each in renewals] == [
        {"keepalive-options": ["suppress-republish"]}
    ] * 2
    assert bench.send("N/abc/system/0/Dc/Battery/Soc", b"") == (None, 136)
    assert bench.read(after_s=11) == (None, None)
    assert due().payload == b""
    assert bench.send("N/abc/heartbeat", '{"value": 1}') == (None, None)


def test_two_victron_portals_need_one_named():
    for device, expected in (({}, None), ({"device": "abc"}, 70)):
        bench = Bench("victron", **device)
        bench.send("N/abc/battery/512/Soc", '{"value": 70}')
        bench.send("N/xyz/battery/512/Soc", '{"value": 10}')
        assert bench.read(after_s=1)[0] == expected


def test_opendtu_republishing_old_data_is_not_believed():
    bench = Bench("opendtu")
    bench.send("solar/battery/stateOfCharge", 64)
    bench.send("solar/battery/current", 2)
    bench.send("solar/dc/power", 80)
    assert bench.read(after_s=1) == (64, 80)
    bench.send("solar/battery/dataAge", 600)
    assert bench.send("solar/ac/is_valid", 0) == (None, None)
    bench.send("solar/battery/dataAge", 2)
    bench.send("solar/victron/HQ1/PPV", 30)
    assert bench.send("solar/victron/HQ2/PPV", 12) == (64, 42)
    assert bench.send("solar/dtu/status", "offline") == (None, None)


@pytest.mark.parametrize(
    ("sensors", "name", "watts"),
    [
        ({"INA219": {"Id": 40, "Voltage": 12.5, "Power": 10}}, None, 10),
        ({"ENERGY": {"Power": [3, 4]}, "DS18B20": {"Temperature": 20}}, "ENERGY", 7),
        ({"ENERGY": {"Power": 40}}, {"path": "ENERGY.Power"}, 40),
        ({"ENERGY": {"Power": 40}}, None, None),
        ({"ENERGY": {"Power": 40}}, {"unit": "W"}, None),
        ({"SML": {"Power": 900}}, None, None),  # a reader of the grid's meter
        ({"INA226_1": {"Power": 1}, "INA226_2": {"Power": 2}}, None, None),
        ({"INA226-1": {"Power": 1}, "INA226-2": {"Power": 2}}, "INA226-2", 2),
        ({"INA3221": {"Power": [12.5, None, None]}}, None, 12.5),
        ({"INA3221": {"Power": [None, None, None]}}, None, None),
        ({"INA219": {"Power": -10}}, {"scale": -1}, 10),
    ],
)
def test_tasmota_sensors(sensors, name, watts):
    bench = Bench("tasmota", device="pv", **({"harvest": name} if name else {}))
    assert (
        bench.send("tele/pv/SENSOR", json.dumps({"Time": "2018-02-15T17:37:10", **sensors}))[1]
        == watts
    )
    assert bench.read(after_s=310)[1] == watts
    assert bench.send("tele/pv/SENSOR", '{"Time": "2018-02-15T17:42:10"}')[1] is None


def test_esphome_retained_values_need_the_node_online():
    bench = Bench("esphome", device="shed", soc="soc", harvest="pv")
    bench.send("shed/sensor/soc/state", 40, retained=True)
    assert bench.send("shed/sensor/pv/state", 9, retained=True) == (None, None)
    assert bench.send("shed/status", "online", retained=True) == (40, 9)
    assert bench.read(after_s=151) == (None, None)


def test_home_assistant_dates_a_retained_value_and_names_its_unit():
    bench = Bench("homeassistant", harvest="sensor.pv")
    bench.send("homeassistant/sensor/pv/state", 0.25, retained=True)
    bench.send("homeassistant/sensor/pv/unit_of_measurement", '"kW"', retained=True)
    stamp = "homeassistant/sensor/pv/last_updated"
    assert bench.send(stamp, "2024-06-20T12:00:00+00:00", retained=True)[1] is None
    assert bench.send(stamp, "2024-06-21T11:59:00+00:00", retained=True)[1] == 250
    assert bench.read(after_s=901)[1] is None
    assert bench.send("homeassistant/light/hall/state", "on")[1] == 250


def test_home_assistant_s_values_hold_while_it_is_online_and_no_longer():
    bench = Bench("homeassistant", soc="sensor.soc")
    assert bench.send("homeassistant/sensor/soc/state", 55, retained=True)[0] is None
    assert bench.send("homeassistant/status", "online", retained=True)[0] is None
    assert bench.send("homeassistant/sensor/time/state", "12:00")[0] == 55
    assert bench.read(after_s=86_400)[0] == 55
    assert bench.send("homeassistant/status", "offline")[0] is None
    assert bench.send("homeassistant/sensor/other/state", 1)[0] is None
    assert "homeassistant/status says is offline" in bench.device.soc_percent(bench.now).detail
    assert bench.send("homeassistant/status", "online")[0] == 55


def test_a_stopped_home_assistant_is_not_revived_by_its_retained_birth_message():
    bench = Bench("homeassistant", soc="sensor.soc")

    def subscribe():
        bench.device.forget()
        bench.send("homeassistant/status", "online", retained=True)
        return bench.send("homeassistant/sensor/soc/state", 55, retained=True)[0]

    assert subscribe() is None
    assert bench.send("homeassistant/status", "online")[0] == 55
    assert bench.read(after_s=86_400)[0] == 55
    assert bench.send("homeassistant/status", "offline")[0] is None
    assert subscribe() is None
    a_minute_ago = "2024-06-22T11:59:00+00:00"
    assert bench.send("homeassistant/sensor/soc/last_updated", a_minute_ago, retained=True)[0] == 55
    assert bench.read(after_s=841)[0] is None


@pytest.mark.parametrize(
    ("profile", "keys", "status", "limit_s"),
    [
        ("generic", {"availability_topic": "up"}, "up", 60),
        ("generic", {"availability_topic": "up", "stale_s": 7200}, "up", 7200),
        ("esphome", {"device": "shed"}, "shed/status", 150),
        ("tasmota", {"device": "shed"}, "tele/shed/LWT", 660),
    ],
)
def test_a_retained_online_alone_does_not_last(profile, keys, status, limit_s):
    bench = Bench(profile, soc={"topic": "soc", "on_change": True}, **keys)
    bench.send("soc", 50, retained=True)
    bench.send(status, "online", retained=True)
    assert bench.read(after_s=limit_s - 1)[0] == 50
    assert bench.read(after_s=2)[0] is None


def test_a_live_change_shows_home_assistant_online_though_its_status_is_not_retained():
    bench = Bench("homeassistant", device="states", soc="sensor.soc")
    bench.send("states/sensor/soc/state", 55)
    assert bench.read(after_s=18 * 60)[0] == 55
    assert bench.send("homeassistant/status", "offline")[0] is None


@pytest.mark.parametrize(
    ("key", "unit", "stated", "reading", "expected"),
    [
        ("harvest", None, None, 0.35, "unit that is not stated"),
        ("harvest", None, None, 350, 350),
        ("harvest", None, None, 0, 0),
        ("harvest", "kW", None, 0.35, 350),
        ("harvest", "W", '"kW"', 0.35, "is in kW, not W"),
        ("harvest", None, '"kWh"', 35, "is in kWh, so it is no harvest"),
        ("harvest", None, '"%"', 35, "is in %, so it is no harvest"),
        ("soc", None, '"W"', 35, "is in W, so it is no state of charge"),
        ("soc", None, None, 35, 35),
    ],
)
def test_a_unit_is_asked_for_or_refused(key, unit, stated, reading, expected):
    bench = Bench("homeassistant", **{key: {"name": "sensor.x", "unit": unit}})
    if stated:
        bench.send("homeassistant/sensor/x/unit_of_measurement", stated, retained=True)
    bench.send("homeassistant/sensor/x/state", reading)
    read = bench.device.soc_percent if key == "soc" else bench.device.harvest_w
    value, detail, _ = read(0)
    assert value is None and expected in detail if isinstance(expected, str) else value == expected


def test_venus_s_own_null_is_not_replaced_by_another_monitor():
    bench = Bench("victron", device="a")
    assert bench.send("N/a/battery/279/Soc", '{"value": 100}')[0] is None
    bench.send("N/a/system/0/Dc/Battery/Soc", '{"value": null}')
    bench.send("N/a/system/0/Dc/Pv/Power", '{"value": null}')
    bench.send("N/a/solarcharger/1/Yield/Power", '{"value": 70}')
    assert bench.read(after_s=1) == (None, 70)


def opendtu_after_a_minute(ppv, **every_5_s):
    bench = Bench("opendtu")
    if ppv is not None:
        bench.send("solar/victron/HQ1/PPV", ppv, retained=not ppv)
    for _ in range(12):
        for topic, value in {"dtu/uptime": 1, "dc/power": 250, **every_5_s}.items():
            bench.send(f"solar/{topic}", value)
        bench.now += 5
    return bench.read()[1]


def test_opendtu_s_night_is_told_from_a_lost_charger():
    assert opendtu_after_a_minute(ppv=0) == 0
    assert opendtu_after_a_minute(ppv=180) is None
    assert opendtu_after_a_minute(ppv=180, **{"victron/HQ1/VPV": 36.1}) == 180
    assert opendtu_after_a_minute(ppv=180, **{"victron/HQ2/VPV": 36.1}) is None
    assert opendtu_after_a_minute(ppv=None, **{"battery/current": -9.8}) is None
    assert opendtu_after_a_minute(ppv=None) == 250


@pytest.mark.parametrize(
    ("battery", "watts"),
    [
        ({"battery/stateOfCharge": 64}, None),
        ({"battery/dataAge": 1}, None),
        ({"battery/dataAge": 600, "battery/current": 2}, None),
        ({"battery/dataAge": 1, "battery/stateOfCharge": 64, "battery/current": 2}, 250),
    ],
)
def test_opendtu_s_inverter_input_is_sun_only_while_a_battery_is_seen_not_to_feed_it(
    battery, watts
):
    assert opendtu_after_a_minute(ppv=None, **battery) == watts


@pytest.mark.parametrize(
    ("keys", "watts"), [({}, None), ({"harvest": {"topic": "solar/dc/power"}}, 250)]
)
def test_a_battery_that_opendtu_does_not_republish_may_feed_its_inverter_too(keys, watts):
    bench = Bench("opendtu", soc={"topic": "bms/soc"}, **keys)
    bench.send("bms/soc", 64)
    bench.send("solar/dc/power", 250)
    assert bench.read(after_s=1) == (64, watts)
    assert watts or "set harvest.topic" in bench.device.harvest_w(bench.now).detail


@pytest.mark.parametrize(("keys", "held_s"), [({}, 155), ({"stale_s": 60}, 60)])
def test_staleness_follows_the_period_unless_it_is_set(keys, held_s):
    bench = Bench("generic", soc={"topic": "soc"}, **keys)
    for gap_s in (62, 62, 3600, 62, 0):  # An outage is no period.
        bench.send("soc", 50)
        bench.now += gap_s
    assert bench.read(after_s=held_s - 1)[0] == 50
    assert bench.read(after_s=2)[0] is None


def test_a_generic_value_sent_on_change_holds_while_its_device_is_available():
    bench = Bench("generic", soc={"topic": "soc", "on_change": True}, availability_topic="up")
    assert bench.send("soc", 50, retained=True)[0] is None
    assert bench.send("up", '{"state": "online"}', retained=True)[0] == 50
    assert bench.send("soc", 49)[0] == 49
    assert bench.read(after_s=86_400)[0] == 49
    assert bench.send("up", "false")[0] is None


@pytest.mark.parametrize(
    ("first", "second", "shares"),
    [
        ({}, {}, [0.5, 0.5]),
        ({}, {"device": "abc"}, [0.5, 0.5]),
        ({"device": "abc"}, {"device": "xyz"}, [1, 1]),
        ({}, {"mqtt": {"port": 1884}}, [1, 1]),
        ({"share": 0.75}, {}, [0.75, 0.25]),
        (
            {"profile": "tasmota", "device": "a"},
            {"profile": "tasmota", "device": "a", "harvest": "INA219"},
            [0.5, 0.5],
        ),
    ],
)
def test_stations_that_read_one_device_share_it(first, second, shares):
    keys = {
        f"station.bs{n}.telemetry": {"profile": "victron", **own}
        for n, own in enumerate((first, second))
    }
    scenario = load_scenario("lab4", keys)
    assert [shares_of(scenario, station).harvest for station in (0, 1)] == shares


def test_one_battery_may_have_two_panels_and_shares_may_not_exceed_the_whole():
    def telemetry(panel, **keys):
        return {"profile": "generic", "soc": {"topic": "soc"}, "harvest": {"topic": panel}, **keys}

    keys = {"station.bs0.telemetry": telemetry("a"), "station.bs1.telemetry": telemetry("b")}
    assert shares_of(load_scenario("lab4", keys), 0)[:2] == (1, 0.5)
    with pytest.raises(InputError, match=r"station\[0\].telemetry.share: bs0, bs1 read one device"):
        shares_of(
            load_scenario("lab4", keys | {"station.bs0.telemetry": telemetry("a", share=1)}), 1
        )


class Unswitched(Bench):
    """A whole site with no relay."""

    def __init__(self, profile, keys=None, **telemetry):
        keys = {"station.bs0.telemetry": {"profile": profile, **telemetry}, **(keys or {})}
        self.site, self.now = site_for(load_scenario("two-stations", keys), 0, print), 0.0
        self.device = self.site.device

    def victron(self, path, value):
        self.send(f"N/a/system/0/{path}", json.dumps({"value": value}))

    def slots(self, *drew):
        self.site.tick(self.now)
        for each in drew:
            self.site.close_slot(each)
        return self.site.charge()


def test_the_ledger_fills_with_scaled_harvest_and_unknown_is_not_zero():
    bench = Unswitched("generic", {"energy.battery": 4}, harvest={"topic": "pv"}, draw_w=8)
    bench.send("pv", 6)
    assert bench.slots(False, False, False, True) == Charge(2, 1)
    bench.now += 61
    assert bench.slots(False) == Charge(0, -1)
    bench.send("pv", 0)
    assert bench.slots(False) == Charge(2, 0)


def test_a_tasmota_plug_fills_no_ledger_and_the_reason_names_the_key():
    bench = Unswitched("tasmota", device="plug", draw_w=40)
    bench.send("tele/plug/SENSOR", '{"ENERGY": {"Power": 40}}')
    assert bench.slots(False, False) == Charge(0, -1)
    assert 'harvest = "ENERGY"' in bench.site.why_on_grid


def test_a_ledger_gets_only_its_share():
    telemetry = {"profile": "victron", "device": "a"}
    keys = {"energy.battery": 9, "station.bs1.telemetry": telemetry}
    bench = Unswitched("victron", keys, device="a", mode="ledger", draw_w=40)
    bench.victron("Dc/Pv/Power", 160)
    assert bench.slots(False) == Charge(2, 2)


@pytest.mark.parametrize("soc", [80, None])
def test_a_ledger_keeps_its_charge_at_dusk_with_or_without_a_battery_monitor(soc):
    bench = Unswitched("victron", {"energy.battery": 4}, device="a", mode="ledger", draw_w=40)
    bench.victron("Dc/Battery/Soc", soc)
    bench.victron("Ac/PvOnGrid/L1/Power", 120)
    assert bench.slots(False) == Charge(3, 3)
    bench.victron("Ac/PvOnGrid/L1/Power", None)
    assert bench.slots(True) == Charge(2, -1)
    bench.victron("Dc/Battery/Soc", None)  # A monitor that was there must not go missing.
    assert bench.slots().level == (0 if soc else 2)


@pytest.mark.parametrize(
    ("soc", "level"), [(100, 780), (61, 390), (22.01, 1), (22, 0), (5, 0), (None, 0)]
)
def test_a_measured_battery_is_empty_at_the_reserve_plus_its_margin(soc, level):
    bench = Unswitched("victron", {"radio.slot_ms": 3_600_000}, device="a", draw_w=1)
    bench.victron("Dc/Battery/Soc", soc)
    assert bench.slots().level == level


def test_a_reading_of_0_is_no_sign_of_life():
    gauge = Gauge()
    for now, percent in enumerate([90, 87, 93, 0, 0, 90]):
        gauge.update(Reading(percent, ""), 10 * now)
        gauge.draw(1)
    assert gauge.drawn_percent == 6


def test_slots_on_the_battery_count_down_a_frozen_reading():
    bench = Unswitched("victron", {"radio.slot_ms": 3_600_000}, device="a", draw_w=100)
    bench.victron("Dc/Battery/Soc", 90)
    assert bench.slots(*[True] * 5).level > 0
    assert bench.slots(True).level == 0 and "may be frozen" in bench.site.why_on_grid


def test_the_emptiest_of_several_batteries_counts():
    assert generic(path="v").send("soc", '{"v": [15, 16]}')[0] == 15
    bench = Bench("victron", device="a")
    bench.send("N/a/battery/1/Soc", '{"value": 5}')
    bench.send("N/a/battery/2/Soc", '{"value": 100}')
    assert bench.read(after_s=1)[0] == 5
    assert generic(path="v").send("soc", '{"v": [15, null]}')[0] is None


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"telemetry": {"profile": "victor"}}, "telemetry.profile: is 'victor'. Use 'victron'"),
        ({"telemetry": {"profile": "tasmota"}}, "telemetry.device: is missing"),
        ({"telemetry": {"profile": "generic", "soc": {"topic": "a/#"}}}, "has a wildcard"),
        ({"telemetry": {"profile": "victron", "mqtt": {"host": "gx.example"}}}, "not a loopback"),
        ({"telemetry": {"profile": "victron", "mqtt": {"password": "hunter2"}}}, "'password_env'"),
        ({"telemetry": {"profile": "victron", "resume_percent": 22}}, "more than the reserve"),
        ({"relay": {"profile": "shelly"}}, "relay.device: is missing"),
        ({"relay": {"profile": "esphome", "device": "a"}}, "relay.switch: is missing"),
        ({"relay": {"profile": "shelly", "device": "a", "switch": "x"}}, "output's number"),
        ({"relay": {"topic": "a/set"}}, "relay.state_topic: is needed"),
        ({"relay": {"device": "a"}}, "give a profile and a device"),
        ({"relay": {"topic": "cmnd/a/POWER"}}, "relay: would switch blindly"),
        ({"relay": {"topic": "cmnd/a/POWER", "battery": "TOGGLE"}}, "two absolute commands"),
    ],
)
def test_bad_device_settings_are_refused(keys, message):
    with pytest.raises(InputError, match=message) as refusal:
        load_scenario("lab4", {f"station.bs0.{key}": value for key, value in keys.items()})
    assert "hunter2" not in str(refusal.value)
