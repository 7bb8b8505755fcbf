"""The gate, in front of a core network that knows nothing of it."""

import random
import signal
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.fake_core import (
    DEVICE,
    HOST,
    PHONE,
    PHONE_AGAIN,
    PHONE_PREFIX,
    PHONE_V6,
    fake_core,
)
from tests.support.own_network import device_toward, ip, network_state
from tests.support.phones import (
    ENDLESS,
    GATE_SCENARIO,
    datagrams_received,
    iperf3,
    is_answered,
    stopped,
    totals,
    try_every_policy,
    written,
)
from tests.support.processes import (
    HELIOCELL,
    assert_books_balance,
    heliocell,
    heliocell_json,
    program,
    wait_for,
)

pytestmark = pytest.mark.own_network

# Its one time to send is over before a test begins, and comes again in a day.
HOLDS_ALL = {"control.policy": "cycle", "control.cycle_ms": 86_400_000, "control.on_ms": 20}


def wait_until_gated(*addresses):
    wait_for(lambda: all(device_toward(each) != DEVICE for each in addresses), "the gate's routes")


def wait_until_held(bench, address=PHONE):
    def is_held():
        before = int(totals(bench)["queued"])
        return not is_answered(address) and int(totals(bench)["queued"]) > before

    wait_for(is_held, f"a packet for {address} to wait")


@pytest.mark.parametrize("over", ["tun", pytest.param("ethernet", marks=pytest.mark.slow)])
def test_packets_of_both_versions_pass_whole_and_in_order_and_add_up(lab, tmp_path, over):
    with fake_core(tmp_path, over):
        before = network_state()
        bench = lab(written(tmp_path, GATE_SCENARIO), ENDLESS).start_all()
        bench.wait_for_state("emulator", "running")
        wait_until_gated(PHONE, PHONE_V6)
        rng = random.Random(1)
        for address in (PHONE, PHONE_V6):
            datagrams = [rng.randbytes(rng.randint(0, 1400)) for _ in range(30)]
            assert datagrams_received(address, datagrams) == datagrams
        result = stopped(bench)
        assert result["packets"] == {"arrived": 60, "delivered": 60, "dropped": 0, "queued": 0}
        assert result["watts"] == "modelled"
        assert 3600 * result["site"]["hours"] == pytest.approx(result["simulated_seconds"])
        assert network_state() == before


@pytest.mark.slow
def test_it_fails_open_whoever_dies_or_hangs_and_then_holds_again(lab, tmp_path):
    """`python -m benchmarks gate` measures how soon."""
    with fake_core(tmp_path):
        before = network_state()
        bench = lab(written(tmp_path, GATE_SCENARIO), ENDLESS | HOLDS_ALL).start_all()
        bench.wait_for_state("emulator", "running")
        for label in ("agent bs0", "emulator"):
            for number in (signal.SIGSTOP, signal.SIGKILL):
                wait_until_held(bench)
                bench[label].signal(number)
                wait_for(lambda: is_answered(PHONE) and is_answered(PHONE_V6), f"{label} to let go")
                if number == signal.SIGSTOP:
                    bench[label].signal(signal.SIGCONT)
                    continue
                bench[label].wait()
                assert label != "emulator" or network_state() == before
                bench.start(label).wait_for_log("listening")
        wait_until_held(bench, PHONE_V6)
        assert_books_balance(stopped(bench))


@pytest.mark.slow
def test_it_follows_a_phone_to_a_new_address_and_a_core_through_a_restart(lab, tmp_path):
    with ExitStack() as core:
        core.enter_context(fake_core(tmp_path))
        bench = lab(written(tmp_path, GATE_SCENARIO), ENDLESS | HOLDS_ALL).start_all()
        bench.wait_for_state("emulator", "running")
        wait_until_held(bench)
        change = ["control", "set", "--at", bench.at, "--user", "phone", "--address"]
        assert "no IP address" in heliocell(*change, "10.45.0", status=2).stderr
        assert "10.46.0.7 is not routed to" in heliocell(*change, "10.46.0.7", status=1).stderr
        assert f"phone at {PHONE_AGAIN}" in heliocell(*change, PHONE_AGAIN).stdout
        wait_until_held(bench, PHONE_AGAIN)
        assert device_toward(PHONE) == device_toward(PHONE_V6) == DEVICE
        core.close()
        lacks = f"phone's route (There is no network device {DEVICE}"
        wait_for(lambda: lacks in " ".join(bench.status_of("emulator")["missing"]), "its word")
        core.enter_context(fake_core(tmp_path))
        wait_until_held(bench, PHONE_AGAIN)
        assert stopped(bench)["changes"][-1]["what"] == f"phone at {PHONE_AGAIN}"


@pytest.mark.slow
def test_tcp_is_held_to_the_cells_rate_and_every_policy_carries_a_ping(lab, tmp_path):
    keys = ENDLESS | {"control.loop": "cluster", "cost.grid_price": 0, "radio.cell_mbps": 3}
    with fake_core(tmp_path):
        bench = lab(written(tmp_path, GATE_SCENARIO), keys).start_all()
        wait_until_gated(PHONE)
        wait_for(lambda: is_answered(PHONE) and float(totals(bench)["delay_slots"]), "a held ping")
        received = iperf3(tmp_path, HOST, "--time", 3)["sum_received"]
        wait_for(lambda: not int(totals(bench)["queued"]), "the download's end")
        try_every_policy(bench, "phone", lambda: is_answered(PHONE))
        result = stopped(bench)
    assert_books_balance(result)
    assert 0 < received["bits_per_second"] < 3e6 or "gate_opened" in result["faults"]


@pytest.mark.slow
def test_doctor_and_run_say_what_is_wrong_with_its_rights_its_device_or_a_route(tmp_path):
    file = written(tmp_path, GATE_SCENARIO)

    def fix(*options):
        found = heliocell_json("doctor", file, "--seconds", 0.1, *options, status=1)
        (only,) = found["links"]["gate"]["fixes"]
        return only

    missing = f"error: There is no network device {DEVICE}. Start the core first"
    assert heliocell("run", file, status=1).stderr.splitlines()[-1].startswith(missing)
    with fake_core(tmp_path):
        before = network_state()
        assert heliocell_json("doctor", file, "--seconds", 0.1, "--no-trial")["ok"]
        assert network_state() == before
        address = "--set=station.bs0.users.phone.gate.address="
        assert f"10.46.0.2 is not routed to {DEVICE}: it has no route" in fix(f"{address}10.46.0.2")
        assert "this host's own address" in fix(f"{address}{HOST}")
        ip(f"route add {PHONE_PREFIX} dev {DEVICE}")
        assert f"{PHONE_PREFIX} already has a route of its own" in fix()
        Path("/proc/sys/net/ipv4/conf/all/rp_filter").write_text("1")
        Path(f"/proc/sys/net/ipv4/conf/{DEVICE}/rp_filter").write_text("0")
        assert f"sysctl net/ipv4/conf/{DEVICE}/rp_filter=2" in fix()
        powerless = [program("setpriv"), "--bounding-set=-net_raw", *HELIOCELL, "run", file]
        said = subprocess.run(powerless, capture_output=True, text=True).stderr
        assert "The gate needs CAP_NET_ADMIN and CAP_NET_RAW. Run as root" in said
