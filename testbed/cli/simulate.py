import sys
from contextlib import redirect_stdout

import typer

from testbed.cli import options


def simulate(
    scenario: options.ScenarioName = "lab4",
    policy: options.PolicyName = None,
    slots: options.Slots = None,
    warmup: options.Warmup = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    out: options.Out = None,
    start_from: options.StartFrom = None,
    trust: options.Trust = None,
    as_json: options.Json = False,
) -> None:
    """Run a scenario in one process. It decides as `run` does, many times faster."""
    from testbed.trust import TrustCheck

    check = TrustCheck(trust)
    loaded = options.load(scenario, settings, policy, slots, warmup, seed, None, start_from, check)

    from testbed.simulator import Simulator
    from testbed.terminal import ProgressBar

    # What a user's policy prints must not end up in the JSON.
    with ProgressBar("slots", loaded.run.slots) as bar, redirect_stdout(sys.stderr):
        simulator = Simulator(loaded, bar.update, bar.say, out)
        result = simulator.run()
    options.finish(result, loaded, as_json, out, *simulator.unsaved)
    if simulator.interruption.signal:
        raise typer.Exit(128 + simulator.interruption.signal)
