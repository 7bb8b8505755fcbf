"""Against a real ns-3: the system's, or the one in NS3_PREFIX."""

import json
import os
import signal
from contextlib import ExitStack

import numpy as np
import pytest

from heliocell import InputError, Simulation, load_scenario, simulate
from heliocell.model.commands import GRID, NOBODY, Commands
from heliocell.model.network import Network
from heliocell.model.radio.mcs_table import McsTable
from heliocell.ns3.build import built_program
from heliocell.ns3.lte import TENTH_LOST_AT_DB, LteNetwork
from tests.support.fake_time import FakeLab
from tests.support.processes import (
    HELIOCELL,
    Background,
    child_of,
    heliocell,
    heliocell_json,
    is_gone,
    need,
    wait_for,
)
from tests.support.scripted_cell import GivenArrivals

NS3 = {"radio.stack": "ns3"}


@pytest.fixture(autouse=True)
def program():
    try:
        return built_program()
    except InputError:
        return need(False, "libns3-dev and g++")


@pytest.fixture
def lte():
    def make(keys=None):
        scenario = load_scenario("two-users", NS3 | {"traffic.buffer": 400} | (keys or {}))
        return LteNetwork(scenario, Network.from_scenario(scenario), held)

    with ExitStack() as held:
        yield make


