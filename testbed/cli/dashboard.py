from typing import Annotated

import typer

from testbed.cli import options


def dashboard(
    at: options.At = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="On loopback. 0 is any.")] = 17080,
    keys: options.KeysFolder = None,
) -> None:
    """Serve the web dashboard for a live run."""
    import asyncio

    from testbed.dashboard.server import serve

    asyncio.run(serve(at, keys, port))
