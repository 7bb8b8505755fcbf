"""`cell` by Q-factors, on a cell that sends its signals."""

import numpy as np
import pytest

from heliocell import InputError, Simulation, load_scenario, simulate
from heliocell.analysis.least_power import least_power
from tests.support.fake_time import FakeLab
from tests.support.paths import EXAMPLES
from tests.support.sites import IDEAL_VILLAGE, ONE_CELL, STEADY_VILLAGE

slow = pytest.mark.slow


@pytest.mark.parametrize(("period_ms", "floor_w"), [(20, 19.4), (40, 16.3), (80, 8.9), (160, 5.1)])
def test_with_no_traffic_it_draws_the_floor(period_ms, floor_w):
    keys = {"traffic.rate": 0, "radio.signals": {"preset": "nr", "period_ms": period_ms}}
    result = simulate(ONE_CELL, slots=640, overrides=keys)
    assert result.site["load_w"] == pytest.approx(floor_w, rel=0.02) and result.signals_missed == 0


def test_under_ltes_signals_it_gathers_a_batch_for_as_long_as_its_limit_allows():
    result = simulate(EXAMPLES / "srsran.toml", slots=4000, overrides={"traffic.rate": 0.02})
    assert result.mean_delay_ms == pytest.approx(20, abs=2)


def test_a_plug_in_that_knows_nothing_of_signals_misses_none():
    result = simulate("village", policy=f"{EXAMPLES / 'napper.py'}:Napper", slots=200)
    assert result.signals_missed == 0
    assert all(each["states"]["sleep_1"] > 0.2 for each in result.by_station.values())


@pytest.mark.parametrize(
    ("keys", "limit_ms"),
    [
        ({}, 5),
        pytest.param({"control.loop": "cluster"}, 3, marks=slow),
        pytest.param({"traffic.rate": 1}, 10, marks=slow),
        pytest.param({"traffic.process": "files", "traffic.file_kb": 9}, 6, marks=slow),
        pytest.param({"traffic.rate": 0.05, "radio.signals.period_ms": 160}, 20, marks=slow),
        pytest.param({"radio.signals": "none"}, 10, marks=slow),
    ],
)
def test_it_keeps_its_limit_within_3_percent_of_the_least_power(keys, limit_ms):
    """The least power is for the load that really came."""
    slots, keys = 15_000 if keys else 4_000, keys | {"cost.delay_limit_ms": limit_ms}
    result = simulate(ONE_CELL, slots=slots, overrides=keys)
    as_it_came = load_scenario(ONE_CELL, keys | {"traffic.rate": result.packets["arrived"] / slots})
    assert result.mean_delay_ms == pytest.approx(limit_ms, rel=0.05) and result.loss_rate == 0
    least_w = least_power(as_it_came, [limit_ms]).least_w[limit_ms]
    assert result.site["load_w"] == pytest.approx(least_w, rel=0.03)


@slow
def test_a_looser_limit_draws_less():
    keys = STEADY_VILLAGE | {"cost.weight": 0}
    watts = [
        simulate(IDEAL_VILLAGE, slots=5000, overrides=keys | {"cost.delay_limit_ms": ms}).site[
            "load_w"
        ]
        for ms in (10, 50, 500, 2000)
    ]
    assert watts == sorted(watts, reverse=True)


@slow
@pytest.mark.parametrize("signals", ["nr", "none"])
def test_it_keeps_its_limit_after_a_step_in_load(signals):
    keys = {
        "traffic.daily": [0.05] * 12 + [1] * 12,
        "energy.seconds_per_slot": 8,
        "traffic.rate": 1.2,
    }
    keys |= {"cost.delay_limit_ms": 50, "radio.signals": signals}
    result = simulate(ONE_CELL, slots=10_800, warmup=5_400, overrides=keys)
    assert result.mean_delay_ms < 52.5 and result.loss_rate == 0


