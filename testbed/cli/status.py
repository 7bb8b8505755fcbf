from typing import Annotated, Any

import typer

from heliocell.support.errors import RunError
from testbed.cli import options


def status(
    at: options.At = None,
    keys: options.KeysFolder = None,
    check: Annotated[
        bool,
        typer.Option(
            "--check", help="Exit with status 1 if a daemon is unreachable or misses a peer."
        ),
    ] = False,
    as_json: options.Json = False,
) -> None:
    """List a live run's daemons, and the peers that they are missing."""
    import asyncio

    from testbed.live import drawings
    from testbed.live.client import connected
    from testbed.terminal import console

    async def ask() -> tuple[str, list[dict[str, Any]]]:
        async with connected(at, keys) as client:
            return client.directory.deployment, await client.statuses()

    deployment, daemons = asyncio.run(ask())
    if as_json:
        options.print_json({"deployment": deployment, "daemons": daemons})
    else:
        console(wide=True).print(drawings.daemons(daemons))
    if check and (troubles := _troubles(daemons)):
        raise RunError(f"The lab is not whole: {'; '.join(troubles)}.")


def _troubles(daemons: list[dict[str, Any]]) -> list[str]:
    """An unreachable daemon explains what the others miss, so it is named alone."""
    lost = [f"{each['name']} is unreachable" for each in daemons if each["state"] == "unreachable"]
    return lost or [
        f"{each['name']} misses {', '.join(each['missing'])}" for each in daemons if each["missing"]
    ]
