"""Real Mosquitto, real GNU Radio and real datagrams, around the daemons."""

import os
import signal
import socket
import subprocess
from contextlib import ExitStack
from functools import cache

import numpy as np
import pytest
import zmq

from testbed.ports import reserve_port
from tests.support.devices import Client, TasmotaRelay, Victron
from tests.support.paths import EXAMPLES
from tests.support.processes import (
    Background,
    Mosquitto,
    assert_books_balance,
    heliocell,
    heliocell_json,
    need,
    program,
    wait_for,
)

SDR = EXAMPLES / "sdr.toml"
ENDLESS = {"run.slots": 10**8, "run.warmup": 0}
VICTRON = "station.bs0.telemetry={profile='victron'}"


@cache
def has_gnuradio():
    return (
        subprocess.run(["sh", "-c", "/usr/bin/python3 -c 'import gnuradio.zeromq'"]).returncode == 0
    )


@pytest.fixture
def held():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def flowgraph(tmp_path, held):
    def start(*options):
        need(has_gnuradio(), "Debian's gnuradio")
        address = f"127.0.0.1:{reserve_port(held)}"
        command = ["/usr/bin/python3", EXAMPLES / "channel_flowgraph.py", "--address", address]
        held.enter_context(Background([*command, *options], tmp_path / "flowgraph"))
        return address

    return start


@pytest.mark.slow
def test_a_faded_user_is_served_less_and_a_drained_battery_moves_to_the_grid(
    lab, mosquitto, flowgraph, held
):
    victron = held.enter_context(Victron(mosquitto.port, soc=80, watts=120))
    relay = held.enter_context(TasmotaRelay(mosquitto.port))
    sent = held.enter_context(zmq.Context.instance().socket(zmq.SUB))
    keys = {
        "mqtt.port": mosquitto.port,
        "radio.slot_ms": 20,
        "traffic.rate": 0.6,
        "channel.address": flowgraph("--fade", "1=35"),
        "channel.transmit_address": f"127.0.0.1:{reserve_port(held)}",
        "station.bs0.telemetry": {"profile": "victron"},
        "station.bs0.relay": {"topic": "cmnd/site/POWER"},
    }
    bench = lab(SDR, ENDLESS | keys).start_all()
    sent.subscribe(b"")
    sent.connect(f"tcp://{keys['channel.transmit_address']}")

    def transmissions(count):
        """Wait for bs0 to transmit, as its published samples show."""
        while count:
            assert sent.poll(120_000)
            power = (np.abs(np.frombuffer(sent.recv(), "<c8").reshape(16, 2, 2)[:, 0]) ** 2).sum(
                axis=1
            )
            assert np.allclose(power, power[0].round(), atol=1e-4)
            count -= bool(power[0])

    wait_for(lambda: relay.state == "ON", "the relay to go to the battery")
    transmissions(150)
    victron.set_soc(21)
    wait_for(lambda: relay.state == "OFF", "the reserve to override the dwell time")
    while sent.poll(0):  # These were sent on the battery, while the jump was being confirmed.
        sent.recv()
    transmissions(150)
    bench["emulator"].signal(signal.SIGTERM)
    result = bench.result()
    assert_books_balance(result)
    assert min(result["real_batteries"]["bs0"].values()) > 100
    clear, faded = (result["scheduled_slots"][user] for user in ("ue0", "ue1"))
    # Unfaded, it is served nearly twice as often as the other. A standing order, which a slow host
    # falls back on, does not see the channel.
    assert faded - result["order_slots"] < 0.3 * clear
    assert result["channel_frames"]["frames"] > 300
    assert set(result["faults"]) <= {"stall"}  # Which only says that the host was busy.
    assert {payload for _, payload, _ in relay.heard} == {"ON", "OFF"}
    with Client(mosquitto.port, "#") as newcomer:
        newcomer.client.publish("last", "")
        wait_for(lambda: ("last", "", False) in newcomer.heard)
        assert [topic for topic, _, retained in newcomer.heard if retained] == [
            "N/c0ffee/system/0/Serial"
        ]


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_an_agent_that_goes_away_leaves_its_site_on_the_grid(lab, mosquitto, held, number):
    held.enter_context(Victron(mosquitto.port, soc=80, watts=120))
    relay = held.enter_context(TasmotaRelay(mosquitto.port))
    keys = {
        "station.bs0.telemetry": {"profile": "victron"},
        "station.bs0.relay": {"topic": "cmnd/site/POWER"},
    }
    agent = lab("lab4", keys | {"mqtt.port": mosquitto.port}).start("agent bs0")
    wait_for(lambda: relay.state == "ON", "the battery")
    agent.signal(number)
    wait_for(lambda: relay.state == "OFF", "the grid")


