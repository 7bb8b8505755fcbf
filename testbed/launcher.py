"""Runs a scenario as separate processes on this host."""

import asyncio
import json
import shlex
import signal
import tempfile
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from pathlib import Path

from emulator.packets.namespaces import remove_dead_name
from heliocell.control.policies.catalog import load_policy
from heliocell.control.q_history import QHistory
from heliocell.formats.parsed_files import environment_for_children
from heliocell.model.input_files import read_input_files
from heliocell.ns3.build import built_program
from heliocell.results.parts import Q_FACTORS, refuse_recorded_checkpoints
from heliocell.results.recording import recording
from heliocell.results.result import Result
from heliocell.runtime.priority import BESIDE_EMULATOR_NICENESS, lower_priority
from heliocell.runtime.waiting import run_beside
from heliocell.scenario.loading import load_scenario, to_toml
from heliocell.scenario.paths import CHECKPOINTS
from heliocell.scenario.schema import Scenario
from heliocell.support.errors import InputError, RunError
from heliocell.support.kernel_cache import being_compiled
from heliocell.support.writing import write_whole
from testbed.child_logs import BAD_INPUT, ChildLogs
from testbed.children import Child, Children, daemon_commands
from testbed.interruption import Interruption
from testbed.ports import on_free_ports, reserve_port

MAX_PROCESSES = 256

_BROKER_TIMEOUT_S = 5.0
# While processes start, each is briefly without its peers. That is not news until this late.
_QUIET_START_S = 30
_START_TIMEOUT_S = 300.0


@dataclass(frozen=True, kw_only=True)
class LaunchOptions:
    say: Callable[[str], None]
    progress: Callable[[int], None] = lambda slots: None
    out: Path | None = None
    bsc_port: int | None = None
    dashboard: bool = False
    # The keys of the daemons' scenario that a recording leaves out.
    unrecorded_keys: Mapping[str, object] = field(default_factory=dict)
    # If this is given, it is told of the last slot, and the daemons stay until they are stopped.
    on_finished: Callable[[Result], None] | None = None


