import asyncio

import pytest

from heliocell import load_scenario
from heliocell.wire.mqtt import Broker


@pytest.mark.parametrize("overtaken_by", ["loop_write", "_sock_close"])
async def test_a_socket_that_no_longer_needs_writing_is_not_watched(mosquitto, overtaken_by):
    loop, errors = asyncio.get_running_loop(), []
    loop.set_exception_handler(lambda loop, context: errors.append(context["message"]))
    client = Broker(load_scenario("lab4", {"mqtt.port": mosquitto.port}))._client()
    await client.__aenter__()
    paho = client._client
    descriptor = paho.socket().fileno()
    paho.publish("anything", b"")  # This asks for a watch, which is put off for a turn.
    getattr(paho, overtaken_by)()
    await asyncio.sleep(0)
    is_watched = loop.remove_writer(descriptor)
    paho._sock_close()
    assert not is_watched and not errors
