from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from testbed.cli import options
from testbed.cli.help import CommandsByTask

if TYPE_CHECKING:
    from heliocell.wire.v1.changes_pb2 import Change
    from testbed.live.client import Client

app = typer.Typer(
    cls=CommandsByTask,
    help="Change a live run's prices or policy, or pause it.",
    no_args_is_help=True,
)


@app.command("set")
def change(
    policy: Annotated[str, typer.Option(help="A built-in policy to switch to.")] = "",
    grid_price: Annotated[float | None, typer.Option(help="For a slot on grid power.")] = None,
    drop_price: Annotated[float | None, typer.Option(help="For a lost packet.")] = None,
    tradeoff: Annotated[float | None, typer.Option(help="maxweight's price of the grid.")] = None,
    station: Annotated[str, typer.Option(help="Change only this station's prices.")] = "",
    at: options.At = None,
    keys: options.KeysFolder = None,
) -> None:
    """Change prices, or switch policy."""
    from heliocell.wire.v1.changes_pb2 import ChangeRequest

    request = ChangeRequest(
        policy=policy,
        grid_price=grid_price,
        drop_price=drop_price,
        tradeoff=tradeoff,
        station=station,
    )
    _do(at, keys, lambda client: client.change(request))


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


def _do(at: str | None, keys: Path | None, act: Callable[["Client"], Awaitable["Change"]]) -> None:
    import asyncio

    from testbed.live.client import connected

    async def send() -> None:
        async with connected(at, keys) as client:
            made = await act(client)
        print(f"Slot {made.slot}: {made.what}")

    asyncio.run(send())
