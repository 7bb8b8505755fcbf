import json
import signal
import socket

import pandas as pd
import pytest

from heliocell import simulate
from heliocell.wire.roster import WIRE_VERSION, Roster
from heliocell.wire.v1.backhaul_pb2 import PeerHello
from tests.support.faults import (
    REAL_TIME,
    SIGNS,
    VICTIMS,
    assert_trace_adds_up,
    bring_back,
    is_normal,
    strike,
)
from tests.support.processes import assert_books_balance, heliocell, heliocell_json, wait_for


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP])
def test_each_daemon_can_be_lost_and_come_back(lab, tmp_path, number):
    keys = REAL_TIME | {"checkpoint.folder": str(tmp_path / "tables"), "checkpoint.interval_s": 0.2}
    bench = lab("two-stations", keys).with_mosquitto().start_all(but=["emulator"])
    bench.start("emulator", "--out", tmp_path / "first")
    wait_for(lambda: is_normal(bench.statuses()), "normal control")
    for victim in VICTIMS:
        wait_for((tmp_path / "tables/bs0.paper.npz").exists)
        witness, shows_fallback = SIGNS[victim]
        strike(bench, victim, number)
        seen = wait_for(
            lambda w=witness, f=shows_fallback: f(s := bench.status_of(w)) and s,
            f"{victim}'s fallback",
        )
        if victim != "emulator":
            wait_for(
                lambda s=seen: bench.status_of("agent bs1")["slot"] > s["slot"] + 10,
                "the rest to go on",
            )
        bench[witness].wait_for_log(f"waiting for {'radio' if victim == 'emulator' else victim} at")
        assert all(each.is_running for label, each in bench.running.items() if label != victim)
        bring_back(bench, victim, number, *["--out", tmp_path / "second"] * (victim == "emulator"))
        wait_for(lambda: is_normal(bench.statuses()), f"normal control after {victim}")

    learned = bench.ask(lambda client: client.user("ue0").get())
    assert learned["step_size"] < 0.5 / (
        1 + (bench.status_of("agent bs0")["station"]["slots"] - 50) / 500
    )
    assert ("resumed from" in bench["agent bs0"].log) == (number == signal.SIGKILL)
    bench["emulator"].signal(signal.SIGTERM)
    assert_books_balance(bench.result())
    for trace in tmp_path.glob("*/trace.csv"):
        assert_trace_adds_up(pd.read_csv(trace))
    for label in ("bsc", "cm cm0", "agent bs0"):
        bench[label].signal(signal.SIGTERM)
        assert bench[label].wait() == 0


@pytest.mark.slow
def test_a_suspended_emulator_counts_and_logs_the_slots_that_it_lost(lab):
    bench = lab("two-users", REAL_TIME).start_all()
    wait_for(lambda: is_normal(bench.statuses()), "normal control")
    logged = len(bench["agent bs0"].log)
    strike(bench, "emulator", signal.SIGSTOP)
    bench["agent bs0"].wait_for_log("waiting for radio", logged)  # That takes over 100 slots.
    bring_back(bench, "emulator", signal.SIGSTOP)
    wait_for(lambda: bench.status_of("emulator")["totals"]["lost_slots"] >= 100, "the count")
    bench["emulator"].signal(signal.SIGTERM)
    result = bench.result()
    assert result["faults"]["stall"] and "slots lost: " in bench["emulator"].log
    slots_of_wall_time = result["wall_seconds"] / 0.02
    assert result["slots"] + result["lost_slots"] == pytest.approx(slots_of_wall_time, rel=0.1)


@pytest.mark.slow
def test_an_agent_survives_a_suspension_that_outlasts_its_connections(lab):
    bench = lab("two-users", REAL_TIME).start_all()
    wait_for(lambda: is_normal(bench.statuses()), "normal control")
    strike(bench, "agent bs0", signal.SIGSTOP)
    until = bench.status_of("emulator")["slot"] + 300
    wait_for(lambda: bench.status_of("emulator")["slot"] > until, "its queue to fill")
    bring_back(bench, "agent bs0", signal.SIGSTOP)
    wait_for(lambda: not bench["agent bs0"].is_running or is_normal(bench.statuses()), "its return")
    assert bench["agent bs0"].is_running, bench["agent bs0"].log


@pytest.mark.slow
def test_lockstep_survives_restarts_with_its_digest_in_any_start_order(lab):
    bench = lab("two-stations", {"run.slots": 900, "run.pause_at": 300, "run.timeout_s": 100})
    for label in ["agent bs1", "cm cm0", "emulator", "agent bs0", "cm cm1", "bsc"]:
        bench.start(label)
    bench["agent bs0"].wait_for_log(f"waiting for broker at 127.0.0.1:{bench.scenario.mqtt.port}")
    bench.start("broker")
    bench.wait_for_state("emulator", "paused")
    for label in ("bsc", "cm cm1", "broker"):
        bench[label].kill()
    assert bench.at in heliocell("status").stdout.partition("Missing:")[2]
    bench.ask(lambda client: client.clock("Resume"))
    for label in ("broker", "cm cm1", "bsc"):
        bench.start(label)
    assert bench.result()["digest"] == simulate("two-stations", slots=900).digest


