"""A client of the inspection and control services, for a whole deployment."""

import asyncio
import os
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path
from typing import Any

import grpc
from google.protobuf.message import Message

from heliocell.scenario.settings.links import split_address
from heliocell.support.errors import InputError, RunError, find
from heliocell.wire.keys import OBSERVER, OPERATOR, Keys, open_channel
from heliocell.wire.v1.changes_pb2 import Change, ChangeRequest
from heliocell.wire.v1.control_pb2 import ClockRequest
from heliocell.wire.v1.control_pb2_grpc import ControlServiceStub
from heliocell.wire.v1.inspect_pb2 import (
    DaemonEntry,
    Directory,
    Row,
    StationRequest,
    Status,
    UserRequest,
    ViewRequest,
)
from heliocell.wire.v1.inspect_pb2_grpc import InspectServiceStub
from testbed.live.local_runs import local_runs

Keyed = dict[str, Any]

_TIMEOUT_S = 2.0
_STEP_TIMEOUT_S = 3600.0
_STOPPING_LOOKS, _STOPPING_LOOK_S = 10, 0.5
_Code = grpc.StatusCode
_USERS_FAULT = (_Code.NOT_FOUND, _Code.INVALID_ARGUMENT)
_UNREACHED = (_Code.UNAVAILABLE, _Code.DEADLINE_EXCEEDED, _Code.CANCELLED)
_RECONNECT = [("grpc.initial_reconnect_backoff_ms", 200), ("grpc.max_reconnect_backoff_ms", 1000)]
# A long period of short slots has more Q-factors than fit in gRPC's usual 4 MB.
_ANY_SIZE = ("grpc.max_receive_message_length", -1)


class NoAnswer(RunError):
    """A daemon could not be reached."""


