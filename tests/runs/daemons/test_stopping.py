"""Stopping a host stops its broker and its daemons together."""

import asyncio
import gc
import signal

import pytest

from heliocell import load_scenario
from heliocell.wire.mqtt import Broker, MqttMessage


@pytest.mark.parametrize("will", [None, MqttMessage("relay", b"OFF")], ids=["no will", "will"])
@pytest.mark.parametrize("turns_later", range(4))
async def test_a_client_that_stops_as_its_broker_does_leaves_no_error(mosquitto, turns_later, will):
    loop, errors = asyncio.get_running_loop(), []
    loop.set_exception_handler(lambda loop, context: errors.append(context["message"]))
    broker = Broker(load_scenario("lab4", {"mqtt.port": mosquitto.port}), ["meter"], will=will)
    running = asyncio.create_task(broker.run())
    while not broker.alive:  # noqa: ASYNC110 (presence has no event)
        await asyncio.sleep(0.01)
    mosquitto.server.signal(signal.SIGTERM)
    mosquitto.server.wait()
    for _ in range(turns_later):
        await asyncio.sleep(0)
    running.cancel()
    await asyncio.wait([running])
    assert running.cancelled()
    del running, broker
    await asyncio.sleep(0)
    gc.collect()  # asyncio reports a forgotten error when it frees the future that holds it.
    assert errors == []
