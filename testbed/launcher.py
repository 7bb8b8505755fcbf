"""Runs a scenario as separate processes on this host."""

import asyncio
import json
import shlex
import signal
import tempfile
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import ExitStack, suppress
from importlib.util import find_spec
from pathlib import Path

from heliocell.control.policies.catalog import load_policy
from heliocell.formats.parsed_files import shared_with_children
from heliocell.model.input_files import read_input_files
from heliocell.ns3.build import built_program
from heliocell.results.parts import refuse_recorded_checkpoints
from heliocell.results.recording import recording
from heliocell.results.result import Result
from heliocell.runtime.priority import BESIDE_EMULATOR_NICENESS, lower_priority
from heliocell.runtime.waiting import run_beside
from heliocell.scenario.loading import load_scenario, to_toml
from heliocell.scenario.paths import CHECKPOINTS
from heliocell.scenario.schema import Scenario
from heliocell.support.errors import InputError, RunError
from heliocell.support.kernel_cache import is_first_run
from heliocell.support.writing import write_whole
from testbed.children import Child, Children, daemon_commands
from testbed.interruption import Interruption
from testbed.ports import on_free_ports, reserve_port

MAX_PROCESSES = 256

_BAD_INPUT = 2  # as an exit status
_BROKER_TIMEOUT_S = 5.0
# While processes start, each is briefly without its peers. That is not news until this late.
_QUIET_START_S = 30.0
_QUIET_FIRST_START_S = 150.0  # The kernels are being compiled.
_START_TIMEOUT_S = 300.0


