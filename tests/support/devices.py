"""Scripted devices on a real broker."""

import json
import threading

import paho.mqtt.client as mqtt

from tests.support.processes import wait_for


class Client:
    def __init__(self, port, *subscriptions, will=None):
        self.heard = []
        self._subscribed = False
        self.client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        self.client.on_connect = lambda *_: self.client.subscribe([(t, 0) for t in subscriptions])
        self.client.on_subscribe = lambda *_: setattr(self, "_subscribed", True)
        self.client.on_message = lambda _, __, message: self._receive(message)
        if will:
            self.client.will_set(*will)
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        wait_for(lambda: self._subscribed, "the subscription")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()
        self.client.on_connect = self.client.on_subscribe = self.client.on_message = None
        del self.client  # Its own sockets close only when it is collected.

    def _receive(self, message):
        self.heard.append((message.topic, message.payload.decode(), bool(message.retain)))
        self.answer(message.topic, message.payload.decode())

    def answer(self, topic, payload):
        pass


class Victron(Client):
    """Silent until it gets a keepalive. Then it sends changes and a heartbeat."""

    def __init__(self, port, soc, watts, more=None):
        self._values = {"system/0/Dc/Battery/Soc": soc, "system/0/Dc/Pv/Power": watts}
        self._values = (more or {}) | self._values
        self._values["system/0/Ac/PvOnGrid/L1/Power"] = None
        self._awake, self._stopping = False, threading.Event()
        super().__init__(port, "R/c0ffee/keepalive")
        self._send("system/0/Serial", "c0ffee", retain=True)
        self._beating = threading.Thread(target=self._beat)
        self._beating.start()

    def __exit__(self, *_):
        self._stopping.set()
        self._beating.join()
        super().__exit__()

    def set_soc(self, percent):
        self._values["system/0/Dc/Battery/Soc"] = percent
        self._send("system/0/Dc/Battery/Soc", percent)

    def answer(self, topic, payload):
        self._awake = True
        if "suppress-republish" not in payload:
            for path, value in self._values.items():
                self._send(path, value)
            self._send("full_publish_completed", 1)

    def _beat(self):
        while not self._stopping.wait(1):
            if self._awake:
                self._send("heartbeat", 1)

    def _send(self, path, value, retain=False):
        self.client.publish(f"N/c0ffee/{path}", json.dumps({"value": value}), retain=retain)


class ScriptedRelay(Client):
    """`state` is "ON" or "OFF", and None until it is first commanded."""

    state = None

    def say(self, topic, payload, retain=False):
        self.client.publish(topic, payload, retain=retain)


class TasmotaRelay(ScriptedRelay):
    """One with a single relay, and SetOption4 on."""

    def __init__(self, port, replies=True):
        self._replies = replies
        super().__init__(port, "cmnd/site/POWER", "cmnd/site/POWER1")

    def answer(self, topic, payload):
        self.state = payload or self.state
        if self._replies:
            self.say("stat/site/POWER", json.dumps({"POWER": self.state or "OFF"}))
            self.say("stat/site/POWER", self.state or "OFF")


class ShellyRelay(ScriptedRelay):
    """With status notifications off, as they are by default."""

    def __init__(self, port):
        super().__init__(port, "site/command/switch:0")
        self.say("site/online", "true", retain=True)

    def answer(self, topic, payload):
        if payload == "status_update":
            self.say("site/status/switch:0", json.dumps({"id": 0, "output": self.state == "ON"}))
        elif payload in ("on", "off"):
            self.state = payload.upper()


class EsphomeRelay(ScriptedRelay):
    def __init__(self, port):
        super().__init__(port, "site/switch/relay/command")
        self.say("site/status", "online", retain=True)
        self.say("site/switch/relay/state", "OFF", retain=True)

    def answer(self, topic, payload):
        if payload != (self.state or "OFF"):
            self.say("site/switch/relay/state", payload, retain=True)
        self.state = payload


class ZigbeeRelay(ScriptedRelay):
    def __init__(self, port):
        super().__init__(port, "zigbee2mqtt/site/set", "zigbee2mqtt/site/get")
        self.say("zigbee2mqtt/bridge/state", '{"state":"online"}', retain=True)

    def answer(self, topic, payload):
        self.state = json.loads(payload)["state"] or self.state
        self.say("zigbee2mqtt/site", json.dumps({"linkquality": 90, "state": self.state or "OFF"}))
