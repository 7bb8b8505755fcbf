"""A running lab, as a script sees it."""

import json
import os
from collections.abc import Callable, Coroutine, Sequence
from operator import index
from pathlib import Path
from typing import Any, Self, TypeVar

from heliocell.control.q_history import QHistory
from heliocell.results.result import Result
from heliocell.scenario.settings.changes import PRICE_KEYS
from heliocell.support.arrays import Floats
from heliocell.support.errors import InputError, RunError
from heliocell.wire.v1.changes_pb2 import ChangeRequest
from testbed.lab.background import wait_for
from testbed.live import steering
from testbed.live.client import Client, Keyed
from testbed.live.q_history import fetch_q_history, table_of

Value = TypeVar("Value")

_WANTED = dict.fromkeys(PRICE_KEYS, "a number") | {"slot": "a whole number, from 0"}


class Lab:
    """Get one from `launch` or `connect`. Slots are counted as completed: a run begins at 0.

    Bad input raises `InputError`, and a daemon that is lost `RunError`. A change returns the slot
    from which it holds. In a paused run that is the present one, unless `slot` names a later one.
    """

    def __init__(self, client: Client) -> None:
        self._client = client
        self._is_open = True
        self._final: Result | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<heliocell.Lab at {self.address}{'' if self._is_open else ', closed'}>"

    @property
    def address(self) -> str:
        """The BSC's, for `connect`, `--at` or any gRPC client."""
        return self._client.address("bsc")

    @property
    def users(self) -> list[str]:
        return [user.name for each in self._client.directory.stations for user in each.users]

    @property
    def stations(self) -> list[str]:
        return [each.name for each in self._client.directory.stations]

    @property
    def failable(self) -> list[str]:
        """The names that `fail` takes."""
        return list(self._client.directory.failable)

    @property
    def slot(self) -> int:
        return max(status["slot"] or 0 for status in self.status()["daemons"])

    def run_to(self, slot: int) -> None:
        """Returns when every daemon stands at that slot. A run in real time goes on past it."""
        going = steering.run_to(self._client, _whole(slot, "slot"), self._check_daemons)
        self._do(going, meanwhile=self._tell_progress)

    def step(self, slots: int = 1) -> None:
        self.run_to(self.slot + _whole(slots, "slots"))

    def pause(self) -> None:
        self._do(self._client.clock("Pause"))

    def resume(self) -> None:
        """Let the run go on by itself."""
        self._do(self._client.clock("Resume"))

    def status(self) -> Keyed:
        """As `heliocell status --json` gives it."""
        daemons = self._do(self._client.statuses())
        return {"deployment": self._client.directory.deployment, "daemons": daemons}

    def states(self) -> dict[str, str]:
        """Each daemon's `state`, by its name."""
        return {status["name"]: status["state"] for status in self.status()["daemons"]}

    def q_factors(self, user: str, on: Sequence[str] | None = None) -> Floats:
        """[battery level or phase, queue], if just the stations `on` transmit.

        By default those are the user's own station, and the others that were on in the last slot.
        """
        return table_of(self._do(self._client.user(user, _names(on)).message()))

    def q_history(self, user: str) -> QHistory:
        """The tables of a user in `q_history.users`, or of one given to `record_q_factors`."""
        return self._do(fetch_q_history(self._client, user))

    def inspect(
        self,
        *,
        user: str | None = None,
        on: Sequence[str] | None = None,
        station: str | None = None,
        cluster: str | None = None,
    ) -> Keyed:
        """As `heliocell inspect --json` gives it."""
        if sum(each is not None for each in (user, station, cluster)) > 1 or (on and user is None):
            raise InputError("Give one of user, station and cluster. `on` goes with user.")
        return self._do(self._client.chosen_view(user, _names(on), station, cluster).get())

    def fail(self, name: str, *, slot: int | None = None) -> int:
        """A daemon, a link or a station's grid, such as "bsc", "link bs0-cm0" or "grid bs0"."""
        return self._change(fail=_name(name), slot=slot)

    def restore(self, name: str, *, slot: int | None = None) -> int:
        return self._change(restore=_name(name), slot=slot)

    def set(
        self,
        *,
        policy: str | None = None,
        grid_price: float | None = None,
        drop_price: float | None = None,
        tradeoff: float | None = None,
        station: str | None = None,
        user: str | None = None,
        addresses: Sequence[str] | None = None,
        slot: int | None = None,
    ) -> int:
        """As `heliocell control set` does."""
        return self._change(
            policy=policy,
            grid_price=grid_price,
            drop_price=drop_price,
            tradeoff=tradeoff,
            station=station,
            user=user,
            addresses=_names(addresses),
            slot=slot,
        )

    def record_q_factors(self, user: str, every_slots: int | None = None) -> int:
        """From now on, after each slot that is a multiple of `every_slots`."""
        if every_slots is not None and _whole(every_slots, "every_slots") < 1:
            raise InputError(f"every_slots is {every_slots}. Use at least 1.")
        return self._change(record_q=_name(user), every_slots=every_slots)

    def result(self) -> Result:
        """The figures so far. Once the lab has stopped, its last."""
        if self._final:
            return self._final
        view = self._do(self._client.of("emulator", "Result").message())
        keys = json.loads(view.json)  # A later release's emulator may have more.
        return Result(**{key: keys[key] for key in keys.keys() & Result.__dataclass_fields__})

    def stop(self) -> Result:
        """The figures so far. A lab from `launch` then ends, and one from `connect` goes on."""
        self._final = self.result()
        self.close()
        return self._final

    def close(self) -> None:
        """As `stop`, with no result."""
        if self._is_open:
            self._is_open = False
            wait_for(self._client.close())

    def _change(self, **fields: Any) -> int:
        request = ChangeRequest()
        for name, value in fields.items():
            try:
                request.MergeFrom(ChangeRequest(**{name: value}))
            except (TypeError, ValueError):
                wanted = _WANTED.get(name, "a name, in quotes")
                raise InputError(f"{name} is {value!r}. Use {wanted}.") from None
        return self._do(steering.make_change(self._client, request, at_once=True)).slot

    def _do(
        self, work: Coroutine[Any, Any, Value], meanwhile: Callable[[], None] = lambda: None
    ) -> Value:
        if not self._is_open:
            work.close()
            raise RunError("The lab is closed. Ask it inside its `with` block, and before `stop`.")
        return wait_for(self._explained(work), meanwhile)

    async def _explained(self, work: Coroutine[Any, Any, Value]) -> Value:
        """A lab that has the daemons' logs can say more of an error."""
        return await work

    def _tell_progress(self) -> None:
        """It is called in the caller's own thread, so a user's callback may use the lab."""

    def _check_daemons(self) -> None:
        """Raises if one is known to have died."""


def connect(address: str | None = None, *, keys: str | os.PathLike[str] | None = None) -> Lab:
    """A lab that is already running, at any of its daemons' HOST:PORT, or this host's only one.

    For TLS, `keys` or HELIOCELL_KEYS is the observer's or the operator's folder.
    """
    if not isinstance(address, str | None):
        raise InputError(
            f'The address is {address!r}. Write "HOST:PORT", as `lab.address` gives it.'
        )
    keys = keys or os.environ.get("HELIOCELL_KEYS")
    client = Client(address, Path(keys).expanduser() if keys else None)
    try:
        wait_for(client.find())
    except BaseException:
        wait_for(client.close())
        raise
    return Lab(client)


def _whole(number: int, name: str) -> int:
    try:
        return index(number)
    except TypeError:
        raise InputError(f"{name} is {number!r}. Use a whole number.") from None


def _name(name: str) -> str:
    if not (name and isinstance(name, str)):
        raise InputError(f"{name!r} is no name. Give one, in quotes.")
    return name


def _names(names: Sequence[str] | None) -> list[str] | None:
    """One name stands for a list of it, and not of its letters."""
    return [names] if isinstance(names, str) else None if names is None else list(names)