class Client:
    def __init__(self, at: str | None, keys: Path | None) -> None:
        self._at = at
        self._keys = _open_keys(keys) if keys else None
        self._channels: dict[str, grpc.aio.Channel] = {}
        self.directory = Directory()

    async def find(self) -> None:
        """Fetch the directory from the daemon named or, if that is down, a local one of its run."""
        problems = []
        for at in _addresses(self._at)[:4]:
            try:
                self.directory = await self.ask(at, "GetDirectory", ViewRequest())
                return
            except RunError as error:
                problems.append(error)
        raise problems[0]

    @property
    def may_control(self) -> bool:
        return self._keys is None or self._keys.identity == OPERATOR

    async def statuses(self, stay_ms: int | None = None) -> list[Keyed]:
        """`stay_ms` asks the emulator to stay that long, should the run end."""
        request = ViewRequest(stay_ms=stay_ms)

        async def one(entry: DaemonEntry) -> Keyed:
            try:
                return as_keys(await self.ask(entry.address, "GetStatus", request))
            except RunError:
                silent = as_keys(Status(state="unreachable")) | as_keys(entry)
                return silent | {"pid": None, "slot": None}

        statuses = await asyncio.gather(*map(one, self.directory.daemons))
        for standstill in {"paused", "finished"} & {status["state"] for status in statuses}:
            for status in statuses:  # Only the emulator knows why the others are waiting.
                is_idle = status["state"] in ("running", "waiting")
                if is_idle and (status["failed"] or not status["missing"]):
                    status["state"] = standstill
        return statuses

    async def has_ended(self) -> bool:
        """Whether every daemon is gone, or goes within the moments that a run takes to stop."""
        for _ in range(_STOPPING_LOOKS):
            if all(each["state"] == "unreachable" for each in await self.statuses()):
                return True
            await asyncio.sleep(_STOPPING_LOOK_S)
        return False

    def user(self, name: str, on: list[str] | None = None) -> "View":
        station = station_of(name, self.directory)
        request = UserRequest(user=name, pattern=None if on is None else {"on": on})
        return View(self, self.address("agent", station), "User", request)

    def explanation(self, station: str) -> "View":
        """From the tier that decides whether a station is on. The BSC stands in for an agent."""
        request = StationRequest(station=station)
        at_bsc = View(self, self.address("bsc"), "Explanation", request)
        names = [site.name for site in self.directory.stations]
        if self.directory.loop != "station" or station not in names:
            return at_bsc
        return View(self, self.address("agent", station), "Explanation", request, at_bsc)

    def station(self, name: str) -> "View":
        """Its explanation, and under [site] its `plan` too."""
        view = self.explanation(name)
        if self.directory.has_sites:
            view.plan = self.of("agent", "Plan", name)
        return view

    def chosen_view(
        self, user: str | None, on: list[str] | None, station: str | None, cluster: str | None
    ) -> "View":
        """That of `inspect`, which shows the pattern if nothing is named."""
        if user is not None:
            return self.user(user, on)
        if station is not None:
            return self.station(station)
        return self.of("bsc", "Pattern") if cluster is None else self.of("cm", "Schedule", cluster)

    def of(self, role: str, view: str, name: str | None = None) -> "View":
        return View(self, self.address(role, name), view, ViewRequest())

    async def change(self, request: ChangeRequest) -> Change:
        return await self._control(self.address("bsc"), "Apply", request)

    async def clock(self, action: str, slots: int = 0, until: int | None = None) -> Change:
        """`action` is Pause, Step or Resume."""
        request = ClockRequest(slots=slots, until=until)
        return await self._control(self.address("emulator"), action, request)

    def address(self, role: str, name: str | None = None) -> str:
        daemons = [each for each in self.directory.daemons if each.role == role]
        if role == "emulator" and not daemons:
            raise InputError("That is the emulator's job, and this lab has a radio of its own.")
        return daemons[find(name or role, [each.name for each in daemons], role)].address

    def channel(self, address: str) -> grpc.aio.Channel:
        if address not in self._channels:
            self._channels[address] = open_channel(
                address, self._keys, options=[*_RECONNECT, _ANY_SIZE]
            )
        return self._channels[address]

    async def close(self) -> None:
        await asyncio.gather(*(channel.close() for channel in self._channels.values()))

    async def ask(self, address: str, method: str, request: Message, patience: int = 1) -> Any:
        with self._explained(address):
            return await getattr(InspectServiceStub(self.channel(address)), method)(
                request, timeout=patience * _TIMEOUT_S
            )

    async def _control(self, address: str, method: str, request: Message) -> Change:
        await self.ask(address, "GetStatus", ViewRequest())  # Fails soon, where a step may not.
        with self._explained(address):
            call = getattr(ControlServiceStub(self.channel(address)), method)
            change: Change = await call(request, timeout=_STEP_TIMEOUT_S)
            return change

    @contextmanager
    def _explained(self, address: str) -> Iterator[None]:
        """Turns gRPC's failures into sentences."""
        try:
            yield
        except TimeoutError:
            raise self._no_answer(address, "") from None
        except grpc.aio.AioRpcError as error:
            details = error.details() or "The daemon refused, and gave no reason."
            if error.code() in _UNREACHED:
                raise self._no_answer(address, details) from None
            if error.code() == _Code.UNIMPLEMENTED and "Method not found" in details:
                details = f"The server at {address} is not heliocell's, or is of an older release."
            raise (InputError if error.code() in _USERS_FAULT else RunError)(details) from None

    def _no_answer(self, address: str, details: str) -> NoAnswer:
        """Keys are blamed only if something listens there, and no daemon has accepted them."""
        labels = {
            each.address: each.role if each.name == each.role else f"{each.role} {each.name}"
            for each in self.directory.daemons
        }
        if labels:
            hint = "It has stopped, or cannot be reached."
        elif "Connection refused" in details:
            hint = "Nothing listens there. Has the run ended, or is it still starting?"
        elif self._keys:
            hint = "Check the address, and that --keys are this deployment's. `run` needs no keys."
        else:
            hint = "Check the address. If it is a deployed lab, give --keys."
        return NoAnswer(f"No answer from {labels.get(address, 'the daemon')} at {address}. {hint}")


