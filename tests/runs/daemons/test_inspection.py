import asyncio
import json
import re
import signal
import urllib.request

import grpc
import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from heliocell import Cells, Simulation, load_scenario, simulate
from heliocell.control.interfaces import Report
from heliocell.control.network.chooser import SearchChooser
from heliocell.runtime.services import Services
from heliocell.wire.v1.changes_pb2 import ChangeRequest
from heliocell.wire.v1.inspect_pb2 import Row, UserRequest, UserView
from heliocell.wire.v1.inspect_pb2_grpc import InspectServiceStub
from tests.support import plain
from tests.support.paths import ROOT
from tests.support.processes import buf_curl, heliocell, heliocell_json

GET_USER = "heliocell.v1.InspectService/GetUser"
GRAFANA = ROOT / "deploy/grafana/heliocell.json"


def stepped(slots, name="lab4", **keys):
    simulation = Simulation(load_scenario(name, keys))
    outcomes = [simulation.step() for _ in range(slots)]
    return simulation, outcomes[-1]


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["paper", "cell"])
def test_an_outside_client_reads_the_tables_that_simulate_has(lab, policy):
    bench = lab("lab4", {"control.policy": policy, "run.pause_at": 150}).start_all()
    bench.wait_for_state("emulator", "paused")
    simulation, last = stepped(150, **{"control.policy": policy})
    agent = bench.scenario.deployment.agent["bs1"]

    shown = heliocell_json("inspect", "--user", "ue3")
    assert shown["slot"] == 150
    assert shown["q_factor"] == simulation.tables("ue3").q_factor.tolist()
    assert shown["potential"] == simulation.tables("ue3").potential.tolist()
    assert (shown["rows"], shown["row"]) == ("battery", shown["battery_level"])
    off, on = shown["actions"]
    assert (off["name"], off["q_factor"]) == ("off", simulation.tables("ue3", []).q_factor.tolist())
    assert (on["name"], on["q_factor"]) == ("on", shown["q_factor"])
    assert np.shape(shown["q_factor"]) == (5, 16) and 0 < shown["convergence"] <= 1
    assert "ue3 at bs1" in heliocell("inspect", "--at", bench.at, "--user", "ue3").stdout
    unknown = heliocell("inspect", "--user", "ue33", status=2).stderr
    assert unknown.startswith("error: There is no user 'ue33'. Did you mean 'ue3'")

    daemons = heliocell_json("status", "--at", bench.at)["daemons"]
    assert [each["role"] for each in daemons] == ["bsc", *["cm"] * 2, *["agent"] * 4, "emulator"]
    assert {(each["slot"], each["state"]) for each in daemons} == {(150, "paused")}
    assert (daemons[4]["pid"], daemons[4]["address"]) == (bench["agent bs1"].process.pid, agent)

    on = [f"bs{b}" for b in np.flatnonzero(last.source)]
    assert bench.ask(lambda client: client.of("bsc", "Pattern").get())["on"] == on
    schedule = bench.ask(lambda client: client.of("cm", "Schedule", "cm0").get())
    assert schedule["chosen"]["users"] == [f"ue{k}" for k in last.user[:2] if k >= 0]
    assert len(schedule["runners_up"]) == len(schedule["on"])
    assert all(
        each["value"] <= schedule["chosen"]["value"] + 1e-6 for each in schedule["runners_up"]
    )
    why = heliocell("inspect", "--station", "bs2").stdout
    assert ("On: " if "bs2" in on else "Off: ") in why

    services = buf_curl(agent, "", None, "--list-services").stdout.split()
    assert {"heliocell.v1.InspectService", "grpc.health.v1.Health"} <= set(services)
    assert "SERVING" in buf_curl(agent, "grpc.health.v1.Health/Check", {}).stdout
    for pattern in (["bs1", "bs2"], ["bs0"]):
        view = json.loads(
            buf_curl(agent, GET_USER, {"user": "ue2", "pattern": {"on": pattern}}).stdout
        )
        expected = simulation.tables("ue2", pattern).q_factor
        assert [row["values"] for row in view["qFactor"]] == expected.tolist()
    refusal = json.loads(buf_curl(agent, GET_USER, {"user": "ue22"}).stderr)
    assert refusal["code"] == "not_found" and "Did you mean 'ue2'" in refusal["message"]