class Launcher:
    def __init__(
        self,
        scenario: Scenario,
        progress: Callable[[int], None],
        say: Callable[[str], None],
        out: Path | None,
        bsc_port: int | None,
        dashboard: bool,
    ) -> None:
        self._out, self._bsc_port, self._dashboard = out, bsc_port, dashboard
        self._scenario = scenario
        self._progress = progress
        self._say = say
        self._children = Children(self._log)
        self._recent: dict[str, deque[str]] = defaultdict(lambda: deque(maxlen=20))
        self._started = asyncio.Event()
        self._relay_logs = False
        self._quiet_s = _QUIET_FIRST_START_S if is_first_run() else _QUIET_START_S
        self.interruption = Interruption()

    async def run(self) -> Result | None:
        """The result of the slots that were run, or None if interrupted before the first."""
        with ExitStack() as held:
            held.enter_context(shared_with_children())
            await self._check()
            as_run = load_scenario(self._scenario, {"deployment": None})  # It gets a local one.
            held.enter_context(recording(self._out, as_run, not as_run.checkpoint.folder))
            scratch = Path(held.enter_context(tempfile.TemporaryDirectory(prefix="heliocell-")))
            tables = self._scenario.checkpoint.folder or (self._out or scratch) / CHECKPOINTS
            local = on_free_ports(self._scenario, held, self._bsc_port)
            local = load_scenario(local, {"checkpoint.folder": str(tables)})
            file = scratch / "scenario.toml"
            write_whole(file, to_toml(local).encode())
            try:
                return await self._supervise(await self._start(local, file, held))
            except InputError as error:
                raise InputError(str(error).replace(str(file), self._scenario.source)) from None
            finally:
                self._relay_logs = False
                await self._children.stop()

    async def _check(self) -> None:
        scenario, mqtt = self._scenario, self._scenario.mqtt
        load_policy(scenario)
        refuse_recorded_checkpoints(scenario)
        if (count := len(scenario.stations) + len(scenario.clusters) + 3) > MAX_PROCESSES:
            raise scenario.error(
                "layout.stations" if scenario.layout else "station",
                f"would need {count} processes, and `run` starts at most {MAX_PROCESSES}. "
                "Use `heliocell simulate`.",
            )
        if mqtt.is_named:
            from heliocell.wire.mqtt import Broker

            await Broker(scenario).probe(_BROKER_TIMEOUT_S)
        elif not find_spec("amqtt"):  # Said here, it is one line and not the broker's traceback.
            raise ModuleNotFoundError(name="amqtt")
        read_input_files([scenario])
        if scenario.radio.stack == "ns3":
            built_program()

    async def _start(self, local: Scenario, file: Path, held: ExitStack) -> Child:
        out = [f"--out={self._out.absolute()}"] if self._out else []
        for label, arguments in daemon_commands(local, file).items():
            events = ["--events", *out] if label == "emulator" else []
            arguments = [*arguments, *events, "--trust"]  # The user has been asked already.
            child = await self._children.start(label, "testbed", *arguments, output=bool(events))
            if label != "emulator" and local.run.clock == "realtime":
                lower_priority(BESIDE_EMULATOR_NICENESS, child.process.pid)
        if self._dashboard:
            at, port = local.deployment.bsc, reserve_port(held)
            await self._children.start(
                "dashboard", "testbed", "dashboard", f"--at={at}", f"--port={port}"
            )
            self._say(f"Dashboard: http://127.0.0.1:{port}/")
        if not self._scenario.mqtt.is_named:
            await self._children.start("broker", "testbed.broker", str(local.mqtt.port))
        return self._children.all[0]

    async def _supervise(self, emulator: Child) -> Result | None:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(number, self._interrupt, emulator, number)
        watchers = map(self._watch, self._children.all[1:])
        result = await run_beside(self._read_events(emulator), *watchers, self._watch_start())
        if result is None and not self.interruption.signal:
            raise self._failure(emulator, await asyncio.shield(emulator.ended))
        return result

    def _interrupt(self, emulator: Child, number: int) -> None:
        """The emulator hands in its figures and exits. A second signal does not wait for that."""
        is_first = self.interruption.signal is None
        self.interruption.note(number)
        if self.interruption.is_urgent or not self._started.is_set():
            emulator.send(signal.SIGKILL)
        elif is_first:
            emulator.send(signal.SIGTERM)

    async def _read_events(self, emulator: Child) -> Result | None:
        assert emulator.process.stdout is not None
        pause_at = self._scenario.run.pause_at
        async for line in emulator.process.stdout:
            if not line.startswith(b'{"event"'):
                continue  # A user's policy may print.
            event = json.loads(line)
            if event["event"] == "result":
                return Result(**event["result"] | {"scenario": self._scenario.source})
            self._started.set()
            self._progress(event["slot"])
            if event["slot"] == pause_at:
                self._say(f"Paused at slot {pause_at:,}. To go on: heliocell control resume")
                pause_at = None
        return None

    async def _watch(self, child: Child) -> None:
        status = await asyncio.shield(child.ended)
        if status == _BAD_INPUT or not self._started.is_set():  # Restarting it would not help.
            raise self._failure(child, status)
        self._say(f"{child.label} ended with status {status}.")
        self._say(f"To bring it back: {shlex.join(child.command)}")

    async def _watch_start(self) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._started.wait(), self._quiet_s)
        self._relay_logs = True
        try:
            await asyncio.wait_for(self._started.wait(), _START_TIMEOUT_S)
        except TimeoutError:
            last = "\n".join(self._recent["emulator"])
            raise RunError(f"The run did not start in {_START_TIMEOUT_S:g} s:\n{last}") from None

    def _failure(self, child: Child, status: int) -> BaseException:
        lines = self._recent[child.label]
        errors = [line.removeprefix("error: ") for line in lines if line.startswith("error: ")]
        if status == _BAD_INPUT and lines:
            return InputError((errors or lines)[-1])
        return RunError("\n".join([f"{child.label} ended with status {status}.", *lines]))

    def _log(self, label: str, line: str) -> None:
        if " INFO " in line[:20]:
            return
        self._recent[label].append(line)
        if line.startswith("error: "):
            return  # Several daemons may say the same as they end. `_failure` reports it once.
        if self._relay_logs or (" waiting for " not in line and " WARNING " in line[:20]):
            self._say(line)