class Launcher:
    def __init__(self, scenario: Scenario, options: LaunchOptions) -> None:
        self._scenario, self._options, self._say = scenario, options, options.say
        self.logs = ChildLogs(options.say)
        self.children = Children(self._log)
        self.started = asyncio.Event()  # Every daemon has found its peers.
        self.bsc_address, self.dashboard_url = "", ""
        self.slots_done = 0
        self.q_histories: dict[str, QHistory] = {}  # by user, once the run has ended
        self._serves_dashboard = asyncio.Event()
        self.failure: str | None = None  # why the emulator gave the run up
        self.interruption = Interruption()

    async def run(self, signals: Iterable[int] = ()) -> Result | None:
        """The result of the slots that were run, or None if interrupted before the first.

        Each of `signals` calls `interrupt`.
        """
        out = self._options.out
        with ExitStack() as held:
            await self._check()
            self.children.environment |= held.enter_context(environment_for_children())
            as_run = load_scenario(self._scenario, {"deployment": None})  # It gets a local one.
            held.enter_context(recording(out, as_run, not as_run.checkpoint.folder))
            scratch = Path(held.enter_context(tempfile.TemporaryDirectory(prefix="heliocell-")))
            tables = self._scenario.checkpoint.folder or (out or scratch) / CHECKPOINTS
            local = on_free_ports(self._scenario, held, self._options.bsc_port)
            local = load_scenario(
                local, {"checkpoint.folder": str(tables), **self._options.unrecorded_keys}
            )
            file = scratch / "scenario.toml"
            write_whole(file, to_toml(local).encode())
            try:
                await self._start(local, file, held)
                for number in signals:
                    asyncio.get_running_loop().add_signal_handler(number, self.interrupt, number)
                return await self._supervise()
            except InputError as error:
                raise InputError(str(error).replace(str(file), self._scenario.source)) from None
            finally:
                self.logs.relays_all = False
                await self.children.stop()
                for name in (user.tun.namespace for user in local.users if user.tun):
                    remove_dead_name(name)

    def interrupt(self, number: int) -> None:
        """The emulator hands in its figures and exits. A second signal does not wait for that."""
        is_first = self.interruption.signal is None
        self.interruption.note(number)
        if self.interruption.is_urgent or not self.started.is_set():
            self._emulator.send(signal.SIGKILL)
        elif is_first:
            self._emulator.send(signal.SIGTERM)

    @property
    def _emulator(self) -> Child:
        return self.children.all[0]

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
        if scenario.has_ip_packets:
            from emulator.packets.ports import try_ports

            await try_ports(scenario)

    async def _start(self, local: Scenario, file: Path, held: ExitStack) -> None:
        self.bsc_address = at = local.deployment.bsc
        out = [f"--out={self._options.out.absolute()}"] if self._options.out else []
        for label, arguments in daemon_commands(local, file).items():
            events = ["--events", *out] if label == "emulator" else []
            arguments = [*arguments, *events, "--trust"]  # The user has been asked already.
            child = await self.children.start(label, "testbed", *arguments, output=bool(events))
            if label != "emulator" and local.run.clock == "realtime":
                lower_priority(BESIDE_EMULATOR_NICENESS, child.process.pid)
        if self._options.dashboard:
            port = reserve_port(held)
            await self.children.start(
                "dashboard", "testbed", "dashboard", f"--at={at}", f"--port={port}"
            )
            self.dashboard_url = f"http://127.0.0.1:{port}/"
        if not self._scenario.mqtt.is_named:
            await self.children.start("broker", "testbed.broker", str(local.mqtt.port))

    async def _supervise(self) -> Result | None:
        watchers = map(self._watch, self.children.all[1:])
        result = await run_beside(self._read_events(), *watchers, self._watch_start())
        if result is None and not self.interruption.signal:
            raise self.logs.failure("emulator", await asyncio.shield(self._emulator.ended))
        return result

    async def _read_events(self) -> Result | None:
        assert self._emulator.process.stdout is not None
        if self._options.dashboard:
            await self._serves_dashboard.wait()
        pause_at = self._scenario.run.pause_at
        async for line in self._emulator.process.stdout:
            if not line.startswith(b'{"event"'):
                continue  # A user's policy may print.
            kind = (event := json.loads(line))["event"]
            if kind == "slot":
                self.started.set()
                self.slots_done = event["slot"]
                self._options.progress(event["slot"])
                if event["slot"] == pause_at:
                    self._say(f"Paused at slot {pause_at:,}. To go on: heliocell control resume")
                    pause_at = None
                continue
            result = Result(**event[kind] | {"scenario": self._scenario.source})
            if kind == "result":
                self.failure = result.failure
                return await self._with_q_histories_saved(result)
            self.started.set()
            if self._options.on_finished:
                self._options.on_finished(await self._with_q_histories_saved(result))
            else:
                self._emulator.send(signal.SIGTERM)
        return None

    async def _with_q_histories_saved(self, result: Result) -> Result:
        if not (result.slots and (self._scenario.q_history.users or result.changes)):
            return result
        from testbed.live.q_history import fetch_every_q_history

        self.q_histories = await fetch_every_q_history(self.bsc_address, self._say)
        try:
            for history in self.q_histories.values():
                if self._options.out:
                    history.save(self._options.out / Q_FACTORS)
        except OSError:
            return replace(result, faults={"recording_failed": 1} | result.faults)
        return result

    def _log(self, label: str, line: str) -> None:
        if label == "dashboard" and line.endswith(self.dashboard_url):  # It now listens.
            self._serves_dashboard.set()
            self._say(line)
        else:
            self.logs.add(label, line)

    async def _watch(self, child: Child) -> None:
        status = await asyncio.shield(child.ended)
        if status == BAD_INPUT or not self.started.is_set():  # Restarting it would not help.
            raise self.logs.failure(child.label, status)
        self._say(f"{child.label} ended with status {status}.")
        self._say(f"To bring it back: {shlex.join(child.command)}")

    async def _watch_start(self) -> None:
        waited_s = 0
        while waited_s < _QUIET_START_S and not self.started.is_set():
            with suppress(TimeoutError):
                await asyncio.wait_for(self.started.wait(), 1)
            waited_s += 0 if being_compiled() else 1
        self.logs.relays_all = True
        try:
            await asyncio.wait_for(self.started.wait(), _START_TIMEOUT_S)
        except TimeoutError:
            last = "\n".join(self.logs.latest("emulator"))
            raise RunError(f"The run did not start in {_START_TIMEOUT_S:g} s:\n{last}") from None
