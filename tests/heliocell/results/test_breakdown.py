"""The figures by user, by station and for files, against a plain replay of every packet."""

import json
import math
from collections import Counter, deque
from statistics import fmean

import pytest

from heliocell import Simulation, load_scenario, simulate
from heliocell.results.summary import summarise
from testbed.result_table import print_result
from tests.support.scripted_cell import scripted_cell
from tests.support.sites import IDEAL_VILLAGE, ONE_CELL, STEADY_VILLAGE

SLOTS, WARMUP, BUFFER, FILE_PACKETS, SLOT_MS = 3000, 400, 50, 20, 2
USERS = [
    {"name": "files", "position_m": [50, 0], "process": "files", "file_kb": 29, "rate": 0.4},
    {"name": "call", "position_m": [0, 50], "process": "periodic", "rate": 0.1},
    {"name": "silent", "position_m": [50, 50], "rate": 0, "delay_limit_ms": 30},
]
# A slot is 36 s of the site's day, so the outage is of slots 1,000 to 1,199.
CELL = {
    "station.bs0.users": USERS,
    "traffic.buffer": BUFFER,
    "radio.slot_ms": SLOT_MS,
    "energy.seconds_per_slot": 36,
    "grid.outages": ["10:00-12:00"],
    "run.slots": SLOTS,
    "run.warmup": WARMUP,
}


def percentile(values, share):
    return sorted(values)[math.ceil(share * len(values)) - 1]