def test_a_user_s_own_limit_holds_and_the_others_still_wait():
    call = {"name": "call", "process": "periodic", "rate": 0.05, "delay_limit_ms": 10}
    users = [user | {"position_m": [50, 0]} for user in (call, {"name": "bulk"})]
    keys = {"station.bs0.users": users, "cost.delay_limit_ms": 100}
    result = simulate(ONE_CELL, slots=3000, overrides=keys)
    delays_ms = {name: user["mean_delay_ms"] for name, user in result.by_user.items()}
    assert delays_ms["call"] < 10 and 20 < delays_ms["bulk"] < 100 and result.delay_limit_met


def test_under_overload_it_delivers_as_much_as_at_once_and_says_that_the_limit_is_missed():
    cell, at_once = (
        simulate(
            IDEAL_VILLAGE, policy=name, slots=400, overrides=STEADY_VILLAGE | {"traffic.mbps": 100}
        )
        for name in ("cell", "at-once")
    )
    assert cell.throughput_mbps > at_once.throughput_mbps and cell.delay_limit_met is False


def test_to_lose_packets_is_no_way_to_save_energy():
    keys = {"cost.weight": 0, "cost.delay_limit_ms": 30, "cost.drop_price": 0}
    assert simulate("two-users", policy="cell", slots=800, overrides=keys).loss_rate < 0.1


def test_at_once_sends_packets_that_take_many_slots():
    keys = STEADY_VILLAGE | {"traffic.packet_bytes": 100_000, "cost.delay_limit_ms": 1}
    result = simulate(IDEAL_VILLAGE, policy="at-once", slots=1200, overrides=keys)
    assert result.packets["delivered"] > 5 and result.mean_delay_ms < 300


@pytest.mark.parametrize("loop", ["station", "cluster"])
def test_the_cores_decide_as_simulate_does(loop):
    keys = {"control.loop": loop, "site.tilt_deg": 0}
    lab = FakeLab("village", keys, lockstep=True)
    assert lab.on(250).any()
    assert lab.result().digest == simulate("village", slots=250, overrides=keys).digest


def test_a_run_starts_from_an_earlier_one_s_q_factors(tmp_path):
    first = Simulation(load_scenario(ONE_CELL, {"run.slots": 600}))
    first.run()
    first.save_checkpoints(tmp_path)
    with np.load(tmp_path / "bs0.cell.npz") as saved:
        q_factors = saved["table.q_factors"]
    second = Simulation(load_scenario(ONE_CELL, {"checkpoint.start_folder": str(tmp_path)}))
    second.step()
    assert q_factors.any() and (second.tables("ue0").q_factor[:, 1:] == q_factors[:, 2, 1:]).all()
    second.step(), second.step()
    assert second.tables("ue0").arrival_rate == pytest.approx(0.3, rel=0.2)


@pytest.mark.parametrize("policy", ["cell", "cycle"])
def test_a_start_folder_that_does_not_exist_is_refused(policy, tmp_path):
    keys = {"checkpoint.start_folder": str(tmp_path / "missing")}
    with pytest.raises(InputError, match=r"checkpoint\.start_folder: .*missing: there is no such"):
        simulate(ONE_CELL, policy=policy, slots=1, overrides=keys)


def test_it_takes_no_sleep_whose_waking_it_could_never_make_up_for():
    keys = {"radio.signals": "none", "site.power.preset": "3gpp-2", "traffic.rate": 0.05}
    assert simulate(ONE_CELL, slots=1500, overrides=keys).delay_limit_met


@pytest.mark.slow
def test_a_call_beside_large_files_still_leaves_room_to_sleep():
    call = {"name": "call", "process": "periodic", "rate": 0.05, "delay_limit_ms": 3}
    web = {"name": "web", "process": "files", "file_kb": 100, "mbps": 3, "delay_limit_ms": 200}
    users = [user | {"position_m": [50, 0]} for user in (call, web)]
    result = simulate(ONE_CELL, slots=4000, overrides={"station.bs0.users": users})
    assert result.by_user["call"]["mean_delay_ms"] == pytest.approx(3, rel=0.1)


def test_a_limit_is_not_met_by_losing_every_packet():
    result = simulate(ONE_CELL, slots=500, overrides={"grid.connected": False})
    assert result.delay_limit_met is False and "was delivered none" in " ".join(result.cautions)