@pytest.mark.parametrize("users", [2, 5])
def test_cell_s_tables_are_what_it_bids_from(users):
    keys = {"layout.stations": 2, "layout.users_per_station": users, "control.policy": "cell"}
    agent = stepped(300, "paper19", **keys, **{"traffic.rate": 0.1})[0].agent
    queues = np.array([3] + [0] * (2 * users - 1))
    report = agent.report(np.array([2, 0]), queues)
    off, failing, certain = (agent.tables(0, queues, s).q_factor[2, 3] for s in (None, 0.0, 1.0))
    assert failing - off == pytest.approx(report.on_price[0] + agent.solvers[0].statistics.toll[0])
    assert failing - certain == pytest.approx(report.dtx_weight[0])


def test_an_explanation_s_terms_are_the_objective_s():
    network, rng = plain.network_of("busy", radio__sinr_threshold=3), np.random.default_rng(2)
    report = Report(rng.exponential(0.5, 19), *[rng.exponential(size=38)] * 2)
    chooser = SearchChooser(network)
    on = chooser.choose(0, report).on

    def objective(pattern):
        gain = (
            (report.dtx_weight * Cells.whole(network).success(pattern)).reshape(19, 2).sum(axis=1)
        )
        return pattern @ (report.on_price - gain)

    assert 3 < on.sum() < 17
    for b, alone in enumerate(np.eye(19, dtype=bool)):
        why = chooser.explain(b)
        assert why.price + why.harm - why.worth == pytest.approx(
            objective(on | alone) - objective(on & ~alone)
        )
        assert why.reason(network).startswith("On: transm" if on[b] else "Off: transm")


@pytest.mark.slow
def test_ten_watchers_leave_the_digest_alone(lab):
    bench = lab("lab4", {"control.policy": "cell", "run.slots": 700, "run.pause_at": 1}).start_all()
    bench.wait_for_state("emulator", "paused")

    async def watch(client):
        views = [client.user(f"ue{k}") for k in range(5)] + [
            client.explanation("bs0"),
            client.explanation("bs3"),
        ]
        views += [
            client.of("cm", "Schedule", "cm1"),
            client.of("bsc", "Pattern"),
            client.of("agent", "Status", "bs0"),
        ]

        async def slots_seen(view):
            seen = set()
            async for snapshot in view.watch():
                seen.add(snapshot["slot"])
                if snapshot["slot"] == 700:
                    break
            return seen

        watching = asyncio.gather(*map(slots_seen, views))
        await client.clock("Step", 100)
        await client.clock("Resume")
        return await watching

    assert all(len(seen) > 1 for seen in bench.ask(watch))
    assert bench.result()["digest"] == simulate(policy="cell", slots=700).digest


async def test_a_stalled_watcher_is_sent_no_backlog():
    taken = {"stalled": 0, "reading": 0}

    def view(request):
        taken[request.user] += 1
        return UserView(q_factor=[Row(values=[1.0] * 100_000)])

    server = grpc.aio.server()
    Services({"User": view}, {}, lambda context: "").add_to(server)
    address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    await server.start()
    async with grpc.aio.insecure_channel(address, [("grpc.http2.bdp_probe", 0)]) as channel:
        calls = [
            InspectServiceStub(channel).WatchUser(UserRequest(user=name, interval_ms=1))
            for name in taken
        ]
        for _ in range(30):
            await calls[1].read()
    await server.stop(None)
    assert taken["stalled"] <= 3 and taken["reading"] >= 30