@pytest.fixture(scope="module")
def replay():
    """The result; each user's delays, arrivals and losses; and each file's Mbit/s."""
    scenario = load_scenario(ONE_CELL, CELL)
    world, step = scripted_cell(scenario)
    queues, delays = [deque() for _ in USERS], [[] for _ in USERS]
    arrived, lost, ended = Counter(), Counter(), {}
    for slot in range(SLOTS):
        served = max(range(3), key=lambda k: len(queues[k]))
        outcome, gone = step(served if slot % 100 < 55 else None), []
        for _ in range(min(2 * outcome.ack[0], len(queues[served]))):
            since, number = queues[served].popleft()
            delays[served] += [SLOT_MS * (slot - since)] * (slot >= WARMUP)
            if served == 0 and number % FILE_PACKETS == FILE_PACKETS - 1:
                mbps = 8 * 29_000 / (SLOT_MS * (slot - since)) / 1000
                ended.setdefault((since, number // FILE_PACKETS), (slot, mbps))
        for k, queue in enumerate(queues):
            arrived[k] += outcome.arrivals[k] * (slot >= WARMUP)
            queue.extend((slot, number) for number in range(outcome.arrivals[k]))
            while len(queue) > (0 if 1000 <= slot < 1200 else BUFFER):
                gone.append((k, *queue.pop()))
        for k, since, number in gone:
            lost[k] += slot >= WARMUP
            if k == 0:
                ended.setdefault((since, number // FILE_PACKETS), (slot, 0))
    files = [mbps for slot, mbps in ended.values() if slot >= WARMUP]
    return summarise(scenario, world), delays, arrived, lost, files


def test_each_user_s_figures_are_of_its_own_packets_after_the_warm_up(replay):
    result, delays, arrived, lost, _ = replay
    for k, name in enumerate(("files", "call")):
        own = result.by_user[name]
        assert own["mean_delay_ms"] == pytest.approx(fmean(delays[k]))
        assert 1 <= own["p95_delay_ms"] / percentile(delays[k], 0.95) <= 1.03
        seconds = (SLOTS - WARMUP) * SLOT_MS / 1000
        assert own["throughput_mbps"] == pytest.approx(len(delays[k]) * 12_000 / seconds / 1e6)
        assert 0 < own["loss_rate"] == pytest.approx(lost[k] / arrived[k])
    assert result.by_user["silent"] == {
        "mean_delay_ms": None,
        "p95_delay_ms": None,
        "throughput_mbps": 0,
        "loss_rate": 0,
        "delay_limit_ms": 30,
    }
    assert result.by_station["bs0"]["mean_delay_ms"] == pytest.approx(fmean(delays[0] + delays[1]))


def test_a_file_that_lost_a_packet_counts_as_0(replay):
    result, *_, files = replay
    assert 5 < files.count(0) < len(files) - 20
    assert result.file_mbps == {"mean": pytest.approx(fmean(files)), "p5": 0, "files": len(files)}


def test_an_outage_shows_in_the_site_s_figures(replay):
    result = replay[0]
    own, site = result.by_station["bs0"], result.site
    assert own["availability"] == site["availability"] == pytest.approx(1 - 200 / SLOTS)
    assert own["states"]["dark"] == pytest.approx(200 / SLOTS)
    assert own["signals_missed"] == result.signals_missed == 200 // 10 * 2
    assert 0 < site["packets_lost"] < result.packets["dropped"]
    assert json.loads(json.dumps(result.to_json(), allow_nan=False))["by_station"]["bs0"] == own


def test_the_slowest_files_are_those_that_waited_behind_others():
    keys = {"traffic.process": "files", "traffic.file_kb": 3, "traffic.rate": 1.2, "run.slots": 900}
    scenario = load_scenario(ONE_CELL, keys)
    world, step = scripted_cell(scenario)
    waiting, files = deque(), []
    for slot in range(900):  # A file is two packets, which is just what a slot carries.
        files += [24 / (slot - waiting.popleft())] if waiting else []
        waiting += [slot] * (step(0).arrivals[0] // 2)
    p5 = summarise(scenario, world).file_mbps["p5"]
    assert 24 / 3 > p5 == pytest.approx(percentile(files, 0.05), rel=0.005)


def test_the_tail_of_delay_forgets_the_warm_up():
    scenario = load_scenario(ONE_CELL, {"run.slots": 600, "run.warmup": 300, "traffic.rate": 0.5})
    world, step = scripted_cell(scenario)
    for slot in range(600):
        step(0 if slot > 150 else None)
    result = summarise(scenario, world)
    assert result.by_user["ue0"]["p95_delay_ms"] == result.p95_delay_ms <= 2


def test_time_in_each_state_and_conserving_are_counted_by_station():
    keys = {"site.conserve": {"period_ms": 160}, "run.slots": 400, "energy.seconds_per_slot": 36}
    scenario = load_scenario(ONE_CELL, keys)
    world, step = scripted_cell(scenario)
    for slot in range(320):
        step(0 if slot % 20 == 2 else None, rest=1 if slot % 20 > 3 else 0)
    result = summarise(scenario, world)
    own, wake = result.by_station["bs0"], world.network.power_states[0].rests[1].wake_slots
    slots = {"sending": 1, "signals": 2, "idle": 1, "waking": wake, "sleep_1": 16 - wake}
    expected = {state: n / 20 for state, n in slots.items()} | {"sleep_2": 0, "dark": 0}
    assert own["states"] == pytest.approx(expected) and own["active_share"] == 0.05
    assert own["load_w"] == result.site["load_w"] == pytest.approx(result.site["load_kwh"] / 3.2e-3)
    world.sites.conserve(0, True)
    for _ in range(80):
        step(None)
    result = summarise(scenario, world)
    assert result.by_station["bs0"]["conserve_hours"] == result.site["conserve_hours"] == 0.8


def test_the_stations_add_up_to_the_network_and_the_terminal_lists_them(capsys):
    keys = STEADY_VILLAGE | {"grid.outages": ["00:30-01:00"], "station.bs1.battery_wh": 500}
    keys |= {"station.bs2.name": "[red]x", "traffic.process": "files", "traffic.file_kb": 15}
    result = simulate(IDEAL_VILLAGE, policy="at-once", slots=300, overrides=keys)
    stations = list(result.by_station.values())
    assert [each["dark_hours"] for each in stations] == pytest.approx([0.5, 0, 0.5, 0.5])
    assert sum(each["bill"] for each in stations) == pytest.approx(result.site["bill"])
    assert fmean(each["load_w"] for each in stations) == pytest.approx(result.site["load_w"])
    assert result.site["availability"] == pytest.approx(0.7)
    assert result.signals_missed is None and stations[0]["signals_missed"] is None
    print_result(result, 1)
    said = " ".join(capsys.readouterr().out.split())
    assert "70.00% available" in said and f"Files {result.file_mbps['files']}: mean" in said
    assert f"[red]x {stations[2]['load_w']:.1f}" in said


def test_a_real_site_s_unmodelled_figures_are_null(capsys):
    battery = {"profile": "victron", "mqtt": {"host": "127.0.0.1"}, "capacity_wh": 500}
    keys = {"station.bs0.telemetry": battery, "radio.signals": "nr"}
    scenario = load_scenario(IDEAL_VILLAGE, keys)
    world, step = scripted_cell(scenario)
    step(None)
    result = summarise(scenario, world)
    real, emulated = result.by_station["bs0"], result.by_station["bs1"]
    unmodelled = ("load_w", "bill", "dark_hours", "availability", "signals_missed")
    assert [real[key] for key in unmodelled] == [None] * 5 and real["states"]["dark"] is None
    assert real.keys() == emulated.keys() and None not in [emulated[key] for key in unmodelled]
    assert result.site["load_w"] == pytest.approx(emulated["load_w"])
    print_result(result, 1)
    assert "bs0 - 0% - - -" in " ".join(capsys.readouterr().out.split())


def test_the_paper_s_model_has_no_site_files_or_limit():
    result = simulate("lab4", policy="maxweight", slots=200)
    assert (result.file_mbps, result.signals_missed, result.delay_limit_met) == (None,) * 3
    assert result.by_station["bs0"].keys() == {"active_share", "mean_delay_ms"}
    total_mbps = sum(each["throughput_mbps"] for each in result.by_user.values())
    assert total_mbps == pytest.approx(result.throughput_mbps)


def test_a_run_of_no_slots_has_figures_that_json_can_hold():
    result = Simulation(load_scenario(ONE_CELL)).result()
    assert result.site["availability"] is None and json.dumps(result.to_json(), allow_nan=False)
