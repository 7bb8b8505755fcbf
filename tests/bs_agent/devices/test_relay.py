"""What each make of relay is told, and how its replies are understood."""

import pytest

from bs_agent.devices.relay import RemoteRelay
from heliocell.scenario.settings.devices import Relay
from heliocell.wire.mqtt import MqttMessage

TASMOTA = {"profile": "tasmota", "device": "a"}
SHELLY = {"profile": "shelly", "device": "a"}
ESPHOME = {"profile": "esphome", "device": "a", "switch": "r"}
ZIGBEE = {"profile": "zigbee2mqtt", "device": "hall/a"}
OWN = {"topic": "a/do", "state_topic": "a/is"}


class Bench:
    def __init__(self, keys):
        self.faults = []
        self.relay = RemoteRelay(Relay(**keys), lambda _, detail: self.faults.append(detail))

    def hear(self, topic, payload, retained=False, now=0):
        assert topic in self.relay.subscriptions
        self.relay.receive(MqttMessage(topic, payload.encode(), retained), now)
        return self.relay.state(now)

    def answer(self, topic, payload):
        """As a relay that replies to a command, and to the query that may follow."""
        for now in (0, 0.5):
            if self.relay.due(now, True):
                self.hear(topic, payload, now=now)
        return self.relay.state(now)


@pytest.mark.parametrize(
    ("keys", "topic", "payloads"),
    [
        (TASMOTA, "cmnd/a/POWER", ("ON", "OFF")),
        (TASMOTA | {"switch": 2}, "cmnd/a/POWER2", ("ON", "OFF")),
        (SHELLY, "a/command/switch:0", ("on", "off")),
        (SHELLY | {"battery": "OFF", "grid": "ON"}, "a/command/switch:0", ("off", "on")),
        (ESPHOME, "a/switch/r/command", ("ON", "OFF")),
        (ZIGBEE, "zigbee2mqtt/hall/a/set", ('{"state": "ON"}', '{"state": "OFF"}')),
        ({"topic": "zigbee2mqtt/a/set"}, "zigbee2mqtt/a/set", ("ON", "OFF")),
        (OWN | {"battery": "sun", "grid": "mains"}, "a/do", ("sun", "mains")),
    ],
)
def test_commands(keys, topic, payloads):
    relay = Bench(keys).relay
    assert [relay.due(0, True), relay.due(0, False)] == [
        (topic, p.encode(), False) for p in payloads
    ]


@pytest.mark.parametrize(
    ("keys", "topic", "payload", "state"),
    [
        ({"topic": "cmnd/a/POWER1"}, "stat/a/POWER", "ON", True),
        ({"topic": "cmnd/a/Power"}, "stat/a/POWER1", "OFF", False),
        ({"topic": "a/cmnd/POWER"}, "a/stat/POWER", "ON", True),
        (TASMOTA, "stat/a/POWER", '{"POWER":"ON"}', True),  # SetOption4
        (TASMOTA, "stat/a/RESULT", '{"POWER1":"ON"}', True),  # SetOption90
        (TASMOTA, "stat/a/RESULT", '{"POWER2":"ON"}', None),
        (TASMOTA | {"switch": 2}, "stat/a/RESULT", '{"POWER":"ON"}', None),
        (SHELLY, "a/status/switch:0", '{"id": 0, "output": true}', True),
        (SHELLY, "a/events/rpc", '{"params": {"switch:0": {"output": false}}}', False),
        (SHELLY, "a/events/rpc", '{"params": {"switch:0": {"apower": 3}}}', None),
        (SHELLY | {"battery": "on,120"}, "a/status/switch:0", '{"output": true}', True),
        (SHELLY | {"battery": "off", "grid": "on"}, "a/status/switch:0", '{"output": true}', False),
        ({"topic": "a/command/switch:1"}, "a/status/switch:1", '{"output": true}', True),
        (ESPHOME, "a/switch/r/state", "ON", True),
        (ZIGBEE, "zigbee2mqtt/hall/a", '{"linkquality": 9, "state": "ON"}', True),
        (ZIGBEE | {"switch": "l2"}, "zigbee2mqtt/hall/a", '{"state_l2": "OFF"}', False),
        (
            ZIGBEE | {"switch": "l1", "battery": '{"state_l1": "ON"}'},
            "zigbee2mqtt/hall/a",
            '{"state_l1": "ON"}',
            True,
        ),
        (OWN | {"state_path": "x.on"}, "a/is", '{"x": {"on": 1}}', True),
        (OWN | {"battery_reply": "closed", "grid_reply": "open"}, "a/is", "Closed", True),
    ],
)
def test_replies(keys, topic, payload, state):
    bench = Bench(keys)
    assert bench.answer(topic, payload) is state and not bench.faults


