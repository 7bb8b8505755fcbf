from typing import Annotated

import typer

from testbed.cli import options


def run(
    scenario: options.ScenarioName = "lab4",
    policy: options.PolicyName = None,
    slots: options.Slots = None,
    warmup: options.Warmup = None,
    seed: options.Seed = None,
    clock: options.Clock = None,
    settings: options.Settings = None,
    out: options.Out = None,
    start_from: options.StartFrom = None,
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="The BSC's port.")] = None,
    dashboard: Annotated[
        bool, typer.Option("--dashboard", help="Serve the web dashboard too.")
    ] = False,
    trust: options.Trust = None,
    as_json: options.Json = False,
) -> None:
    """Run a scenario as separate daemons on this host, against the emulator."""
    import asyncio

    from testbed.launcher import Launcher
    from testbed.terminal import ProgressBar
    from testbed.trust import TrustCheck

    check = TrustCheck(trust, starts_daemons=True)
    loaded = options.load(scenario, settings, policy, slots, warmup, seed, clock, start_from, check)
    with ProgressBar("slots", loaded.run.slots) as bar:
        launcher = Launcher(loaded, bar.update, bar.say, out, port, dashboard)
        result = asyncio.run(launcher.run())
    if result:
        options.finish(result, loaded, as_json, out)
    if launcher.interruption.signal:
        raise typer.Exit(128 + launcher.interruption.signal)
