"""Runs a scenario in this process, as `Launcher` does in several: timed, recorded, stoppable."""

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from heliocell.analysis.simulation import Simulation
from heliocell.model.input_files import warn_of_calendar
from heliocell.results.parts import Q_FACTORS, TRACE
from heliocell.results.recording import recording
from heliocell.results.result import Result
from heliocell.scenario.paths import CHECKPOINTS
from heliocell.scenario.schema import Scenario
from heliocell.support.errors import RunError
from testbed.interruption import Interruption


class _Interrupted(Exception):
    """Raised between two slots, where the books are whole."""


class Simulator:
    def __init__(
        self,
        scenario: Scenario,
        progress: Callable[[int], None],
        say: Callable[[str], None],
        out: Path | None,
    ) -> None:
        if scenario.hardware:
            say(f"simulate emulates {', '.join(scenario.hardware)}. `run` uses the real ones.")
        self._simulation = Simulation(scenario)
        self._progress, self._out = progress, out
        self.unsaved: list[str] = []
        self.interruption = Interruption()

    def run(self) -> Result:
        """The result of the slots that were run."""
        simulation, out = self._simulation, self._out
        warn_of_calendar(simulation.scenario)
        with recording(out, simulation.scenario):
            if out:
                simulation.record_trace(out / TRACE)
            result = self._run_slots()
            if out and result.slots:
                try:
                    simulation.save_checkpoints(out / CHECKPOINTS)
                    simulation.save_q_histories(out / Q_FACTORS)
                except OSError as error:
                    self.unsaved.append(f"the tables in {out} ({error.strerror})")
        return result

    def _run_slots(self) -> Result:
        started, failure = time.perf_counter(), None
        try:
            self._simulation.step()  # The first slot loads the compiled code, which is start-up.
            started = time.perf_counter()
            with self._noting_signals(), suppress(_Interrupted):
                self._simulation.run(self._between_slots)
        except RunError as error:
            failure = str(error)
        elapsed, result = time.perf_counter() - started, self._simulation.result()
        return replace(result, failure=failure).timed(elapsed, result.slots - 1)

    def _between_slots(self, done: int) -> None:
        if self.interruption.signal:
            raise _Interrupted
        self._progress(done)

    @contextmanager
    def _noting_signals(self) -> Iterator[None]:
        def note(number: int, frame: object) -> None:
            self.interruption.note(number)
            if self.interruption.is_urgent:
                raise KeyboardInterrupt

        usual = {number: signal.signal(number, note) for number in (signal.SIGINT, signal.SIGTERM)}
        try:
            yield
        finally:
            if not self.interruption.signal:  # Otherwise a repeat of it may still be on its way.
                for number, handler in usual.items():
                    signal.signal(number, handler)
