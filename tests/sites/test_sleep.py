import numpy as np
import pytest

from heliocell import Simulation, load_scenario, simulate
from heliocell.control.messages import RADIO, Command, Grant, Transmission
from heliocell.control.prices import LEVELS
from heliocell.control.station.sending.acks import AckMemory, Attempt
from heliocell.control.station.sending.options import PhasePrices
from heliocell.control.station.value.batching.rest_plan import plan_rest
from heliocell.control.station.value.batching.turns import Turns
from heliocell.model.commands import AWAKE, GRID, STAY_ACTIVE, Commands
from heliocell.model.network import Network
from heliocell.wire.frames import read_grant, write_grant
from heliocell.wire.radio_messages import read_command, write_command
from heliocell.wire.shapes import StationShape
from tests.support.fake_time import AGENT0, FakeLab
from tests.support.sites import STEADY_VILLAGE, mean_w

NETWORK = Network.from_scenario(load_scenario("village"))
DRAW = NETWORK.power_states[0]
LIGHT, DEEP = 1, 2
BEAM = np.array([0.5, 0], np.complex64).tobytes()


def steady(slots=1500, policy="cell", **keys):
    keys = {key.replace("__", "."): value for key, value in keys.items()}
    return simulate("village", policy=policy, slots=slots, overrides=STEADY_VILLAGE | keys)


def test_a_slot_draws_by_its_power_level_and_by_how_full_it_is():
    world = Simulation(load_scenario("village", STEADY_VILLAGE | {"traffic.mbps": 0})).world
    world.queues[0] = 1
    commands = Commands.all_off(4, 2)._replace(mcs=np.full(4, 15))
    commands.source[0], commands.user[0], commands.beam[0] = GRID, 0, [0.5, 0.5]
    world.step(commands)
    filled = 1 / NETWORK.mcs_table.packets[-1]
    assert world.sites.counts.load_wh * 240 == pytest.approx(
        [72.5 + 67.5 * 0.5 * filled] + [27.5] * 3
    )


@pytest.mark.parametrize(
    ("price_per_w", "longest", "depth"),
    [(0, 99, AWAKE), (99, 2, AWAKE), (99, 10, LIGHT), (99, 45, DEEP)],
)
def test_it_rests_as_deeply_as_pays_and_as_the_limit_allows(price_per_w, longest, depth):
    plan = plan_rest(DRAW, 0.2, 1, price_per_w, longest)
    assert plan == (depth, longest if price_per_w else 0)


@pytest.mark.parametrize(("loop", "limit_ms"), [("station", 10), ("station", 50), ("cluster", 50)])
def test_cell_uses_its_delay_limit_and_keeps_it(loop, limit_ms):
    result = steady(control__loop=loop, cost__delay_limit_ms=limit_ms)
    assert 0.7 * limit_ms < result.mean_delay_ms <= limit_ms and result.loss_rate == 0
    assert mean_w(result) < {10: 38, 50: 21}[limit_ms]


def test_cell_wakes_before_a_small_buffer_overflows():
    assert steady(traffic__buffer=10, cost__delay_limit_ms=5000).loss_rate < 0.01


def test_each_rival_draws_less_than_the_one_before():
    cycle = {"control__cycle_ms": 128, "control__on_ms": 26}
    watts = [mean_w(steady(800, name, **cycle)) for name in ("always-on", "at-once", "cycle")]
    assert watts[0] > 72.5 > watts[1] > 27.5 > watts[2]


