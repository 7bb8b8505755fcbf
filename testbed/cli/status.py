from testbed.cli import options as o


def status(at: o.At = None, keys: o.KeysFolder = None, as_json: o.Json = False) -> None:
    """List a live run's daemons, and the peers that they are missing."""
    import asyncio

    from testbed.live import drawings
    from testbed.live.client import connected
    from testbed.terminal import console

    async def show() -> None:
        async with connected(at, keys) as client:
            daemons = await client.statuses()
        if as_json:
            o.print_json({"deployment": client.directory.deployment, "daemons": daemons})
        else:
            console(wide=True).print(drawings.daemons(daemons))

    asyncio.run(show())
