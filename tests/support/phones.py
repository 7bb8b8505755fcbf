"""Scenarios with real IP packets, and the traffic that tests and benchmarks send through them."""

import json
import re
import signal
import socket
import subprocess

from heliocell.control.policies.catalog import POLICIES
from tests.support import fake_core
from tests.support.own_network import socket_in
from tests.support.processes import (
    PATIENCE_S,
    Background,
    heliocell,
    heliocell_json,
    program,
    wait_for,
)

TUN_HOST, TUN_PHONE = "10.77.0.1", "10.77.0.2"
# The slots are long enough for a busy host.
_USUAL = """
[site]
power = {{ preset = "3gpp-1", full_w = 140 }}
[control]
policy = "at-once"
loop = "station"
[radio]
slot_ms = 20
{radio}
[[station]]
name = "bs0"
{station}
"""
TUN_SCENARIO = _USUAL.format(
    radio='rates = "lte"\nsignals = "lte"\nbandwidth_mhz = 1.4',
    station="""position_m = [0, 0]
[[station.users]]
name = "phone"
position_m = [100, 0]
tun = { namespace = "phone", address = "10.77.0.2" }""",
)
GATE_SCENARIO = _USUAL.format(
    radio='stack = "gate"',
    station=f"""[[station.users]]
name = "phone"
gate.address = ["{fake_core.PHONE}", "{fake_core.PHONE_PREFIX}"]
gate.device = "{fake_core.DEVICE}" """,
)
ENDLESS = {"run.slots": 10**9, "run.warmup": 0}


def written(folder, scenario):
    (folder / "phones.toml").write_text(scenario)
    return folder / "phones.toml"


def totals(lab):
    return lab.status_of("emulator")["totals"]


def stopped(lab):
    """Its result, once all that was sent is in its books."""
    slot = int(lab.status_of("emulator")["slot"])
    wait_for(lambda: int(lab.status_of("emulator")["slot"]) > slot + 1, "two more slots")
    lab["emulator"].signal(signal.SIGTERM)
    return lab.result()


def is_answered(address):
    done = subprocess.run([program("ping"), "-c1", "-W1", address], capture_output=True)
    return done.returncode == 0


def round_trips_ms(address, count, interval_s):
    command = [program("ping"), "-c", str(count), "-i", str(interval_s), "-W", "20", address]
    said = subprocess.run(command, capture_output=True, text=True).stdout
    return [float(ms) for ms in re.findall(r"time=([\d.]+)", said)]


def iperf3(folder, host, *options):
    """Its final report, for a download to the phone."""
    server = [program("iperf3"), "--server", "--one-off", "--forceflush", "--bind", host]
    client = ["iperf3", "--json", "--reverse", "--client", host, *map(str, options)]
    with Background(server, folder / "iperf3") as serving:
        wait_for(lambda: "listening" in serving.output, "iperf3")
        done = subprocess.run([*fake_core.IN_PHONE, *client], capture_output=True, check=True)
    return json.loads(done.stdout)["end"]


def datagrams_received(address, datagrams):
    """Sends them to the phone all at once."""
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    with (
        socket_in(fake_core.NAMESPACE, family, socket.SOCK_DGRAM) as phone,
        socket.socket(family, socket.SOCK_DGRAM) as sender,
    ):
        phone.bind((address, 9))
        phone.settimeout(PATIENCE_S)
        for each in datagrams:
            sender.sendto(each, (address, 9))
        return [phone.recv(65_535) for _ in datagrams]


def try_every_policy(lab, user, carries_a_packet):
    """Switches a live run to each, and asks for the Q-factors of those that have any."""
    for policy in POLICIES:
        heliocell("control", "set", "--policy", policy, "--at", lab.at)

        def has_switched(policy=policy):
            return {each["policy"] for each in lab.statuses().values()} == {policy}

        wait_for(has_switched, policy)
        wait_for(carries_a_packet, f"a packet under {policy}")
        if policy in ("paper", "cell"):
            assert heliocell_json("inspect", "--user", user, "--at", lab.at)["user"] == user