class View:
    def __init__(
        self,
        client: Client,
        address: str,
        name: str,
        request: Message,
        stand_in: "View | None" = None,
    ) -> None:
        """`get` asks the `stand_in` if this view's daemon cannot answer."""
        self._client, self._address, self.name, self._request = client, address, name, request
        self._stand_in = stand_in
        self.plan: View | None = None

    async def message(self) -> Any:
        return await self._client.ask(self._address, f"Get{self.name}", self._request)

    async def get(self) -> Keyed:
        try:
            reply = await self.message()
        except RunError:
            if self._stand_in is None:
                raise
            return await self._with_plan(await self._stand_in.get())
        return await self._with_plan(as_keys(reply))

    async def watch(self) -> AsyncIterator[Keyed]:
        stub = InspectServiceStub(self._client.channel(self._address))
        with self._client._explained(self._address):
            call = getattr(stub, f"Watch{self.name}")(self._request)
            # Old figures must not stay on the screen as if they were live.
            while snapshot := await asyncio.wait_for(call.read(), 5 * _TIMEOUT_S):
                yield await self._with_plan(as_keys(snapshot))
        raise self._client._no_answer(self._address, "")

    async def _with_plan(self, snapshot: Keyed) -> Keyed:
        if self.plan is None:
            return snapshot
        try:
            return snapshot | {"plan": await self.plan.get(), "why_no_plan": None}
        except RunError as error:  # The BSC can explain a station whose agent is down.
            return snapshot | {"plan": None, "why_no_plan": str(error)}


@asynccontextmanager
async def connected(at: str | None, keys: Path | None = None) -> AsyncIterator[Client]:
    client = Client(at, keys)
    try:
        await client.find()
        yield client
    finally:
        await client.close()


def failed_now(statuses: list[Keyed]) -> list[str]:
    """What has been made to fail, by the word of the daemon that is furthest on."""
    newest = max(statuses, key=lambda status: status["slot"] or 0, default=None)
    return list(newest["failed"]) if newest else []


def station_of(user: str, directory: Directory) -> str:
    homes = {each.name: site.name for site in directory.stations for each in site.users}
    find(user, list(homes), "user")
    return homes[user]


def as_keys(message: Message) -> Keyed:
    """Unlike protobuf's own JSON, this keeps zeros, keeps integers numbers, and tables plain."""

    def plain(value: Any) -> Any:
        if isinstance(value, Message):
            return value.values[:] if isinstance(value, Row) else as_keys(value)
        if isinstance(value, str | int | float):
            return value
        return dict(value) if hasattr(value, "items") else [plain(each) for each in value]

    return {
        field.name: None
        if field.has_presence and not message.HasField(field.name)
        else plain(getattr(message, field.name))
        for field in message.DESCRIPTOR.fields
    }


def _open_keys(folder: Path) -> Keys:
    """`folder` is a person's folder from `heliocell deploy`, or the `keys` folder in it."""
    for keys in (folder, folder / "keys"):
        for person in (OPERATOR, OBSERVER):
            if os.path.exists(keys / f"{person.stem}.pem"):  # noqa: PTH110 (it never raises)
                return Keys(keys, person)
    deployment = folder if os.path.isdir(folder / "observer") else Path("deployment")  # noqa: PTH112
    raise InputError(
        f"--keys {folder}: has no observer.pem or operator.pem that can be read. Name "
        f"{deployment / 'observer'} or {deployment / 'operator'}, from `heliocell deploy`."
    )


def _addresses(at: str | None) -> list[str]:
    runs = local_runs()
    if at is None:
        if not runs:
            raise InputError(
                "This host has no run, or it is still starting. Start one with `heliocell run`, "
                "or name a daemon on another host with --at HOST:PORT."
            )
        if len(runs) > 1:
            raise InputError(
                f"This host has {len(runs)} runs, at {', '.join(runs)}. "
                "Name one with --at HOST:PORT."
            )
        return next(iter(runs.values()))
    if "://" in at:
        raise InputError(f"--at: leave out {at.partition('://')[0]}://, and write HOST:PORT.")
    try:
        split_address(at)
    except ValueError as error:
        raise InputError(f"--at: {error}.") from None
    return list(dict.fromkeys([at, *runs.get(at, [])]))