@pytest.mark.parametrize(
    ("payload", "key"), [("shut", "battery_reply"), ('{"a": 1}', "state_path")]
)
def test_a_reply_that_is_not_understood_names_its_key(payload, key):
    bench = Bench(OWN)
    assert bench.hear("a/is", "ON") is True
    assert bench.hear("a/is", payload) is None and key in bench.faults[0]


def test_a_retained_state_counts_only_from_a_relay_that_sends_changes_and_is_online():
    assert Bench(TASMOTA).hear("stat/a/POWER", "ON", retained=True) is None
    bench = Bench(ESPHOME)
    assert bench.hear("a/switch/r/state", "ON", retained=True) is None
    assert bench.hear("a/status", "online", retained=True, now=1e6) is True
    assert bench.hear("a/status", "offline") is None


@pytest.mark.parametrize(
    ("keys", "reply", "will"),
    [
        (TASMOTA, ("stat/a/POWER", "ON"), ("tele/a/LWT", "Offline")),
        (SHELLY, ("a/status/switch:0", '{"output": true}'), ("a/online", "false")),
        (
            ZIGBEE,
            ("zigbee2mqtt/hall/a", '{"state": "ON"}'),
            ("zigbee2mqtt/bridge/state", '{"state": "offline"}'),
        ),
        (OWN | {"availability_topic": "a/up"}, ("a/is", "ON"), ("a/up", "offline")),
    ],
)
def test_a_will_ends_belief(keys, reply, will):
    bench = Bench(keys)
    assert (bench.answer(*reply), bench.hear(*will)) == (True, None)


def test_an_old_reply_does_not_confirm_a_command_after_a_contrary_one():
    bench = Bench(TASMOTA)
    bench.hear("stat/a/POWER", "OFF")
    bench.relay.due(1, True), bench.relay.due(2, False)
    assert bench.relay.state(3) is None


class Bridge(Bench):
    """Zigbee2MQTT, which puts its cached state in every message about a device."""

    def __init__(self, answers=()):
        super().__init__(ZIGBEE)
        self.answers, self.cached, self.tenths = answers, "OFF", 0

    def publish(self):
        payload = f'{{"linkquality": 9, "state": "{self.cached}"}}'
        return self.hear("zigbee2mqtt/hall/a", payload, now=self.tenths / 10)

    def run(self, seconds, to_battery):
        """The states that were believed meanwhile."""
        states = []
        for _ in range(round(10 * seconds)):
            self.tenths += 1
            sent = self.relay.due(self.tenths / 10, to_battery)
            if sent and sent.topic.endswith("/set") and self.answers:
                self.cached = "ON" if to_battery else "OFF"
            if sent and sent.topic.endswith(self.answers):
                self.publish()
            states.append(self.relay.state(self.tenths / 10))
        return states


@pytest.mark.parametrize("period_s", [5, 30.3])
@pytest.mark.parametrize("to_battery", [True, False])
def test_a_bridge_s_cached_state_confirms_no_command(to_battery, period_s):
    bridge = Bridge()
    bridge.cached = "ON" if to_battery else "OFF"
    for _ in range(5):
        assert set(bridge.run(period_s, to_battery)) == {None}
        assert (bridge.publish(), bridge.publish()) == (None, None)


def test_a_bridge_s_cached_state_keeps_no_lost_relay_alive():
    bridge = Bridge(answers=("/set", "/get"))
    assert bridge.run(1, True)[-1] is True
    bridge.answers = ()
    for _ in range(7):
        bridge.run(10, True)
        assert bridge.publish() is True
    assert bridge.run(10, True)[-1] is None
    bridge.hear("zigbee2mqtt/hall/a/availability", '{"state": "offline"}')
    bridge.publish()
    assert "offline" in bridge.relay.absence


def test_a_bridge_that_restarts_with_an_old_cache_does_not_confirm_the_grid():
    bridge = Bridge(answers=("/set", "/get"))
    assert bridge.run(1, True)[-1] is True
    bridge.answers, bridge.cached = (), "OFF"
    assert bridge.publish() is None
    bridge.run(0.1, False)
    assert bridge.publish() is None


@pytest.mark.parametrize(
    ("answers", "within_s"), [(("/set", "/get"), 0.6), (("/set",), 2.1), (("/get",), 2.6)]
)
def test_a_zigbee_relay_that_answers_is_confirmed_and_stays_so(answers, within_s):
    bridge = Bridge(answers)
    for to_battery in (True, False):
        bridge.run(within_s, to_battery)
        assert set(bridge.run(200, to_battery)) == {to_battery}


def test_a_shelly_that_does_not_reply_is_asked():
    relay = Bench(SHELLY).relay
    sent = [relay.due(now, True) for now in (0, 0.1, 0.6, 0.7, 2)]
    assert [each and each.payload for each in sent] == [b"on", None, b"status_update", None, b"on"]
