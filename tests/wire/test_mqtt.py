import asyncio

from heliocell import load_scenario
from heliocell.wire.mqtt import Broker


async def test_a_closed_connection_leaves_no_watch_on_its_descriptor(mosquitto):
    loop = asyncio.get_running_loop()
    async with Broker(load_scenario("lab4", {"mqtt.port": mosquitto.port}))._client() as client:
        paho = client._client
        descriptor = paho.socket().fileno()
        await client.subscribe("anything")
        loop.add_writer(descriptor, lambda: None)  # As aiomqtt does when it loses the race.
        mosquitto.server.kill()
        paho.loop_read()
    assert not loop.remove_writer(descriptor)
