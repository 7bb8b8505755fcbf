from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from heliocell.support.errors import InputError
from testbed.cli import options
from testbed.cli.help import CommandsByTask

if TYPE_CHECKING:
    from heliocell.wire.v1.changes_pb2 import Change
    from testbed.live.client import Client

app = typer.Typer(
    cls=CommandsByTask,
    help="Change a live run's prices or policy, make a part of it fail, or pause it.",
    no_args_is_help=True,
)

FromSlot = Annotated[
    int | None,
    typer.Option(min=0, max=2**62, help="The slot from which it holds. By default the earliest."),
]
_FAILABLE = 'A daemon, a link or a grid, such as bsc, "agent bs0", "link bs0-cm0" or "grid bs0".'


@app.command("set")
def change(
    policy: Annotated[str, typer.Option(help="A built-in policy to switch to.")] = "",
    grid_price: Annotated[float | None, typer.Option(help="For a slot on grid power.")] = None,
    drop_price: Annotated[float | None, typer.Option(help="For a lost packet.")] = None,
    tradeoff: Annotated[float | None, typer.Option(help="maxweight's price of the grid.")] = None,
    station: Annotated[str, typer.Option(help="Change only this station's prices.")] = "",
    user: Annotated[str, typer.Option(help="A phone behind the gate.")] = "",
    address: Annotated[
        list[str] | None, typer.Option(help="That phone's new address. May be repeated.")
    ] = None,
    slot: FromSlot = None,
    at: options.At = None,
    keys: options.KeysFolder = None,
) -> None:
    """Change prices, switch policy, or give the gate a phone's new address."""
    _change(
        at,
        keys,
        slot=slot,
        policy=policy,
        grid_price=grid_price,
        drop_price=drop_price,
        tradeoff=tradeoff,
        station=station,
        user=user,
        addresses=address,
    )


@app.command()
def fail(
    name: Annotated[list[str] | None, typer.Argument(help=_FAILABLE)] = None,
    list_names: Annotated[bool, typer.Option("--list", help="List what can fail.")] = False,
    slot: FromSlot = None,
    at: options.At = None,
    keys: options.KeysFolder = None,
) -> None:
    """Make a daemon, a link or a station's grid fail, until it is restored."""
    if list_names:
        _list_failable(at, keys)
    elif name:
        _change(at, keys, fail=" ".join(name), slot=slot)
    else:
        raise InputError("Name what is to fail. --list has the names.")


@app.command()
def restore(
    name: Annotated[list[str], typer.Argument(help=_FAILABLE)],
    slot: FromSlot = None,
    at: options.At = None,
    keys: options.KeysFolder = None,
) -> None:
    """Bring back what was made to fail."""
    _change(at, keys, restore=" ".join(name), slot=slot)


@app.command()
def record(
    user: Annotated[str, typer.Argument(help="Whose Q-factors to record.")],
    every: Annotated[
        int | None,
        typer.Option(min=1, max=2**31, metavar="SLOTS", help="By default q_history.every_slots."),
    ] = None,
    at: options.At = None,
    keys: options.KeysFolder = None,
) -> None:
    """Record a user's Q-factors from now on, for the dashboard and the report."""
    _change(at, keys, record_q=user, every_slots=every)


@app.command()
def pause(at: options.At = None, keys: options.KeysFolder = None) -> None:
    """Stop a lockstep run between two slots."""
    _do(at, keys, lambda client: client.clock("Pause"))


@app.command()
def step(
    slots: Annotated[int, typer.Argument(min=1, max=2**31, help="How many to run.")] = 1,
    at: options.At = None,
    keys: options.KeysFolder = None,
) -> None:
    """Run some slots, and pause."""
    _do(at, keys, lambda client: client.clock("Step", slots))


@app.command()
def resume(at: options.At = None, keys: options.KeysFolder = None) -> None:
    """Let a paused run go on."""
    _do(at, keys, lambda client: client.clock("Resume"))


def _change(at: str | None, keys: Path | None, **fields: Any) -> None:
    from heliocell.wire.v1.changes_pb2 import ChangeRequest
    from testbed.live.steering import make_change

    _do(at, keys, lambda client: make_change(client, ChangeRequest(**fields)))


def _list_failable(at: str | None, keys: Path | None) -> None:
    import asyncio

    from testbed.live.client import connected

    async def ask() -> None:
        async with connected(at, keys) as client:
            print(*client.directory.failable, sep="\n")

    asyncio.run(ask())


def _do(at: str | None, keys: Path | None, act: Callable[["Client"], Awaitable["Change"]]) -> None:
    import asyncio

    from testbed.live.client import connected

    async def send() -> None:
        async with connected(at, keys) as client:
            made = await act(client)
        print(f"Slot {made.slot}: {made.what}")

    asyncio.run(send())
