import json
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from heliocell.support.errors import InputError
from testbed.cli import options

if TYPE_CHECKING:
    from rich.console import RenderableType

    from testbed.live.client import Keyed, View

    Drawing = Callable[[Keyed, int], RenderableType]


def inspect(
    at: options.At = None,
    user: Annotated[
        str | None, typer.Option(help="Draw this user's Q-factors, or its station's best actions.")
    ] = None,
    on: Annotated[
        list[str] | None,
        typer.Option(
            metavar="STATION", help="With --user: the pattern, as each station that is on."
        ),
    ] = None,
    station: Annotated[
        str | None,
        typer.Option(help="Say why this station is on, off or conserving, and its plan."),
    ] = None,
    cluster: Annotated[str | None, typer.Option(help="Show this CM's last schedule.")] = None,
    watch: options.Watch = False,
    keys: options.KeysFolder = None,
    as_json: options.Json = False,
) -> None:
    """Look inside a live run. With no option, show the pattern."""
    if sum(each is not None for each in (user, station, cluster)) > 1 or (on and user is None):
        raise InputError("Give one of --user, --station and --cluster. --on goes with --user.")

    import asyncio

    from testbed.live import drawings
    from testbed.live.client import NoAnswer, connected
    from testbed.terminal import console

    async def look() -> None:
        async with connected(at, keys) as client:
            pattern = [name for name in on if name] if on else None
            view = client.chosen_view(user, pattern, station, cluster)
            draw = drawings.BY_VIEW[view.name]
            if not watch:
                snapshot, out = await view.get(), console()
                options.print_json(snapshot) if as_json else out.print(draw(snapshot, out.width))
                return
            try:
                await _follow(view, draw, as_json)
            except NoAnswer:
                if not await client.has_ended():
                    raise
            print("No daemon answers any more, so the run has ended.", file=sys.stderr)

    asyncio.run(look())


async def _follow(view: "View", draw: "Drawing", as_json: bool) -> None:
    """On a terminal each snapshot replaces the last. Otherwise it follows the last."""
    from rich.live import Live

    from testbed.terminal import console

    out = console()
    if as_json:
        async for snapshot in view.watch():
            print(json.dumps(snapshot), flush=True)
    elif not out.is_terminal:
        async for snapshot in view.watch():
            out.print(draw(snapshot, out.width))
    else:
        with Live(console=out, auto_refresh=False) as live:
            async for snapshot in view.watch():
                live.update(draw(snapshot, out.width), refresh=True)