@pytest.mark.slow
def test_changes_reach_every_daemon_even_a_restarted_one_and_are_recorded(lab, tmp_path):
    keys = {"energy.rate": 0, "run.pause_at": 100, "run.slots": 300, "run.warmup": 0}
    bench = lab("two-stations", keys).start_all(but=["emulator"])
    bench.start("emulator", "--out", tmp_path / "out")
    bench.wait_for_state("emulator", "paused")
    assert heliocell("control", "set", "--policy", "cell", "--grid-price", 2).stdout.startswith(
        "Slot 101"
    )
    assert "Use 0 to" in heliocell("control", "set", "--grid-price", -1, status=2).stderr
    assert heliocell("control", "step", 50).stdout == "Slot 150: step 50\n"
    bench["bsc"].kill()
    bench.start("bsc").wait_for_log("listening")
    bench.ask(lambda client: client.clock("Step", 5))
    assert {each["policy"] for each in bench.statuses().values()} == {"cell"}
    bench.ask(lambda client: client.change(ChangeRequest(grid_price=3, station="bs1")))
    bench.ask(lambda client: client.clock("Resume"))
    result = bench.result()
    whats = ["policy cell, grid_price 2", "step 50", "step 5", "grid_price 3 at bs1", "resume"]
    assert [change["what"] for change in result["changes"]] == whats
    assert (result["policy"], result["beams"]) == ("paper", "zf")
    assert len((tmp_path / "out/changes.jsonl").read_text().splitlines()) == 5

    trace = np.genfromtxt(tmp_path / "out/trace.csv", delimiter=",", names=True)
    price = np.where(trace["slot"] < 101, 8, 2)
    paid = price * trace["grid"] + (trace["slot"] >= 156) * (trace["sourcebs1"] == 2)
    assert result["cost"] == pytest.approx((trace["queued"] + paid).mean() / 2)


@pytest.mark.slow
def test_every_daemon_serves_metrics_in_which_names_stay_text(lab):
    odd = 'a"b\\c} 1'
    keys = {"run.pause_at": 60, "station.bs0.users.ue0.name": odd, "station.bs0.name": "{x}"}
    keys |= {"site.power": "pico", "site.battery_wh": 9, "energy.seconds_per_slot": 900}
    bench = lab("two-stations", keys).start_all()
    bench.wait_for_state("emulator", "paused")
    samples = {}
    for status in bench.statuses().values():
        with urllib.request.urlopen(f"http://{status['metrics_address']}/metrics") as response:
            families = text_string_to_metric_families(response.read().decode())
        samples |= {
            (status["name"], each.name, each.labels.get("user")): each
            for family in families
            for each in family.samples
        }
    assert [each.value for (_, name, _), each in samples.items() if name == "heliocell_slot"] == [
        60
    ] * 6
    assert samples["{x}", "heliocell_queue_packets", odd].labels["name"] == "{x}"
    bench["emulator"].signal(signal.SIGTERM)
    assert (
        samples["emulator", "heliocell_packets_arrived_total", None].value
        == bench.result()["packets"]["arrived"]
    )

    panels = json.loads(GRAFANA.read_text())["panels"]
    used = set(
        re.findall(r"heliocell_\w+", " ".join(t["expr"] for p in panels for t in p["targets"]))
    )
    assert used - {name for _, name, _ in samples} == {
        "heliocell_faults_total",  # None yet.
        "heliocell_battery_units",  # A site has none.
        "heliocell_relay_on_battery",  # These two need a relay.
        "heliocell_relay_stuck",
    }
    site = bench.result()["site"]
    assert samples["emulator", "heliocell_site_grid_kwh_total", None].value == site["grid_kwh"] > 0


def test_without_a_run_the_commands_say_so():
    assert "no run" in heliocell("status", status=2).stderr
    assert "HOST:PORT" in heliocell("inspect", "--at", "nowhere", status=2).stderr
