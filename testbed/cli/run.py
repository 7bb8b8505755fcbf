from typing import TYPE_CHECKING, Annotated

import typer

from testbed.cli import options

if TYPE_CHECKING:
    from heliocell.results.result import Result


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
    """Run a scenario as separate daemons on this host, against the emulator.

    Ctrl-C or SIGTERM ends it with the figures so far. Another, a second or more later, does not
    wait for them. No child process outlives it, even if it is killed.
    """
    import asyncio
    import signal
    import sys

    from heliocell.scenario.loading import lasting_as_needed
    from testbed.launcher import Launcher, LaunchOptions
    from testbed.terminal import ProgressBar
    from testbed.trust import TrustCheck

    check = TrustCheck(trust, starts_daemons=True)
    loaded = options.load(scenario, settings, policy, slots, warmup, seed, clock, start_from, check)
    loaded = lasting_as_needed(loaded)
    shown: list[Result] = []

    def show_and_stay(result: "Result") -> None:
        bar.close()
        shown.append(result)
        options.finish(result, loaded, as_json, out)
        bar.say(f"The run has finished. {launcher.dashboard_url} stays up until Ctrl-C.")

    # Only someone at a terminal is there to end it.
    stays = dashboard and sys.stdout.isatty() and sys.stderr.isatty()
    with ProgressBar("slots", loaded.run.slots) as bar:
        how = LaunchOptions(
            progress=bar.update,
            say=bar.say,
            out=out,
            bsc_port=port,
            dashboard=dashboard,
            on_finished=show_and_stay if stays else None,
        )
        launcher = Launcher(loaded, how)
        result = asyncio.run(launcher.run([signal.SIGINT, signal.SIGTERM, signal.SIGHUP]))
    if shown:
        return
    if result:
        options.finish(result, loaded, as_json, out)
    if launcher.interruption.signal:
        raise typer.Exit(128 + launcher.interruption.signal)
