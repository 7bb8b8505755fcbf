import numpy as np
import pytest

from heliocell import Simulation, load_scenario, simulate
from heliocell.control.messages import RADIO
from heliocell.model.commands import GRID, Commands
from heliocell.model.network import Network
from tests.support.fake_time import AGENT0, FakeLab
from tests.support.sites import IDEAL_VILLAGE, STEADY_VILLAGE, mean_w

NETWORK = Network.from_scenario(load_scenario(IDEAL_VILLAGE))
DRAW = NETWORK.power_states[0]
LIGHT, DEEP = 1, 2


def steady(slots=1500, policy="cell", **keys):
    keys = {key.replace("__", "."): value for key, value in keys.items()}
    return simulate(IDEAL_VILLAGE, policy=policy, slots=slots, overrides=STEADY_VILLAGE | keys)


def test_a_slot_draws_by_its_power_level_and_by_how_full_it_is():
    world = Simulation(load_scenario(IDEAL_VILLAGE, STEADY_VILLAGE | {"traffic.mbps": 0})).world
    world.queues[0] = 1
    commands = Commands.all_off(4, 2)._replace(mcs=np.full(4, 15))
    commands.source[0], commands.user[0], commands.beam[0] = GRID, 0, [0.5, 0.5]
    world.step(commands)
    filled = 1 / NETWORK.mcs_table.packets[-1]
    assert world.sites.counts.load_wh * 240 == pytest.approx(
        [72.5 + 67.5 * 0.5 * filled] + [27.5] * 3
    )


@pytest.mark.parametrize(("loop", "limit_ms"), [("station", 10), ("station", 50), ("cluster", 50)])
@pytest.mark.slow
def test_cell_uses_its_delay_limit_and_keeps_it(loop, limit_ms):
    result = steady(3000, control__loop=loop, cost__delay_limit_ms=limit_ms)
    assert 0.7 * limit_ms < result.mean_delay_ms <= limit_ms and result.loss_rate == 0
    assert mean_w(result) < {10: 38, 50: 21}[limit_ms]


@pytest.mark.slow
def test_cell_wakes_before_a_small_buffer_overflows():
    assert steady(traffic__buffer=10, cost__delay_limit_ms=5000).loss_rate < 0.01


def test_each_rival_draws_less_than_the_one_before():
    cycle = {"control__cycle_ms": 128, "control__on_ms": 26}
    watts = [mean_w(steady(800, name, **cycle)) for name in ("always-on", "at-once", "cycle")]
    assert watts[0] > 72.5 > watts[1] > 27.5 > watts[2]


def test_cycle_sends_only_in_its_time_on_and_is_awake_when_that_begins():
    keys = STEADY_VILLAGE | {"control.policy": "cycle", "traffic.mbps": 20}
    simulation = Simulation(load_scenario(IDEAL_VILLAGE, keys))
    on = np.array([simulation.step().source > 0 for _ in range(400)]).reshape(10, 40, 4).any(axis=0)
    assert (on == (np.arange(40)[:, None] // 10 == np.arange(4))).all()


@pytest.mark.parametrize(
    ("policy", "loop"),
    [("cell", "station"), ("cell", "cluster"), ("maxweight", "cluster"), ("cycle", "station")],
)
@pytest.mark.slow
def test_the_cores_decide_as_simulate_does(policy, loop):
    keys = {"control.policy": policy, "control.loop": loop, "site.tilt_deg": 0}
    keys |= {"cost.weight": 1} if policy == "maxweight" else {}
    lab = FakeLab(IDEAL_VILLAGE, keys, lockstep=True)
    assert lab.on(250).any()
    assert lab.result().digest == simulate(IDEAL_VILLAGE, slots=250, overrides=keys).digest


@pytest.mark.slow
def test_a_standing_order_wakes_a_station_whose_agent_is_cut_off():
    lab = FakeLab(IDEAL_VILLAGE, STEADY_VILLAGE)
    lab.on(300)
    while lab.world.sleep_depths[0] != DEEP or lab.world.queues[:2].any():
        lab.step()
    order = lab.cores[AGENT0].snapshot().command.order
    marks = order.empty_battery_marks  # A site has no units.
    lab.cut(AGENT0, RADIO)
    cut_in = lab.world.slot
    slots = [(lab.step(), lab.world.queues[:2].copy()) for _ in range(450)]
    first_sent = next(n for n, (outcome, _) in enumerate(slots) if outcome.source[0])
    assert lab.deployment.radio.order_slots == 450 < order.slots
    at_mark = next(n for n, (_, queues) in enumerate(slots) if (queues >= marks).any())
    in_turn = [n for n in range(at_mark + 1, 450) if order.turns[(cut_in + n) % len(order.turns)]]
    awake_from = in_turn[0] + DRAW.rests[DEEP].wake_slots
    assert first_sent == next(n for n in in_turn if n >= awake_from)


@pytest.mark.slow
def test_near_full_load_batches_keep_to_their_turns_and_the_limit_holds():
    result = simulate(IDEAL_VILLAGE, slots=4000, overrides=STEADY_VILLAGE | {"traffic.mbps": 1.9})
    assert result.active_share < 0.33 and result.mean_delay_ms < 50