@pytest.mark.slow
def test_lockstep_goes_on_after_the_bsc_restarts_with_an_agent_that_had_answered(lab):
    bench = lab("two-stations", {"run.slots": 20, "run.pause_at": 10, "run.timeout_s": 100})
    bench.start_all().wait_for_state("emulator", "paused")
    bench["cm cm1"].kill()
    bench.ask(lambda client: client.clock("Resume"))
    wait_for(lambda: bench.status_of("agent bs0")["slot"] == 11, "bs0's answer")
    for label in ("bsc", "agent bs0"):
        bench[label].kill()
    for label in ("bsc", "agent bs0", "cm cm1"):
        bench.start(label)
    assert bench.result()["slots"] == 20


@pytest.mark.slow
def test_a_newer_agent_with_other_device_settings_takes_over(lab):
    bench = lab("two-stations", REAL_TIME).start_all()
    wait_for(lambda: is_normal(bench.statuses()), "normal control")
    old, elsewhere = bench["agent bs0"], lab().scenario.deployment.bsc
    device = "station.bs0.telemetry={profile='tasmota', device='pv'}"
    new = bench.start("agent bs0", f"--set={device}", f"--set=deployment.agent.bs0={elsewhere}")
    new.wait_for_log("joined run")
    old.wait_for_log("a newer agent bs0 has taken over")
    new.wait_for_log("waiting for tasmota telemetry")
    assert bench.status_of("emulator")["missing"] == []


@pytest.mark.parametrize(
    ("setting", "reason"),
    [
        ("deployment.name=other", "deployment 'other' met"),
        ("traffic.buffer=9", "differ in traffic.buffer"),
    ],
)
def test_a_stranger_is_refused_with_the_reason(lab, setting, reason):
    bench = lab("two-users")
    peers = [
        bench.start("bsc"),
        bench.start("emulator"),
        bench.start("agent bs0", "--set", setting),
    ]
    for peer in peers:
        peer.wait_for_log(reason)
    wait_for(lambda: peers[2].log.count(reason) >= 2, "both refusals")


def test_another_wire_version_is_refused(lab):
    roster = Roster(lab().scenario)
    hello = PeerHello(deployment=roster.deployment, model=roster.model, wire_version=WIRE_VERSION)
    assert roster.objection(hello) is None
    hello.wire_version += 1
    assert "wire version 2 met version 1" in roster.objection(hello)


def test_a_daemon_tells_systemd_and_logs_json(lab, tmp_path, monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(f"\0heliocell-{tmp_path.name}-{id(manager)}")
        manager.settimeout(100)
        monkeypatch.setenv("NOTIFY_SOCKET", "@" + manager.getsockname()[1:].decode())
        agent = lab().start("agent bs0", "--log-json")
        assert [manager.recv(99) for _ in range(2)] == [b"READY=1", b"WATCHDOG=1"]
        agent.signal(signal.SIGTERM)
        assert agent.wait() == 0
    lines = [json.loads(line) for line in agent.log.splitlines()]
    assert (lines[-1]["daemon"], lines[-1]["level"], lines[-1]["message"]) == (
        "agent bs0",
        "info",
        "stopped",
    )


def test_an_address_beyond_loopback_needs_protection():
    done = heliocell("bsc", "--set", "deployment.bsc=0.0.0.0:17100", status=2)
    assert "not protected" in done.stderr and "insecure = true" in done.stderr


@pytest.mark.slow
def test_injected_outages_start_the_fallbacks_in_real_time(tmp_path):
    """The slots are so long that a busy host still answers in them."""
    outages = (
        "[{daemon='agent bs0', start_slot=20, slots=100}, "
        "{daemon='broker', start_slot=150, slots=100}]"
    )
    keys = [
        f"faults.outage={outages}",
        "faults.delay_ms=120",
        "faults.jitter_ms=40",
        "faults.loss=0.1",
    ]
    settings = [
        f"--set={key}" for key in (*keys, "radio.slot_ms=80", "energy.rate=1", "control.order_ms=0")
    ]
    assert "lockstep" in heliocell("run", "two-stations", *settings, status=2).stderr
    result = heliocell_json(
        "run", "two-stations", "--clock", "realtime", "--slots", 400, *settings, "--out", tmp_path
    )
    trace = pd.read_csv(tmp_path / "trace.csv")
    assert_trace_adds_up(trace)
    assert result["absent_station_slots"] > 30
    assert not trace["source.bs0"][25:110].any() and trace["source.bs1"][25:110].any()
    assert set(trace["source.bs1"][150:250]) == {0, 2} and 1 in set(trace["source.bs0"][260:])
