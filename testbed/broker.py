"""The MQTT broker that `run` starts when the scenario names none. Its argument is the port."""

import asyncio
import logging
import sys

from amqtt.broker import Broker

from testbed.lifeline import hold_lifeline


async def serve(port: int) -> None:
    settings = {
        "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }
    await Broker(settings).start()
    await asyncio.Event().wait()


if __name__ == "__main__":
    hold_lifeline()
    logging.disable(logging.ERROR)  # amqtt logs a traceback for each client that goes away.
    asyncio.run(serve(int(sys.argv[1])))
