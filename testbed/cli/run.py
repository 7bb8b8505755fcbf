from typing import Annotated

import typer

from testbed.cli import options as o


def run(
    scenario: o.ScenarioName = "lab4",
    policy: o.PolicyName = None,
    slots: o.Slots = None,
    warmup: o.Warmup = None,
    seed: o.Seed = None,
    clock: o.Clock = None,
    settings: o.Settings = None,
    out: o.Out = None,
    start_from: o.StartFrom = None,
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="The BSC's port.")] = None,
    dashboard: Annotated[
        bool, typer.Option("--dashboard", help="Serve the web dashboard too.")
    ] = False,
    as_json: o.Json = False,
) -> None:
    """Start a broker, the emulator and every daemon, and print the result."""
    import asyncio

    from testbed.launcher import Extras, Launcher
    from testbed.terminal import ProgressBar

    loaded = o.load(scenario, settings, policy, slots, warmup, seed, clock, start_from)
    with ProgressBar("slots", loaded.run.slots) as bar:
        launcher = Launcher(loaded, bar.update, bar.say, Extras(out, port, dashboard))
        result = asyncio.run(launcher.run())
    if result:
        o.finish(result, loaded, as_json, out)
    if launcher.interrupted_by:
        raise typer.Exit(128 + launcher.interrupted_by)
