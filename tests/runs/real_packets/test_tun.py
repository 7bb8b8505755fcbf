"""Real IP packets through the emulated cell, to a phone that is a network namespace."""

import random
import signal
import subprocess

import pytest

from tests.support.own_network import ip, network_state
from tests.support.phones import (
    ENDLESS,
    TUN_HOST,
    TUN_PHONE,
    TUN_SCENARIO,
    datagrams_received,
    iperf3,
    is_answered,
    round_trips_ms,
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


@pytest.mark.slow
def test_packets_cross_whole_and_in_order_and_add_up(lab, tmp_path):
    before = network_state()
    bench = lab(written(tmp_path, TUN_SCENARIO), ENDLESS).start_all()
    bench.wait_for_state("emulator", "running")
    rng = random.Random(1)
    datagrams = [rng.randbytes(rng.randint(0, 1472)) for _ in range(40)]
    assert datagrams_received(TUN_PHONE, datagrams) == datagrams
    assert min(round_trips_ms(TUN_PHONE, count=5, interval_s=0.03)) > 0
    result = stopped(bench)
    assert result["packets"] == {"arrived": 45, "delivered": 45, "dropped": 0, "queued": 0}
    bits = 8 * (sum(28 + len(each) for each in datagrams) + 5 * 84)
    assert 1e6 * result["throughput_mbps"] * result["simulated_seconds"] == pytest.approx(bits)
    assert result["watts"] == "modelled"
    assert network_state() == before


@pytest.mark.slow
def test_tcp_is_no_faster_than_the_cell_and_every_policy_carries_a_ping(lab, tmp_path):
    keys = ENDLESS | {"control.loop": "cluster", "cost.grid_price": 0}
    bench = lab(written(tmp_path, TUN_SCENARIO), keys).start_all()
    bench.wait_for_state("emulator", "running")
    received = iperf3(tmp_path, TUN_HOST, "--time", 3)["sum_received"]
    assert 0 < received["bits_per_second"] < 1.4 * 600e3 * 5.5547  # LTE's highest rate
    wait_for(lambda: not int(totals(bench)["queued"]), "the download's end")
    try_every_policy(bench, "phone", lambda: is_answered(TUN_PHONE))
    assert_books_balance(stopped(bench))


@pytest.mark.slow
def test_a_restart_after_kill_9_finds_nothing_in_its_way_and_leaves_nothing(lab, tmp_path):
    before, file = network_state(), written(tmp_path, TUN_SCENARIO)
    bench = lab(file, ENDLESS).start_all()
    bench.wait_for_state("emulator", "running")
    other = ["--set", "station.bs0.users.phone.tun.address=10.78.0.2"]
    assert "namespace phone is already there" in heliocell("run", file, *other, status=1).stderr
    bench["emulator"].kill()
    assert network_state()[:2] == before[:2]
    bench.start("emulator").wait_for_log("listening")
    wait_for(lambda: is_answered(TUN_PHONE), "an answer")
    bench["emulator"].signal(signal.SIGTERM)
    assert bench.result()["packets"]["delivered"]
    assert network_state() == before


@pytest.mark.slow
def test_it_takes_over_nothing_and_says_what_to_do_in_one_line(tmp_path):
    file = written(tmp_path, TUN_SCENARIO)

    def refusal():
        before, said = network_state(), heliocell("run", file, status=1).stderr
        assert network_state() == before and said.count("error: ") == 1
        return said.splitlines()[-1]

    ip("netns add phone")
    assert "already there. Choose another name, or remove it: ip netns delete phone" in refusal()
    ip("netns delete phone")
    ip("link add lan type veth peer name far")
    ip("link set lan up")
    ip("addr add 10.77.0.9/24 dev lan")
    assert "already has a route to 10.77.0.2, by lan. Give phone an address" in refusal()
    ip("addr flush dev lan")
    ip("route add default dev lan")
    assert heliocell_json("doctor", file, "--seconds", 0.1, "--no-trial")["links"]["tun"]["ok"]
    powerless = [program("setpriv"), "--bounding-set=-net_admin", *HELIOCELL, "run", file]
    said = subprocess.run(powerless, capture_output=True, text=True).stderr
    assert "needs CAP_NET_ADMIN and CAP_SYS_ADMIN. Run as root, or" in said and "unshare" in said
