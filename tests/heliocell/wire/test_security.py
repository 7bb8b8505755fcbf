"""TLS and CURVE between real daemons on loopback. It needs no root."""

import asyncio
import json
import shutil
import ssl
import urllib.request

import grpc
import pytest
import zmq
from zmq.utils.monitor import recv_monitor_message

from heliocell import connect
from heliocell.support.errors import RunError
from heliocell.wire.keys import ANY_DAEMON, CHANNEL_OPTIONS
from heliocell.wire.v1.changes_pb2 import ChangeRequest
from heliocell.wire.v1.inspect_pb2 import ViewRequest
from heliocell.wire.v1.inspect_pb2_grpc import InspectServiceStub
from testbed.live.client import connected
from tests.support.processes import heliocell, wait_for

INVENTORY = """
name = "lab"
scenario = "two-stations"

[[host]]
name = "only"
address = "127.0.0.1"
runs = ["bsc", "broker", "emulator"]
clusters = ["cm0", "cm1"]
stations = ["bs0", "bs1"]
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    (folder / "inventory.toml").write_text(INVENTORY)
    for name in ("ours", "foreign"):
        heliocell("deploy", folder / "inventory.toml", "--out", folder / name)
    return folder


@pytest.fixture
def keys(folder, tmp_path):
    """A copy of the host's keys, for a test to tamper with."""
    return shutil.copytree(folder / "ours/hosts/only/keys", tmp_path / "keys")


def swap_in(keys, own, other):
    for path in keys.glob(f"{other}.*"):
        shutil.copy(path, keys / f"{own}{path.suffix}")


def start(bench, label, keys):
    return bench.start(label, f"--set=deployment.keys={keys}")


def ask(bench, keys, question):
    async def asking():
        async with connected(bench.at, keys) as client:
            return await question(client)

    return asyncio.run(asking())


def test_an_agent_with_another_station_s_keys_is_refused(lab, folder, keys):
    observer = folder / "ours/observer/keys"
    swap_in(keys, own="agent-bs0", other="agent-bs1")
    bench = lab("two-stations")
    for label in ("bsc", "emulator", "agent bs0", "agent bs1"):
        start(bench, label, keys)
    bench["agent bs0"].wait_for_log("certificate is that of heliocell://agent/bs1")
    bench["agent bs0"].wait_for_log("its CURVE key is not that of agent bs0")

    def missing():
        return " ".join(
            ask(bench, observer, lambda client: client.of("bsc", "Status").get())["missing"]
        )

    wait_for(lambda: "agent bs1" not in missing(), "the honest agent to get in")
    assert "agent bs0" in missing()


def test_the_radio_does_not_answer_a_key_that_it_does_not_know(lab, keys):
    bench = lab("two-stations")
    start(bench, "emulator", keys).wait_for_log("listening")
    with zmq.Context.instance().socket(zmq.DEALER) as stranger:
        stranger.linger = 0
        stranger.curve_publickey, stranger.curve_secretkey = zmq.curve_keypair()
        stranger.curve_serverkey = json.loads((keys / "radio.json").read_text())["radio"].encode()
        endings = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_HANDSHAKE_FAILED_AUTH
        with stranger.get_monitor_socket(endings) as monitor:
            stranger.connect(f"tcp://{bench.scenario.deployment.radio}")
            assert monitor.poll(60_000)
            assert recv_monitor_message(monitor)["event"] == zmq.EVENT_HANDSHAKE_FAILED_AUTH
            stranger.disable_monitor()


@pytest.mark.slow
def test_an_agent_does_not_take_a_cm_s_certificate_for_the_bsc_s(lab, keys):
    swap_in(keys, own="bsc", other="cm-cm0")
    bench = lab("two-stations")
    start(bench, "bsc", keys).wait_for_log("listening")
    start(bench, "agent bs0", keys).wait_for_log(f"bsc at {bench.at} (TLS failed; another daemon's")


def test_only_the_operator_controls_and_only_our_certificates_look(lab, folder, keys, tmp_path):
    bench = lab("two-stations")
    start(bench, "bsc", keys).wait_for_log("listening")
    observer, operator = folder / "ours/observer/keys", folder / "ours/operator/keys"
    foreign = shutil.copytree(folder / "foreign/operator/keys", tmp_path / "foreign")
    shutil.copy(operator / "ca.pem", foreign)  # It trusts the BSC; the BSC must not trust it.

    def change(client):
        return client.change(ChangeRequest(grid_price=5))

    assert ask(bench, operator, change).what == "grid_price 5"
    with pytest.raises(RunError, match=r"^This client may not control"):
        ask(bench, observer, change)
    for stranger in (foreign, None):
        with pytest.raises(RunError, match="No answer"):
            ask(bench, stranger, change)

    with connect(bench.at, keys=observer) as watching, connect(bench.at, keys=operator) as steering:
        assert watching.states()["bsc"] == "waiting" and steering.fail("cm0") == 1
        with pytest.raises(RunError, match=r"^This client may not control"):
            watching.fail("cm0")

    no_certificate = grpc.ssl_channel_credentials((operator / "ca.pem").read_bytes())
    options = [*CHANNEL_OPTIONS, ("grpc.ssl_target_name_override", ANY_DAEMON)]
    with (
        grpc.secure_channel(bench.at, no_certificate, options) as channel,
        pytest.raises(grpc.RpcError),
    ):
        InspectServiceStub(channel).GetStatus(ViewRequest(), timeout=30)

    metrics = ask(bench, observer, lambda client: client.of("bsc", "Status").get())[
        "metrics_address"
    ]
    tls = ssl.create_default_context(cafile=observer / "ca.pem")

    def scrape():
        opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=tls)
        )
        with opener.open(f"https://{metrics}") as response:
            return response.read()

    with pytest.raises(OSError):
        scrape()
    tls.load_cert_chain(observer / "observer.pem", observer / "observer.key")
    assert b"heliocell_slot" in scrape()
