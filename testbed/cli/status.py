from testbed.cli import options


def status(
    at: options.At = None, keys: options.KeysFolder = None, as_json: options.Json = False
) -> None:
    """List a live run's daemons, and the peers that they are missing."""
    import asyncio

    from testbed.live import drawings
    from testbed.live.client import connected
    from testbed.terminal import console

    async def show() -> None:
        async with connected(at, keys) as client:
            daemons = await client.statuses()
        if as_json:
            options.print_json({"deployment": client.directory.deployment, "daemons": daemons})
        else:
            console(wide=True).print(drawings.daemons(daemons))

    asyncio.run(show())