@pytest.mark.parametrize(
    ("options", "settings"),
    [
        (["--socket", "push"], ["socket=pull"]),
        (["--format", "pdu"], ["format=pdu"]),
        (["--format", "pdu", "--socket", "push"], ["format=pdu", "socket=pull"]),
    ],
)
@pytest.mark.slow
def test_a_lockstep_run_takes_a_fresh_frame_from_each_kind_of_sink(flowgraph, options, settings):
    keys = [f"--set=channel.{each}" for each in (f"address={flowgraph(*options)}", *settings)]
    result = heliocell_json("run", SDR, "--clock", "lockstep", "--slots", 100, *keys)
    assert result["channel_frames"]["reused"] == 0 and not result["faults"]
    assert result["packets"]["delivered"] > 50


@pytest.mark.slow
def test_doctor_reads_a_device_and_names_a_wrong_setting(mosquitto, flowgraph, held):
    held.enter_context(Victron(mosquitto.port, soc=64.5, watts=120))
    keys = [
        f"--set={each}"
        for each in (VICTRON, f"mqtt.port={mosquitto.port}", f"channel.address={flowgraph()}")
    ]
    report = wait_for(lambda: _doctor_if_well(*keys), "a clean bill")
    jitter_ms = report["links"]["timing"]["jitter_ms"]
    assert 0 < jitter_ms["median"] <= jitter_ms["p99"] <= jitter_ms["max"]
    assert report["stations"]["bs0"]["soc_percent"] == 64.5
    assert report["stations"]["bs0"]["harvest_w"] == 120
    assert report["stations"]["bs1"]["soc_percent"] is None
    wrong = ["--set=channel.pass_tags=false", "--set=station.bs1.telemetry={profile='opendtu'}"]
    said = heliocell("doctor", SDR, "--seconds", 1, *keys, *wrong, status=1).stdout
    assert "set channel.pass_tags = true" in said
    assert "nothing heard on solar/battery/stateOfCharge" in said


FLOAT_SINK = """
import sys
from gnuradio import analog, blocks, gr, zeromq
graph = gr.top_block()
source = analog.noise_source_f(analog.GR_GAUSSIAN, 10)
sink = zeromq.pub_sink(gr.sizeof_float, 1, sys.argv[1], 100, True)
graph.connect(source, blocks.throttle(gr.sizeof_float, 200_000), sink)
graph.run()
"""


@pytest.mark.slow
def test_doctor_names_a_sink_of_floats(tmp_path, held):
    need(has_gnuradio(), "Debian's gnuradio")
    address = f"127.0.0.1:{reserve_port(held)}"
    command = ["/usr/bin/python3", "-c", FLOAT_SINK, f"tcp://{address}"]
    held.enter_context(Background(command, tmp_path / "flowgraph"))
    doctor = ["doctor", SDR, "--seconds", 1, f"--set=channel.address={address}"]
    wait_for(lambda: "type to complex" in heliocell(*doctor, status=1).stdout, "the diagnosis")


def _doctor_if_well(*keys):
    try:
        return heliocell_json("doctor", SDR, "--no-trial", "--seconds", 1, *keys)
    except AssertionError:  # The flowgraph is still starting.
        return None


