"""`launch`: a lab whose daemons this process starts, watches and ends."""

import asyncio
import logging
import os
import signal
import sys
import tempfile
from collections.abc import Callable, Coroutine, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from heliocell.control.policies.base import Policy
from heliocell.control.policies.catalog import policy_name
from heliocell.control.q_history import QHistory
from heliocell.results.recording import finish_recording
from heliocell.results.result import Result
from heliocell.scenario.loading import (
    ScenarioLike,
    lasting_as_needed,
    load_scenario,
    run_overrides,
)
from heliocell.scenario.schema import Scenario
from heliocell.support.errors import InputError, RunError
from testbed.compile_watch import telling_of_compiling
from testbed.lab.background import wait_for
from testbed.lab.lab import Lab
from testbed.lab.policy_file import keys_for_daemons
from testbed.launcher import Launcher, LaunchOptions
from testbed.live.client import Client, NoAnswer

Value = TypeVar("Value")

log = logging.getLogger("heliocell.lab")

# It marks a lab's own processes. One that imports a script must not start a lab of its own.
_IN_A_LAB = "HELIOCELL_IN_A_LAB"
_RESULT_S = 30.0  # for the emulator's figures, and the agents' recorded Q-factors
_CAUSE_S = 1.0  # A call to a daemon that has died fails a moment before that death is known.


def launch(
    scenario: ScenarioLike = "lab4",
    *,
    policy: str | Policy | None = None,
    slots: int | None = None,
    warmup: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, object] | None = None,
    progress: Callable[[int], None] | None = None,
    clock: str | None = None,
    out: str | os.PathLike[str] | None = None,
    start_from: str | os.PathLike[str] | None = None,
    dashboard: bool = False,
) -> "LaunchedLab":
    """Start a scenario's daemons on free ports, paused at slot 0. Use it in a `with` block.

    The arguments are those of `simulate`, and the flags of `heliocell run`.
    """
    if _IN_A_LAB in os.environ:
        raise InputError('this file starts a lab. Put that under `if __name__ == "__main__":`')
    if not isinstance(policy, str | Policy | None):
        raise InputError(f"policy is {policy!r}. Give a name, or an instance of your Policy.")
    if not (progress is None or callable(progress)):
        raise InputError(f"progress is {progress!r}. Give a function that takes the slots done.")
    if not isinstance(overrides, Mapping | None):
        raise InputError(f'overrides is {overrides!r}. Give a dict, as {{"traffic.rate": 0.3}}.')
    scratch = tempfile.TemporaryDirectory(prefix="heliocell-")
    try:
        flags = {"run.clock": clock, "checkpoint.start_folder": start_from}
        keys = {**(overrides or {}), **{key: str(value) for key, value in flags.items() if value}}
        shown_policy = None
        if isinstance(policy, Policy):
            keys = keys_for_daemons(policy, Path(scratch.name)) | keys
            policy, shown_policy = None, policy_name(policy)
        loaded = load_scenario(scenario, run_overrides(keys, policy, slots, warmup, seed))
        options = LaunchOptions(
            say=lambda line: log.warning("%s", line),
            out=Path(out).expanduser().absolute() if out else None,
            dashboard=dashboard,
            unrecorded_keys={"run.pause_at": 0},
            on_finished=lambda result: None,
        )
        with telling_of_compiling(options.say):
            lab = wait_for(_start(lasting_as_needed(loaded), options, scratch, shown_policy))
    except BaseException:
        scratch.cleanup()
        raise
    lab.progress = progress
    return lab


async def _start(
    scenario: Scenario,
    options: LaunchOptions,
    scratch: "tempfile.TemporaryDirectory[str]",
    policy: str | None,
) -> "LaunchedLab":
    launcher = Launcher(scenario, options)
    # The daemons can then import whatever this process can, such as a policy's module.
    paths = os.pathsep.join(filter(None, sys.path))
    launcher.children.environment |= {_IN_A_LAB: "1", "PYTHONPATH": paths}
    running = asyncio.create_task(launcher.run())
    started = asyncio.create_task(launcher.started.wait())
    try:
        await asyncio.wait([running, started], return_when=asyncio.FIRST_COMPLETED)
        if running.done():
            running.result()
        await (client := Client(launcher.bsc_address, None)).find()
    except BaseException:
        started.cancel()
        running.cancel()
        await asyncio.gather(running, return_exceptions=True)
        raise
    names = {"scenario": scenario.source} | ({"policy": policy} if policy else {})
    return LaunchedLab(client, launcher, running, options.out, names, scratch.cleanup)


class LaunchedLab(Lab):
    def __init__(
        self,
        client: Client,
        launcher: Launcher,
        running: "asyncio.Task[Result | None]",
        out: Path | None,
        names: dict[str, Any],
        clean_up: Callable[[], None],
    ) -> None:
        """`names` are the user's for the scenario and the policy, of which daemons have copies."""
        super().__init__(client)
        self.recording, self.dashboard_url = out, launcher.dashboard_url or None
        self.progress: Callable[[int], None] | None = None
        self._launcher, self._running = launcher, running
        self._names, self._clean_up = names, clean_up

    def logs(self) -> dict[str, str]:
        """Each process's last 1,000 lines, by its label, such as "agent bs0"."""
        kept = dict(self._launcher.logs.lines)
        return {label: "\n".join(lines.copy()) for label, lines in kept.items()}

    def q_history(self, user: str) -> QHistory:
        """It can still be read once the lab has stopped."""
        kept = {} if self._is_open else self._launcher.q_histories
        return kept[user] if user in kept else super().q_history(user)

    def result(self) -> Result:
        return replace(super().result(), **self._names)

    def stop(self) -> Result:
        self.close()
        if self._final is None:
            raise self._cause() or RunError("The emulator did not hand in its figures.")
        return self._final

    def close(self) -> None:
        if not self._is_open:
            return
        try:
            super().close()
        finally:
            wait_for(self._end())
        if self._final and self.recording:
            finish_recording(self.recording, self._final)
            if "recording_failed" in self._final.faults:
                log.warning("%s is not whole: the disk was full or read-only.", self.recording)

    async def _end(self) -> None:
        cause = self._cause()
        try:
            self._launcher.interrupt(signal.SIGTERM)
            for child in self._launcher.children.all:
                child.send(signal.SIGCONT)
            await asyncio.wait([self._running], timeout=_RESULT_S)
        finally:
            self._running.cancel()
            (result,) = await asyncio.gather(self._running, return_exceptions=True)
            self._clean_up()
        if isinstance(result, Result):
            failure = result.failure or (
                str(cause).partition("\n")[0].rstrip(".") if cause else None
            )
            self._final = replace(result, failure=failure, **self._names)

    async def _explained(self, work: Coroutine[Any, Any, Value]) -> Value:
        try:
            return await work
        except NoAnswer as error:
            ends = [child.ended for child in self._launcher.children.all]
            await asyncio.wait(ends, timeout=_CAUSE_S, return_when=asyncio.FIRST_COMPLETED)
            raise self._cause() or error from None

    def _tell_progress(self) -> None:
        if self.progress:
            self.progress(self._launcher.slots_done)

    def _check_daemons(self) -> None:
        if cause := self._cause():
            raise cause

    def _cause(self) -> Exception | None:
        """Why the run cannot go on, if that is known."""
        launcher = self._launcher
        if launcher.failure:
            return RunError(f"The run ended early: {launcher.failure}.")
        dead = (each for each in launcher.children.ended if each[0] != "dashboard")
        return next((launcher.logs.failure(*each) for each in dead), None)
