"""Live changes: the log that daemons share, and what a change does to a network."""

import math
import time
from collections.abc import Callable, Iterable

from heliocell.control.policies.catalog import POLICIES
from heliocell.model.network import Network
from heliocell.support.errors import InputError, suggest
from heliocell.wire.v1.changes_pb2 import Change, ChangeLog, ChangeRequest

_PRICES = ("grid_price", "drop_price", "tradeoff")
_MAX_PRICE = 1e9


class Changes:
    """One daemon's copy of the log, and the changes in it that are yet to be made."""

    def __init__(self) -> None:
        self.log = ChangeLog()
        self.pending: list[Change] = []
        self.listeners: list[Callable[[list[Change]], None]] = []

    def record(
        self, by: str, run: str, slot: int, what: str, request: ChangeRequest | None = None
    ) -> Change:
        change = Change(
            unix_ns=time.time_ns(), by=by, run=run, slot=slot, what=what, request=request
        )
        self.merge([change])
        return change

    def merge(self, changes: Iterable[Change]) -> None:
        known = {change.unix_ns for change in self.log.changes}
        if fresh := [change for change in changes if change.unix_ns not in known]:
            self.log = ChangeLog(
                changes=sorted([*self.log.changes, *fresh], key=lambda c: c.unix_ns)
            )
            self.pending += [change for change in fresh if change.HasField("request")]
            for listener in self.listeners:
                listener(fresh)

    def shared(self) -> ChangeLog:
        """The changes that other daemons must follow."""
        return ChangeLog(changes=[each for each in self.log.changes if each.HasField("request")])

    def due(self, run: str, slot: int) -> list[Change]:
        """Take out the pending changes that hold by this slot. Those of an earlier run all do."""
        due = [change for change in self.pending if change.run != run or change.slot <= slot]
        self.pending = [change for change in self.pending if change not in due]
        return sorted(due, key=lambda change: change.unix_ns)


def describe(request: ChangeRequest, network: Network) -> str:
    """A request in words. Raises `InputError` if it cannot be carried out."""
    prices = {name: getattr(request, name) for name in _PRICES if request.HasField(name)}
    for name, price in prices.items():
        if not (math.isfinite(price) and 0 <= price <= _MAX_PRICE):
            raise InputError(f"{name} is {price}. Use 0 to {_MAX_PRICE:g}.")
    if request.policy and request.policy not in POLICIES:
        raise InputError(
            f"{request.policy!r} is no built-in policy. {suggest(request.policy, POLICIES)}"
        )
    if request.station and request.station not in network.station_names:
        remedy = suggest(request.station, network.station_names)
        raise InputError(f"There is no station {request.station!r}. {remedy}")
    if request.station and (request.policy or "tradeoff" in prices):
        raise InputError("A policy and its tradeoff are for the whole network. Name no station.")
    parts = [f"{name} {price:g}" for name, price in prices.items()]
    if request.policy:
        parts.insert(0, f"policy {request.policy}")
    if not parts:
        raise InputError("Nothing to change. Give a policy or a price.")
    return ", ".join(parts) + (f" at {request.station}" if request.station else "")


def apply_prices(request: ChangeRequest, network: Network) -> None:
    stations = users = slice(None)
    if request.station:
        b = network.station_names.index(request.station)
        stations, users = slice(b, b + 1), network.users_of(b)
    if request.HasField("grid_price"):
        network.grid_price[stations] = request.grid_price
    if request.HasField("drop_price"):
        network.drop_price[users] = request.drop_price
    if request.HasField("tradeoff"):
        network.control = network.control.model_copy(update={"tradeoff": request.tradeoff})
    network.revision += 1
