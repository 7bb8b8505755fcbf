"""The station loop on real daemons."""

import pytest

from heliocell import Simulation, load_scenario, simulate
from heliocell.control.prices import ROUND_SLOTS
from heliocell.wire.v1.changes_pb2 import ChangeRequest
from heliocell.wire.v1.inspect_pb2 import StationRequest
from testbed.live.client import View
from tests.support.faults import REAL_TIME, is_normal
from tests.support.processes import heliocell, wait_for

STATION = {"control.loop": "station", "control.policy": "cell"}


@pytest.mark.slow
def test_it_can_be_inspected_and_restarted_and_decides_as_simulate_does(lab):
    keys = STATION | {"run.slots": 400, "run.warmup": 0, "run.timeout_s": 100}
    bench = lab("lab4", keys | {"run.pause_at": 3 * ROUND_SLOTS + 1}).start_all()
    slots = bench.wait_for_state("emulator", "paused")["slot"]
    simulation = Simulation(load_scenario("lab4", keys))
    last = [simulation.step() for _ in range(slots)][-1]
    on = [f"bs{b}" for b in range(4) if last.source[b]]
    assert 0 < len(on) < 4

    wait_for(lambda: bench.status_of("bsc")["slot"] == slots, "the round's usage")
    assert bench.ask(lambda client: client.of("bsc", "Pattern").get())["on"] == on
    schedule = bench.ask(lambda client: client.of("cm", "Schedule", "cm0").get())
    assert schedule["chosen"]["users"] == [f"ue{k}" for k in last.user[:2] if k >= 0]
    for name in ("bs0", "bs1", "bs2", "bs3"):
        why = bench.ask(lambda client, name=name: client.explanation(name).get())
        assert why["on"] == (name in on) == (why["worth"] > max(why["price"], 0) + why["harm"])
        assert sum(each["value"] for each in why["harms"]) == pytest.approx(why["harm"])
        request = StationRequest(station=name)
        at_bsc = bench.ask(lambda client, r=request: View(client, bench.at, "Explanation", r).get())
        assert (at_bsc["reason"], at_bsc["slot"]) == (why["reason"], slots)
    assert "On: serving ue" in heliocell("inspect", "--station", on[0]).stdout
    tables = bench.ask(lambda client: client.user("ue3", ["bs1"]).get())
    assert tables["q_factor"] == simulation.tables("ue3", ["bs1"]).q_factor.tolist()
    assert bench.status_of("agent bs0")["station"]["decided_by"] == "station"

    for label in ("bsc", "cm cm1"):
        bench[label].kill()
    bench.ask(lambda client: client.clock("Resume"), bench.scenario.deployment.emulator)
    for label in ("cm cm1", "bsc"):
        bench.start(label)
    assert bench.result()["digest"] == simulation.run().digest


@pytest.mark.slow
def test_every_agent_makes_a_live_change_in_the_slot_that_the_bsc_names(lab):
    keys = STATION | {"control.policy": "maxweight", "run.slots": 300}
    bench = lab("two-stations", keys | {"run.pause_at": 70}).start_all()
    bench.wait_for_state("emulator", "paused")
    change = bench.ask(lambda client: client.change(ChangeRequest(tradeoff=4)))
    bench.ask(lambda client: client.clock("Resume"))
    simulation = Simulation(load_scenario("two-stations", keys))
    for _ in range(change.slot):
        simulation.step()
    network = simulation.world.network
    network.control = network.control.model_copy(update={"tradeoff": 4})
    digest = bench.result()["digest"]
    assert digest == simulation.run().digest != simulate("two-stations", overrides=keys).digest


@pytest.mark.slow
def test_in_real_time_stations_go_on_without_their_cm_and_on_orders_without_their_agent(
    lab, tmp_path
):
    keys = REAL_TIME | STATION | {"checkpoint.folder": str(tmp_path), "checkpoint.interval_s": 0.2}
    bench = lab("two-stations", keys).start_all()
    wait_for(lambda: is_normal(bench.statuses()), "normal control")
    bench["cm cm0"].kill()
    before = bench.wait_for_state("bs0", "fallback")["station"]["active_slots"]
    wait_for(lambda: bench.status_of("agent bs0")["station"]["active_slots"] > before + 5)
    wait_for((tmp_path / "bs0.cell.npz").exists)
    on_order = bench.status_of("emulator")["totals"]["order_slots"]
    bench["agent bs0"].kill()
    wait_for(lambda: bench.status_of("emulator")["totals"]["order_slots"] >= on_order + 20)

    def reason():
        return bench.ask(lambda client: client.explanation("bs0").get())["reason"]

    wait_for(lambda: reason() == "Unknown: the BSC has no recent word from agent bs0.", "no word")
    bench.start("cm cm0")
    bench.start("agent bs0").wait_for_log("resumed from")
    wait_for(lambda: is_normal(bench.statuses()), "normal control again")
    assert reason().startswith(("On: ", "Off: "))