def test_cycle_sends_only_in_its_time_on_and_is_awake_when_that_begins():
    keys = STEADY_VILLAGE | {"control.policy": "cycle", "traffic.mbps": 20}
    simulation = Simulation(load_scenario("village", keys))
    on = np.array([simulation.step().source > 0 for _ in range(400)]).reshape(10, 40, 4).any(axis=0)
    assert (on == (np.arange(40)[:, None] // 10 == np.arange(4))).all()


def test_a_failure_leaves_a_floor_that_fades_unless_acks_come_late():
    prompt, late = AckMemory(1), AckMemory(1)
    prompt.hear(0, True)
    for memory in (prompt, late):
        memory.attempt = Attempt(1, 0, True, room=4, priced_success=0.5)
        memory.hear(1, False)
    assert (prompt.floors, late.floors) == ([9], [0])
    for slot in range(2, 30):
        prompt.hear(slot, False)
    assert prompt.floors == [0]


@pytest.mark.parametrize(("was_acked", "quiet_levels"), [(True, 12), (False, 2)])
def test_acks_show_how_often_the_neighbours_are_silent(was_acked, quiet_levels):
    memory, prices = AckMemory(1), PhasePrices([list(range(len(LEVELS)))], [], 1.0)
    for slot in range(200):
        memory.attempt = Attempt(slot, 0, False, room=4, priced_success=0.5)
        memory.hear(slot, was_acked or slot == 0)
    assert memory.expected(prices, in_turn=False).interference[0].count(0) == quiet_levels


@pytest.mark.parametrize(
    ("policy", "loop"),
    [("cell", "station"), ("cell", "cluster"), ("maxweight", "cluster"), ("cycle", "station")],
)
def test_the_cores_decide_as_the_batched_path_does(policy, loop):
    keys = {"control.policy": policy, "control.loop": loop, "site.tilt_deg": 0}
    keys |= {"cost.weight": 1} if policy == "maxweight" else {}
    lab = FakeLab("village", keys, lockstep=True)
    assert lab.on(250).any()
    assert lab.result().digest == simulate("village", slots=250, overrides=keys).digest


def test_a_standing_order_wakes_a_station_whose_agent_is_cut_off():
    lab = FakeLab("village", STEADY_VILLAGE)
    lab.on(300)
    while lab.world.sleep_depths[0] != DEEP or lab.world.queues[:2].any():
        lab.step()
    order = lab.cores[AGENT0].snapshot().command.order
    marks = order.empty_battery_marks  # A site has no units.
    lab.cut(AGENT0, RADIO)
    slots = [(lab.step(), lab.world.queues[:2].copy()) for _ in range(450)]
    first_sent = next(n for n, (outcome, _) in enumerate(slots) if outcome.source[0])
    assert lab.deployment.radio.order_slots == 450 < order.slots
    at_mark = next(n for n, (_, queues) in enumerate(slots) if (queues >= marks).any())
    assert first_sent == at_mark + 1 + DRAW.rests[DEEP].wake_slots


@pytest.mark.parametrize("rest", [STAY_ACTIVE, AWAKE, DEEP])
def test_the_mcs_and_the_rest_cross_the_wire(rest):
    command = Command(0, "run", 3, GRID, Transmission(1, BEAM, 7), site_source=2, rest=rest)
    assert read_command(write_command(command), 0) == command


def test_a_grant_carries_its_interference():
    rising, shape = tuple(map(float, range(len(LEVELS)))), StationShape.of(NETWORK, 0)
    grant = Grant("run", 3, Transmission(1, BEAM), [0, 0], np.ones(4, bool), interference=rising)
    assert read_grant(write_grant(grant), shape).interference == rising
    with pytest.raises(ValueError, match="do not rise"):
        read_grant(write_grant(grant._replace(interference=rising[::-1])), shape)


@pytest.mark.parametrize(
    "wrong", [{"rest": 3}, {"transmission": Transmission(0, BEAM, 16)}, {"site_source": 3}]
)
def test_the_radio_refuses_what_the_site_does_not_have(wrong):
    radio = FakeLab("village", STEADY_VILLAGE).deployment.radio
    radio.open_slot(0)
    with pytest.raises(ValueError, match=r"has no|is off"):
        radio.receive(Command(0, radio.run, 0, GRID)._replace(**wrong), 0)


def test_a_station_stops_after_its_turn_only_if_its_credit_covers_the_wait():
    turns = Turns(station=1, stations=4, limit_slots=40)  # Its turn is slots 20 to 39 of 80.
    batch = {"waited_slots": 4000, "delivered": 100, "queued": 10}
    assert not turns.should_stop(39, **batch) and not turns.should_stop(40, **batch)
    turns.note_batch(waited_slots=3790, delivered=100)
    assert turns.should_stop(40, **batch) and not turns.should_stop(39, **batch)


@pytest.mark.slow
def test_near_full_load_batches_keep_to_their_turns_and_the_limit_holds():
    result = simulate("village", slots=4000, overrides=STEADY_VILLAGE | {"traffic.mbps": 1.9})
    assert result.active_share < 0.33 and result.mean_delay_ms < 50
