"""Scripted devices on a real broker."""

import json
import threading

import paho.mqtt.client as mqtt

from tests.support.processes import wait_for


class Client:
    def __init__(self, port, *subscriptions):
        self.heard = []
        self._subscribed = False
        self.client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        self.client.on_connect = lambda *_: self.client.subscribe([(t, 0) for t in subscriptions])
        self.client.on_subscribe = lambda *_: setattr(self, "_subscribed", True)
        self.client.on_message = lambda _, __, message: self._receive(message)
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

    def __init__(self, port, soc, watts):
        self._values = {"system/0/Dc/Battery/Soc": soc, "system/0/Dc/Pv/Power": watts}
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


class TasmotaRelay(Client):
    def __init__(self, port):
        self.state = None
        super().__init__(port, "cmnd/site/POWER")

    def answer(self, topic, payload):
        self.state = payload
        self.client.publish("stat/site/POWER", payload)