@pytest.mark.slow
def test_a_password_comes_from_a_file_or_the_environment_and_is_never_shown(tmp_path):
    subprocess.run(
        [program("mosquitto_passwd"), "-c", "-b", tmp_path / "users", "lab", "s3cret"], check=True
    )
    (tmp_path / "secret").write_text("s3cret\r\n")
    with Mosquitto(tmp_path, f"password_file {tmp_path / 'users'}") as broker:
        doctor = [
            "doctor",
            "--no-trial",
            "lab4",
            "--seconds",
            3,
            "--set",
            f"mqtt.port={broker.port}",
            "--set",
            "mqtt.username=lab",
        ]
        assert (
            "connected"
            in heliocell(*doctor, "--set", f"mqtt.password_file={tmp_path / 'secret'}").stdout
        )
        done = heliocell(
            *doctor, "--set", "mqtt.password_env=PW", env=os.environ | {"PW": "wr0ng"}, status=1
        )
    assert "Not authorized" in done.stdout and "wr0ng" not in done.stdout + done.stderr


@pytest.mark.parametrize(
    "link",
    [{}, pytest.param({"radio.rates": [{"sinr_db": 0, "packets": 2.5}]}, marks=pytest.mark.slow)],
    ids=["one in a slot", "several rates"],
)
def test_datagrams_cross_whole_and_in_order_and_a_full_queue_drops_them(lab, held, link):
    sender, receiver = (held.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(2))
    for each in (sender, receiver):
        each.bind(("127.0.0.1", 0))
        each.settimeout(100)
    inlet = ("127.0.0.1", reserve_port(held))
    keys = {"station.bs0.users.ue0.udp": {"listen": inlet[1], "forward": receiver.getsockname()[1]}}
    keys |= {"station.bs0.users.ue1.rate": 0, "control.policy": "maxweight", "control.tradeoff": 0}
    bench = lab("two-users", ENDLESS | keys | link | {"run.clock": "realtime", "radio.slot_ms": 20})
    bench.start("emulator").wait_for_log("listening")
    datagrams = [bytes([n]) * size for n, size in enumerate([1, 0, 60_000, 7, 1400, 9, 9, 9])]
    for datagram in datagrams:
        sender.sendto(datagram, inlet)
    bench.start_all(but=["emulator"])
    received = [receiver.recvfrom(65_535) for _ in range(5)]
    assert [datagram for datagram, _ in received] == datagrams[:5]
    receiver.sendto(b"reply", received[0][1])
    assert sender.recv(100) == b"reply"
    bench["emulator"].signal(signal.SIGTERM)
    assert bench.result()["packets"] == {"arrived": 8, "delivered": 5, "dropped": 3, "queued": 0}


@pytest.mark.slow
def test_real_time_serves_its_packets_and_keeps_the_pace():
    """The slots are so long that no host should be late."""
    keys = {"radio.slot_ms": 400, "traffic.rate": 1, "control.policy": "maxweight"}
    keys |= {"control.tradeoff": 0, "radio.sinr_threshold": 0.01}
    settings = [f"--set={key}={value}" for key, value in keys.items()]
    result = heliocell_json("run", "two-stations", "--clock", "realtime", "--slots", 20, *settings)
    assert_books_balance(result)
    assert result["wall_seconds"] >= 0.99 * result["simulated_seconds"]
    assert result["deadline_misses"] + result["absent_station_slots"] <= 2  # of 40
    assert result["packets"]["delivered"] >= 33  # of 38
    assert 0 < result["loop_latency_ms"]["median"] <= result["loop_latency_ms"]["p99"]


@pytest.mark.slow
def test_a_late_command_is_counted_and_its_station_stays_off():
    arguments = [
        "--clock",
        "realtime",
        "--slots",
        50,
        "--set",
        "radio.slot_ms=0.01",
        "--policy",
        "baseline1",
    ]
    result = heliocell_json("run", "two-stations", *arguments)
    assert result["deadline_misses"] + result["absent_station_slots"] == 100
    assert result["active_share"] == 0
