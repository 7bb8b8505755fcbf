"""What a daemon listens on: gRPC, with health and reflection."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from heliocell.runtime.services import CONTROL, INSPECT, Services
from heliocell.support.errors import RunError
from heliocell.wire.backhaul import Switchboard
from heliocell.wire.keys import LEAN_OPTIONS
from heliocell.wire.roster import Member
from heliocell.wire.security import Security
from heliocell.wire.v1.backhaul_pb2_grpc import add_BackhaulServiceServicer_to_server

_OPTIONS = [
    # By default a second daemon would share the port, and get some of the calls.
    ("grpc.so_reuseport", 0),
    # A watcher whose host has vanished is dropped.
    ("grpc.keepalive_time_ms", 60_000),
    *LEAN_OPTIONS,
]


@asynccontextmanager
async def open_server(
    me: Member, security: Security, services: Services, callers: Switchboard
) -> AsyncIterator[None]:
    server, healthy = grpc.aio.server(options=_OPTIONS), health.aio.HealthServicer()
    names = [INSPECT.full_name, CONTROL.full_name]
    services.add_to(server)
    if me.role in ("bsc", "cm"):
        add_BackhaulServiceServicer_to_server(callers, server)
        names.append("heliocell.v1.BackhaulService")
    health_pb2_grpc.add_HealthServicer_to_server(healthy, server)
    for name in ("", *names):
        await healthy.set(name, health_pb2.HealthCheckResponse.SERVING)
    reflection.enable_server_reflection(
        [*names, health.SERVICE_NAME, reflection.SERVICE_NAME], server
    )
    try:
        security.listen(server)
    except RuntimeError:
        raise RunError(
            f"Cannot listen on {me.address}: it is in use, or is not this host's."
        ) from None
    await server.start()
    earlier = asyncio.all_tasks()
    try:
        yield
    finally:
        await server.stop(None)
        # Calls are still winding up. If the loop's end cancelled them, gRPC would log tracebacks.
        if winding_up := asyncio.all_tasks() - earlier:
            await asyncio.wait(winding_up, timeout=1)
