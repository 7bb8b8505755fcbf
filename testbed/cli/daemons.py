"""The commands that run one daemon each."""

import json
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from testbed.cli import options

if TYPE_CHECKING:
    from heliocell.runtime.daemon import Daemon
    from testbed.trust import TrustCheck

AnyDaemon = TypeVar("AnyDaemon", bound="Daemon")


def bsc(
    scenario: options.ScenarioName = "lab4",
    policy: options.PolicyName = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    log_json: options.LogJson = False,
    trust: options.Trust = None,
) -> None:
    """Run the controller, which chooses the stations that are on."""
    check = _begin_log("bsc", log_json, trust)
    loaded = options.load(scenario, settings, policy, seed=seed, trust=check)
    if loaded.control.loop == "station":
        from bsc.pricing_daemon import PricingBscDaemon

        _serve(lambda: PricingBscDaemon(loaded))
    else:
        from bsc.daemon import BscDaemon

        _serve(lambda: BscDaemon(loaded))


def cm(
    cluster: Annotated[str, typer.Option(help="The cluster's name in the scenario.")],
    scenario: options.ScenarioName = "lab4",
    policy: options.PolicyName = None,
    settings: options.Settings = None,
    log_json: options.LogJson = False,
    trust: options.Trust = None,
) -> None:
    """Run one cluster's manager, which picks users and beams."""
    check = _begin_log(f"cm {cluster}", log_json, trust)
    loaded = options.load(scenario, settings, policy, trust=check)
    if loaded.control.loop == "station":
        from cluster_manager.pricing_daemon import PricingCmDaemon

        _serve(lambda: PricingCmDaemon(loaded, cluster))
    else:
        from cluster_manager.daemon import CmDaemon

        _serve(lambda: CmDaemon(loaded, cluster))


def agent(
    station: Annotated[str, typer.Option(help="The station's name in the scenario.")],
    scenario: options.ScenarioName = "lab4",
    policy: options.PolicyName = None,
    settings: options.Settings = None,
    log_json: options.LogJson = False,
    trust: options.Trust = None,
) -> None:
    """Run one station's agent, which learns and commands the radio."""
    check = _begin_log(f"agent {station}", log_json, trust)
    loaded = options.load(scenario, settings, policy, trust=check)
    from bs_agent.daemon import AgentDaemon
    from heliocell.results.parts import refuse_recorded_checkpoints

    refuse_recorded_checkpoints(loaded)
    _serve(lambda: AgentDaemon(loaded, station))


def emulator(
    scenario: options.ScenarioName = "lab4",
    policy: options.PolicyName = None,
    slots: options.Slots = None,
    warmup: options.Warmup = None,
    seed: options.Seed = None,
    clock: options.Clock = None,
    settings: options.Settings = None,
    log_json: options.LogJson = False,
    trust: options.Trust = None,
    out: options.Out = None,
    as_json: options.Json = False,
    events: Annotated[bool, typer.Option(hidden=True)] = False,
) -> None:
    """Run the emulated radio, traffic and batteries for one run, and print its result.

    Start the daemons in any order, with a broker at `mqtt.host`. The others stay, and join the next
    run with what they have learned. All stop cleanly on SIGTERM. With --log-json, each line has
    `time`, `level`, `daemon` and `message`.
    """
    check = _begin_log("emulator", log_json, trust)
    loaded = options.load(scenario, settings, policy, slots, warmup, seed, clock, trust=check)
    from emulator.daemon import EmulatorDaemon
    from heliocell.scenario.loading import lasting_as_needed

    loaded = lasting_as_needed(loaded)
    if events:  # For the launcher.
        daemon = _serve(
            lambda: EmulatorDaemon(
                loaded,
                lambda slots: _tell("slot", slots),
                out,
                on_finished=lambda result: _tell("finished", result.to_json()),
            ),
        )
        _tell("result", daemon.result().to_json())
        return
    from heliocell.results.recording import recording
    from testbed.terminal import ProgressBar

    with recording(out, loaded, with_tables=False), ProgressBar("slots", loaded.run.slots) as bar:
        daemon = _serve(lambda: EmulatorDaemon(loaded, bar.update, out))
    options.finish(daemon.result(), loaded, as_json, out)


def _tell(event: str, value: object) -> None:
    print(json.dumps({"event": event, event: value}), flush=True)


def _begin_log(label: str, log_json: bool, trust: bool | None) -> "TrustCheck":
    """Returns the check of the scenario, which reports in that log."""
    from heliocell.runtime.logs import log_as
    from testbed.trust import TrustCheck

    log_as(label, log_json)
    return TrustCheck(trust, starts_daemons=True)


def _serve(make: Callable[[], AnyDaemon]) -> AnyDaemon:
    """Serve until the daemon is done, or SIGTERM or SIGINT asks it to stop."""
    import asyncio
    import signal

    from heliocell.runtime.event_loop import run_with_fine_timers
    from heliocell.runtime.logs import log
    from testbed.live.local_runs import advertise

    async def serve() -> AnyDaemon:
        daemon = make()
        serving = asyncio.create_task(daemon.serve(lambda: advertise(daemon)))
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, serving.cancel)
        with suppress(asyncio.CancelledError):
            await serving
        log.info("stopped")
        return daemon

    return run_with_fine_timers(serve())
