from typing import Annotated

import typer

from testbed.cli import options as o


def dashboard(
    at: o.At = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="On loopback. 0 is any.")] = 17080,
    keys: o.KeysFolder = None,
) -> None:
    """Serve the web dashboard for a live run."""
    import asyncio

    from testbed.dashboard.server import serve

    asyncio.run(serve(at, keys, port))
