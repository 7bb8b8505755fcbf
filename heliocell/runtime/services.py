"""Serves plain functions as the methods of the inspection and control services."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

import grpc
from google.protobuf.descriptor import ServiceDescriptor
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from heliocell.support.errors import InputError, NotFound
from heliocell.wire.refusal import Context, Refusal
from heliocell.wire.v1 import control_pb2, inspect_pb2

INSPECT: ServiceDescriptor = inspect_pb2.DESCRIPTOR.services_by_name["InspectService"]
CONTROL: ServiceDescriptor = control_pb2.DESCRIPTOR.services_by_name["ControlService"]

# A view that takes long is a coroutine, which lets slots be answered between its pieces.
View = Callable[[Any], Message | Awaitable[Message]]
Action = Callable[[Any, str], Awaitable[Message]]

MAX_WATCHERS = 64
_DEFAULT_INTERVAL_MS, _LEAST_INTERVAL_MS = 500, 50
# Who serves what the BSC does not.
_HOMES = {
    "User": "the user's agent",
    "QHistory": "the user's agent",
    "Result": "the emulator",
    "Plan": "an agent of a scenario with [site]",
    "Schedule": "a CM",
    "Slot": "the emulator, an agent, or in the cluster loop the BSC",
    "Pause": "the emulator",
    "Step": "the emulator",
    "Resume": "the emulator",
}


class Services:
    """The inspection and control services of one daemon.

    `views` are by name, without Get or Watch. An action is also told who is calling.
    """

    def __init__(
        self,
        views: Mapping[str, View],
        actions: Mapping[str, Action],
        operator: Callable[[Context], str],
    ) -> None:
        self._views, self._actions, self._operator = views, actions, operator
        self._watchers = 0

    def add_to(self, server: grpc.aio.Server) -> None:
        for service in (INSPECT, CONTROL):
            handlers = {}
            for method in service.methods:
                make: Any = (
                    grpc.unary_stream_rpc_method_handler
                    if method.server_streaming
                    else grpc.unary_unary_rpc_method_handler
                )
                handlers[method.name] = make(
                    self._handler(method.name),
                    GetMessageClass(method.input_type).FromString,
                    lambda reply: reply.SerializeToString(),
                )
            server.add_generic_rpc_handlers(
                [grpc.method_handlers_generic_handler(service.full_name, handlers)]
            )

    def _handler(self, method: str) -> Callable[[Any, Context], Awaitable[Message | None]]:
        name = method.removeprefix("Get").removeprefix("Watch")
        is_action = method in CONTROL.methods_by_name

        async def handle(request: Any, context: Context) -> Message | None:
            try:
                caller = self._operator(context) if is_action else ""
                if name not in (*self._views, *self._actions):
                    home = _HOMES.get(name, "the BSC")
                    raise Refusal(grpc.StatusCode.UNIMPLEMENTED, f"Ask {home}; see GetDirectory.")
                if is_action:
                    return await self._actions[name](request, caller)
                if method.startswith("Get"):
                    return await _look(self._views[name], request)
                await self._watch(self._views[name], request, context)
            except Refusal as refusal:
                await context.abort(refusal.code, str(refusal))
            except NotFound as error:
                await context.abort(grpc.StatusCode.NOT_FOUND, str(error))
            except InputError as error:
                await context.abort(grpc.StatusCode.INVALID_ARGUMENT, str(error))
            return None

        return handle

    async def _watch(self, view: View, request: Any, context: Context) -> None:
        """A snapshot waits until the last has been written, so a stalled client costs one."""
        if self._watchers >= MAX_WATCHERS:
            raise Refusal(grpc.StatusCode.RESOURCE_EXHAUSTED, f"There are {MAX_WATCHERS} watchers.")
        self._watchers += 1
        try:
            while True:
                await context.write(await _look(view, request))
                await asyncio.sleep(
                    max(request.interval_ms or _DEFAULT_INTERVAL_MS, _LEAST_INTERVAL_MS) / 1000
                )
        except grpc.aio.BaseError:  # The client has gone.
            return
        finally:
            self._watchers -= 1


async def _look(view: View, request: Any) -> Message:
    seen = view(request)
    return seen if isinstance(seen, Message) else await seen


def not_yet() -> Refusal:
    return Refusal(grpc.StatusCode.FAILED_PRECONDITION, "No slot has been decided yet.")