@pytest.mark.parametrize("policy", ["paper", pytest.param("cell", marks=pytest.mark.slow)])
def test_lab4_adds_up_keeps_an_off_station_silent_and_is_on_as_much_as_the_emulator(policy):
    keys = {"control.policy": policy, "run.slots": 1200, "run.warmup": 0}
    simulation = Simulation(load_scenario("lab4", keys | NS3))
    world, commanded = simulation.world, np.full(4, NOBODY)
    for _ in range(1200):
        outcome, tti = simulation.step(), world.stack.last
        assert {user for user, _, _ in tti.blocks} <= set(commanded.tolist())
        commanded = outcome.user
    result = simulation.result()
    assert result.stack["retransmissions"] > 0
    assert result.active_share == pytest.approx(simulate(overrides=keys).active_share, rel=0.1)

    # What is still counted as inside must come out, once each user has turns on a clear channel.
    world.traffic = GivenArrivals(world.traffic, dict.fromkeys(range(8), 0))
    for slot in range(400):
        k = slot % 8
        commands = Commands.all_off(4, world.network.radio.antennas)
        channel = world.channel[k, world.network.links.own[k]]
        commands.source[k // 2], commands.user[k // 2] = GRID, k
        commands.beam[k // 2] = channel.conj() / np.linalg.norm(channel)
        world.step(commands)
    packets = simulation.run().packets
    assert (
        packets["queued"] == 0 and packets["arrived"] == packets["delivered"] + packets["dropped"]
    )


def test_ns3_sees_the_emulators_sinr():
    simulation = Simulation(load_scenario("lab4", NS3 | {"radio.beams": "joint", "run.slots": 80}))
    before, compared = simulation.step(), 0
    for _ in range(79):
        outcome, tti = simulation.step(), simulation.world.stack.last
        if len(tti.blocks) == (before.source > 0).sum():  # No station had a turn with no block.
            for b in np.flatnonzero(before.source):
                assert dict(tti.sinrs)[before.user[b]] == pytest.approx(before.sinr[b], rel=0.01)
                compared += 1
        before = outcome
    assert simulation.run().slots == 80 and compared > 60


@pytest.mark.parametrize("hold_ttis", [0, 9, 40])
def test_failed_blocks_wait_for_their_turn_however_long_and_then_get_through(lte, hold_ttis):
    """Every other run of turns fails, and the holds outlast HARQ's timeout of 11 TTIs."""
    network, delivered, resent = lte(), [], 0
    network.step([(NOBODY, 0)], [], [120, 0])
    for round_number in range(30):
        gain = 1e-3 if round_number % 2 == 0 and round_number < 12 else 100
        turns = [(0, 3)] * 12 + [(1, 3), (NOBODY, 0)] * (hold_ttis // 2) + [(NOBODY, 0)]
        for before, turn in zip([(NOBODY, 0), *turns], turns, strict=False):
            tti = network.step([turn], [(0, 0, gain)], [0, 0])
            assert not tti.blocks or before[0] == 0
            resent += sum(is_again for _, is_again, _ in tti.blocks)
            delivered += [number for _, number in tti.delivered]
    assert resent >= 30 and tti.waiting == [0, 0] and delivered == list(range(120))


def test_a_new_block_does_not_overwrite_one_whose_process_has_timed_out(lte):
    """The first block fails twice, and during its second try the processes come round to its."""
    network, delivered = lte(), []
    network.step([(NOBODY, 0)], [], [20, 0])
    for user, gain in [
        (0, 1e-3),
        *[(0, 100)] * 5,
        *[(NOBODY, 0)] * 20,
        (0, 1e-3),
        *[(0, 100)] * 40,
    ]:
        tti = network.step([(user, 3)], [(0, 0, gain)], [0, 0])
        delivered += [number for _, number in tti.delivered]
    assert delivered == list(range(20))


def test_packets_are_kept_however_long_the_oldest_has_waited(lte):
    """Later releases would discard by the bearer's delay budget, which is 300 ms."""
    network, admitted, delivered = lte(), 0, []
    for slot in range(560):
        user = 0 if slot >= 500 else NOBODY
        tti = network.step([(user, 3)], [(0, 0, 100)], [int(slot % 50 == 0 and slot < 500), 0])
        admitted += tti.admitted[0]
        delivered += [number for _, number in tti.delivered]
    assert admitted == 10 and delivered == list(range(10))


def test_a_block_is_given_up_after_four_tries_and_its_packet_counts_as_lost():
    keys = NS3 | {"traffic.rate": 0, "run.slots": 1, "run.warmup": 0}
    simulation = Simulation(load_scenario("two-users", keys))
    world, antennas = simulation.world, simulation.world.network.radio.antennas
    for slot in range(160):
        beam = np.full((1, antennas), (slot >= 40) * 1e3 + 1e-9, np.complex64)
        world.traffic = GivenArrivals(world.traffic, {0: slot in (0, 40)})
        world.step(Commands(np.array([GRID]), np.array([0]), beam))
    result = simulation.run()
    assert result.packets == {"arrived": 2, "delivered": 1, "dropped": 1, "queued": 0}
    assert result.throughput_mbps == pytest.approx(8 * 433 / 160 / 1000)  # A block of CQI 3.
    assert result.stack == {
        "blocks": 5,
        "retransmissions": 3,
        "failed_blocks": 4,
        "lost_packets": 1,
    }


def test_the_emulators_lte_rates_are_near_ns3s_blocks(lte):
    keys = {"radio.rates": "lte", "radio.slot_ms": 1}
    ours = 1500 * np.array(McsTable.of(load_scenario("two-users", keys)).packets)
    ratios = ours / lte(keys).largest_packet_bytes
    assert ratios.max() < 1.08 and ratios[5:].min() > 0.92


@pytest.mark.parametrize("cqi", [3, 12])
def test_a_cqi_fails_below_its_sinr_and_gets_through_above_it(lte, cqi):
    def acked_share(db):
        network, gain = lte({"radio.rates": "lte", "radio.slot_ms": 1}), 10 ** (db / 10)
        ttis = [network.step([(0, cqi)], [(0, 0, gain)], [2, 0]) for _ in range(14)]
        return np.mean([ack for each in ttis for _, ack in each.feedback][:6])

    assert acked_share(TENTH_LOST_AT_DB[cqi - 1] - 2) == 0
    assert acked_share(TENTH_LOST_AT_DB[cqi - 1] + 1) == 1


@pytest.mark.parametrize("lockstep", [True, False], ids=["lockstep", "real time"])
def test_the_cores_learn_from_late_acks_as_simulate_does(lockstep):
    keys = NS3 | {"control.policy": "cell", "radio.sinr_threshold": 30, "control.loop": "station"}
    lab = FakeLab("lab4", keys, lockstep)
    with lab.held:
        lab.on(150)
    assert lab.result().stack["failed_blocks"] > 0
    assert lab.result().digest == simulate(slots=150, overrides=keys).digest


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["lab4", "village"])
def test_run_decides_as_simulate_does(scenario):
    arguments = [scenario, "--slots", 600, "--set", "radio.stack=ns3"]
    ran, simulated = heliocell_json("run", *arguments), heliocell_json("simulate", *arguments)
    assert all(ran[key] == simulated[key] for key in ("digest", "packets", "stack"))
    assert ran["packets"]["delivered"] > 200


def ns3_below(run):
    return child_of(run.process, lambda child: child.name() == "heliocell-ns3")


@pytest.mark.slow
@pytest.mark.parametrize("command", ["simulate", "run"])
@pytest.mark.parametrize(
    ("number", "words"),
    [(signal.SIGSEGV, "ns-3 ended by SIGSEGV"), (signal.SIGSTOP, "ns-3 did not answer in 5 s")],
    ids=["crash", "hang"],
)
def test_a_failure_ends_the_run_names_ns3_and_keeps_the_results(tmp_path, command, number, words):
    trace = tmp_path / "out/trace.csv"
    arguments = ["--slots", 10**9, "--set=radio.stack=ns3", "--set=run.timeout_s=5", "--json"]
    with Background(
        [*HELIOCELL, command, *arguments, "--out", trace.parent], tmp_path / "run"
    ) as run:
        wait_for(lambda: trace.exists() and trace.read_text().count("\n") > 100, "some slots")
        (ns3 := ns3_below(run)).send_signal(number)
        assert run.wait() == 1 and words in run.log and "Traceback" not in run.log
    result = json.loads(run.output)
    assert words in result["failure"] and result["packets"]["delivered"] > 50 and is_gone(ns3)
    assert json.loads((trace.parent / "run.json").read_text())["result"]["slots"] == result["slots"]


@pytest.mark.slow
def test_even_a_suspended_ns3_does_not_outlive_a_killed_run(tmp_path):
    command = [*HELIOCELL, "simulate", "--slots", 10**9, "--set=radio.stack=ns3"]
    with Background(command, tmp_path / "run") as run:
        run.wait_for_log("slots")
        (ns3 := wait_for(lambda: ns3_below(run), "ns-3")).suspend()
        run.kill()
        wait_for(lambda: is_gone(ns3), "its end")


def test_without_the_packages_one_message_says_what_to_install(tmp_path):
    done = heliocell(
        "run", "--set=radio.stack=ns3", env=os.environ | {"PATH": str(tmp_path)}, status=2
    )
    assert done.stderr.count("apt-get install --no-install-recommends libns3-dev g++") == 1


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"radio.rates": [{"sinr_db": 0, "packets": 1}]}, "cannot be your own"),
        ({"radio.rates": "lte"}, "slot_ms.*must be 1"),
        ({"radio.rates": "lte", "radio.slot_ms": 1, "traffic.packet_bytes": 2050}, "to 2,045"),
        ({"radio.sinr_threshold": 1000}, "30.0 dB for some user"),
        ({"radio.bandwidth_mhz": 7}, "1.4, 3, 5"),
        ({"station.bs0.users.ue0.udp": {"listen": 9000, "forward": 9001}}, "cannot pass through"),
    ],
)
def test_what_ns3_cannot_do_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        simulate(slots=1, overrides=NS3 | keys)


def test_users_and_files_are_followed_through_the_stack():
    keys = {"traffic.process": "files", "traffic.file_kb": 1.5, "traffic.rate": 0.2}
    result = simulate("two-users", policy="maxweight", slots=400, warmup=0, overrides=NS3 | keys)
    packets, users = result.packets, result.by_user.values()
    assert result.file_mbps["files"] == packets["delivered"] + packets["dropped"] > 100
    tails = sorted(each["p95_delay_ms"] for each in users)
    assert tails[0] <= result.p95_delay_ms <= tails[1]
    assert sum(each["throughput_mbps"] for each in users) == pytest.approx(result.throughput_mbps)
