import time
from contextlib import redirect_stdout
from dataclasses import replace
from sys import stderr

from heliocell.support.errors import RunError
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
    as_json: options.Json = False,
) -> None:
    """Make the same decisions as `run`, in one process."""
    loaded = options.load(scenario, settings, policy, slots, warmup, seed, start_from=start_from)

    from heliocell.analysis.simulation import Simulation
    from heliocell.control.station.checkpoint import CHECKPOINTS
    from heliocell.model.input_files import warn_of_prices
    from heliocell.results.recording import TRACE, begin_recording
    from testbed.terminal import ProgressBar

    # What a user's policy prints must not end up in the JSON.
    with ProgressBar("slots", loaded.run.slots) as bar, redirect_stdout(stderr):
        if loaded.hardware:
            bar.say(f"simulate emulates {', '.join(loaded.hardware)}. `run` uses the real ones.")
        simulation = Simulation(loaded)
        warn_of_prices(simulation.scenario)
        if out:
            begin_recording(out, simulation.scenario)
            simulation.record_trace(out / TRACE)
        started = time.perf_counter()
        try:
            simulation.step()  # The first slot loads the compiled code, which is start-up.
            started = time.perf_counter()
            result = simulation.run(bar.update)
        except RunError as error:
            result = replace(simulation.result(), failure=str(error))
        elapsed = time.perf_counter() - started
        if out:
            try:
                simulation.save_checkpoints(out / CHECKPOINTS)
            except OSError as error:
                bar.say(f"The tables could not be saved in {out}: {error.strerror}.")
    options.finish(result.timed(elapsed, result.slots - 1), loaded, as_json, out)
