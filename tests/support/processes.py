"""Real processes for tests: the command line, Mosquitto and single daemons."""

import asyncio
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress

import psutil
import pytest

from heliocell.scenario.loading import load_scenario, to_toml
from heliocell.support.errors import RunError
from testbed.children import daemon_commands
from testbed.live.client import connected
from testbed.ports import on_free_ports, reserve_port
from tests.support.paths import ROOT

HELIOCELL = [sys.executable, "-m", "testbed"]
PATIENCE_S = 120


def wait_for(condition, what="a condition", seconds=PATIENCE_S):
    give_up_at = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < give_up_at, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


def need(available, what):
    """Skip a test whose outside program is missing. CI may not skip."""
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")
    return available


def program(name):
    return need(shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin:/sbin"), name)


def heliocell(*arguments, status=0, timeout=460, **options):
    command = [*HELIOCELL, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    done.stderr = re.sub("(?m)^Compiling .*\n", "", done.stderr)  # It depends on earlier tests.
    return done


def heliocell_json(*arguments, **options):
    return json.loads(heliocell(*arguments, "--json", **options).stdout)


def assert_books_balance(result):
    packets, energy = result["packets"], result["energy"]
    assert packets["arrived"] == packets["delivered"] + packets["dropped"] + packets["queued"]
    assert energy["harvested"] == energy["used"] + energy["spilled"] + energy["stored"]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def child_of(parent, is_wanted):
    """At any depth, or None. Any of them may end during the search."""
    for child in psutil.Process(parent.pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if is_wanted(child):
                return child
    return None


class Background:
    """A process whose output goes to files."""

    def __init__(self, command, stem, **options):
        self._out, self._err = stem.with_suffix(".out"), stem.with_suffix(".err")
        with self._out.open("w") as out, self._err.open("w") as err:
            self.process = subprocess.Popen(
                list(map(str, command)), stdin=subprocess.DEVNULL, stdout=out, stderr=err, **options
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    @property
    def output(self):
        return self._out.read_text()

    @property
    def log(self):
        return self._err.read_text()

    @property
    def is_running(self):
        return self.process.poll() is None

    def wait_for_log(self, text, after=0):
        def has_logged():
            running, log = self.is_running, self.log
            assert running or text in log[after:], f"ended without {text!r}:\n{log}"
            return text in log[after:]

        wait_for(has_logged, f"{text!r} in {self._err}")

    def signal(self, number):
        self.process.send_signal(number)

    def wait(self):
        return self.process.wait(PATIENCE_S)

    def kill(self):
        self.process.kill()
        self.process.wait()


class Mosquitto:
    def __init__(self, folder, settings="allow_anonymous true", port=None):
        self._held = ExitStack()
        self._folder = folder
        self.port = port or reserve_port(self._held)
        self._settings = folder / "mosquitto.conf"
        self._settings.write_text(
            f"user root\nset_tcp_nodelay true\nlistener {self.port} 127.0.0.1\n{settings}\n"
        )

    def start(self):
        command = [program("mosquitto"), "-c", self._settings]
        self.server = self._held.enter_context(Background(command, self._folder / "mosquitto"))
        wait_for(lambda: is_listening(self.port), "Mosquitto")
        return self.server

    def __enter__(self):
        with self._held:
            self.start()
            self._held = self._held.pop_all()
        return self

    def __exit__(self, *_):
        self._held.close()


class Lab:
    """A scenario's daemons, on free ports."""

    def __init__(self, folder, scenario, overrides):
        folder.mkdir()
        self.folder = folder
        self._held = ExitStack()
        self.scenario = on_free_ports(load_scenario(scenario, overrides), self._held)
        self.file = folder / "scenario.toml"
        self.file.write_text(to_toml(self.scenario))
        self.commands = daemon_commands(self.scenario, self.file)
        self.running = {}
        self._count = 0
        self.broker = None

    def __getitem__(self, label):
        return self.running[label]

    def start(self, label, *extra):
        if label == "broker" and self.broker:
            self.running[label] = self.broker.start()
            return self.running[label]
        if label == "broker":
            command = [sys.executable, "-m", "testbed.broker", self.scenario.mqtt.port]
        else:
            json_flag = ["--json"] if label == "emulator" else []
            command = [*HELIOCELL, *self.commands[label], *json_flag, *extra]
        self._count += 1
        stem = self.folder / f"{self._count}-{label.replace(' ', '-')}"
        self.running[label] = self._held.enter_context(Background(command, stem))
        return self.running[label]

    def with_mosquitto(self):
        """In place of amqtt."""
        self.broker = Mosquitto(self.folder, port=self.scenario.mqtt.port)
        self._held.push(self.broker)
        return self

    def start_all(self, but=()):
        broker = [] if self._has_outside_broker() else ["broker"]
        for label in [*broker, *self.commands]:
            if label not in but:
                self.start(label)
        return self

    def _has_outside_broker(self):
        return is_listening(self.scenario.mqtt.port)

    @property
    def at(self):
        return self.scenario.deployment.bsc

    def ask(self, question, at=None):
        """`question` takes a live client, and returns an awaitable."""

        async def asking():
            async with connected(at or self.at) as client:
                return await question(client)

        return asyncio.run(asking())

    def statuses(self):
        """By name, or empty while no daemon answers."""
        try:
            return {each["name"]: each for each in self.ask(lambda client: client.statuses())}
        except RunError:
            return {}

    def status_of(self, label):
        """From that daemon alone, which is quick even while others are suspended."""
        role, _, name = label.partition(" ")
        addresses = getattr(self.scenario.deployment, role)
        at = addresses[name] if name else addresses
        return self.ask(lambda client: client.of(role, "Status", name or role).get(), at)

    def wait_for_state(self, name, state):
        def reached():
            status = self.statuses().get(name)
            return status if status and status["state"] == state else None

        return wait_for(reached, f"{name} to be {state}")

    def result(self, status=0):
        assert self["emulator"].wait() == status, self["emulator"].log
        return json.loads(self["emulator"].output)

    def close(self):
        self._held.close()
        for label, daemon in self.running.items():
            assert "Traceback" not in daemon.log, f"{label}: {daemon.log}"


def buf_curl(address, method, request=None, *options):
    """A gRPC client that knows only what reflection tells it."""
    buf = ROOT / "node_modules/.bin/buf"
    need(buf.exists(), "buf: npm install")
    plain = [] if "--cacert" in options else ["--http2-prior-knowledge"]
    url = f"{'http' if plain else 'https'}://{address}/{method}".rstrip("/")
    data = [] if request is None else ["--data", json.dumps(request)]
    command = [buf, "curl", "--protocol", "grpc", *plain, *data, *options, url]
    return subprocess.run(command, capture_output=True, text=True, timeout=60)
