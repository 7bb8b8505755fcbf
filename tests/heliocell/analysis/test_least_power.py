import json

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from heliocell import load_scenario
from heliocell.analysis.least_power import Hull, least_power
from heliocell.analysis.lone_cell import LoneCell
from heliocell.analysis.sleep_process import SleepProcess
from heliocell.model.commands import AWAKE, BATTERY, Commands
from heliocell.model.network import Network
from heliocell.model.radio.fading import RayleighFading
from heliocell.model.site.power_states import PowerStateMachine, PowerStates, at_least
from heliocell.model.world import World
from heliocell.results.summary import summarise
from heliocell.support.errors import InputError
from testbed.cli.options import parse_settings
from tests.support.paths import DATA
from tests.support.processes import heliocell, heliocell_json
from tests.support.sites import IDEAL_VILLAGE, ONE_CELL, TARIFF, mean_w

# Two depths of sleep that both pay within a short period.
TWO_SLEEPS = {
    "idle_w": 30,
    "active_w": 70,
    "load_w": 60,
    "sleep": [{"w": 15, "wake_j": 0.01}, {"w": 2, "wake_ms": 4, "wake_j": 0.05}],
}
SHORT_PERIOD = {"period_ms": 10, "w": [120, 40]}
# These two are the watts of single policies, whose delays are 77.7 ms for 100, and 50.7 for 50.
CORRECTED = {7.24: 7.12, 25.7: 25.8}


def least_w(keys, *limits_ms):
    return list(least_power(load_scenario(ONE_CELL, keys), limits_ms).least_w.values())


@pytest.mark.parametrize("case", json.loads((DATA / "cell-values.json").read_text()))
def test_it_agrees_with_an_independent_solver(case):
    found = least_w(parse_settings(case["keys"]), *map(float, case["least_w"]))
    expected = [CORRECTED.get(watts, watts) for watts in case["least_w"].values()]
    assert found == pytest.approx(expected, abs=0.055)


def test_at_a_loose_limit_one_deep_sleep_in_each_period_is_best():
    """Eight packets come in 160 ms. They fill four slots, two of which have the signals."""
    asleep_w, waking, full_w = 0.5, 500, 140
    every_period = (4 * full_w + waking + 156 * asleep_w) / 160
    (found,) = least_w({"traffic.rate": 0.05, "radio.signals.period_ms": 160}, 100)
    assert found == pytest.approx(every_period, abs=0.01)


@pytest.mark.parametrize(("period_ms", "watts"), [(20, 19.4), (40, 16.3), (80, 8.9), (160, 5.1)])
def test_with_no_traffic_only_the_signals_count(period_ms, watts):
    keys = {"traffic.rate": 0, "radio.signals": {"preset": "nr", "period_ms": period_ms}}
    assert least_w(keys, 10) == [pytest.approx(watts, abs=0.05)]


def plain_least_w(scenario, limit_slots):
    """A linear program over every state and command of the emulator's own state machine.

    Arrivals are Bernoulli, and a command that could lose a packet is left out.
    """
    power, rate, buffer = (
        PowerStates.of(scenario, 0),
        scenario.traffic.rate,
        scenario.traffic.buffer,
    )
    commands = [(AWAKE, True), *((depth, False) for depth in range(len(power.rests)))]
    index, flows, watts, backlogs = {(0, AWAKE, 0, 0): 0}, [], [], []
    states = list(index)
    for state in states:
        phase, depth, slots_to_wake, queue = state
        for rest, wants_to_send in commands:
            machine = PowerStateMachine(power)
            machine.depth, machine._slots_to_wake = depth, slots_to_wake
            spent = machine.step(phase, rest, wants_to_send)
            sent = min(queue, 2) * (wants_to_send and spent.is_awake)
            if queue - sent == buffer:
                continue
            flows.append((index[state], len(watts), 1))
            place = (phase + 1) % len(power.signals.slots), machine.depth, machine._slots_to_wake
            for arrived, chance in enumerate([1 - rate, rate]):
                if (after := (*place, queue - sent + arrived)) not in index:
                    index[after] = len(states)
                    states.append(after)
                flows.append((index[after], len(watts), -chance))
            load = sent / 2 / scenario.radio.power_levels
            watts.append(at_least(power.sending_w(load), spent.signal) if sent else spent.w)
            backlogs.append(queue)
    rows, columns, shares = zip(*flows, strict=True)
    balance = sparse.vstack([sparse.csr_array((shares, (rows, columns))), [[1] * len(watts)]])
    return linprog(watts, [backlogs], [rate * limit_slots], balance, [0] * len(states) + [1]).fun


@pytest.mark.parametrize(
    "keys",
    [
        {"radio.signals": SHORT_PERIOD},
        {"radio.signals": "none", "site.fixed_w": 30},
        {"radio.signals": "lte", "radio.power_levels": 4},
    ],
)
def test_it_agrees_with_a_linear_program_on_the_emulators_rules(keys):
    keys = keys | {"site.power": TWO_SLEEPS, "traffic.process": "bernoulli", "traffic.buffer": 24}
    plain = [plain_least_w(load_scenario(ONE_CELL, keys), limit) for limit in (1, 2.5, 7)]
    assert least_w(keys, 1, 2.5, 7) == pytest.approx(plain, rel=1e-4)


def play(scenario, process, policy):
    """The policy's moves, as commands to the emulator."""
    network = Network.from_scenario(scenario)
    world = World(scenario, network, RayleighFading(network))
    moves = policy.moves.reshape(len(process.places), -1)
    phases, move = len(process.cell.power.signals.slots), None
    for slot in range(scenario.run.slots):
        depth = world.sleep_depths[0]
        if not (depth and move.next_depth == AWAKE):
            move = process.moves[moves[process.places[slot % phases, depth], world.queues[0]]]
        commands = Commands.all_off(1, 4)._replace(rest=np.array([move.next_depth]))
        if move.sends:
            commands.source[0], commands.user[0], channel = BATTERY, 0, world.channel[0, 0]
            commands.beam[0] = channel / np.linalg.norm(channel) * process.cell.power_share**0.5
        world.step(commands)
    return summarise(scenario, world)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "limit_ms"),
    [
        ({"radio.signals": "nr", "radio.power_levels": 2}, 5),
        ({"radio.signals": "none"}, 50),
        ({"traffic.process": "files", "traffic.file_kb": 4.5, "radio.slot_ms": 0.5}, 4),
    ],
)
def test_the_emulator_draws_what_a_solved_policy_promises(keys, limit_ms):
    scenario = load_scenario(ONE_CELL, keys | {"run.slots": 40_000})
    process = SleepProcess(LoneCell.of(scenario), 128)
    _, policy = Hull(process).mix_within(0.3 * limit_ms / scenario.radio.slot_ms)[-1]
    result = play(scenario, process, policy)
    extra_packets = result.packets["arrived"] / result.slots - 0.3  # by chance, at some 50 W each
    assert mean_w(result) - 50 * extra_packets == pytest.approx(policy.w, rel=0.007)
    assert result.mean_delay_slots == pytest.approx(policy.backlog / 0.3, rel=0.03)


def test_a_part_of_the_buffer_gives_what_all_of_it_would():
    """The costly waking pays only in a sleep that is far longer than the limit."""
    power = TWO_SLEEPS | {"sleep": [{"w": 1, "wake_ms": 2, "wake_j": 6}]}
    keys = {"site.power": power, "radio.signals": "none", "traffic.buffer": 1000}
    for more in ({}, {"traffic.rate": 1.9, "site.power": TWO_SLEEPS}):
        cell = LoneCell.of(load_scenario(ONE_CELL, keys | more))
        mix = Hull(SleepProcess(cell, 1000)).mix_within(cell.traffic.rate * 8)
        whole = sum(share * policy.w for share, policy in mix)
        assert least_w(keys | more, 8) == [pytest.approx(whole, rel=1e-4)]


def test_a_limit_that_would_allow_a_full_buffer_gains_nothing_by_loss():
    """Full slots take 15% of the time, and the rest is at best a deep sleep."""
    watts = least_w({"radio.signals": "none"}, 100, 1000, 10_000, 1e9)
    assert watts == sorted(watts, key=lambda w: -round(w, 2))
    assert 0.15 * 140 + 0.85 * 0.5 < watts[-1] < 22


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"radio.rates": "lte"}, "radio.rates: .* one rate"),
        ({"radio.rates": [{"sinr_db": 0, "packets": 1.5}]}, "radio.rates: .* whole packets"),
        ({"radio.rates": [{"sinr_db": 50, "packets": 2}]}, "radio.rates: .* fail at full power"),
        (
            {"radio.rates": [{"sinr_db": 45, "packets": 2}], "radio.power_levels": 8},
            "radio.power_levels: .* fail at the lowest",
        ),
        ({"radio.shadowing_db": 8}, "radio.shadowing_db"),
        ({"traffic.daily": "earth"}, "traffic.daily"),
        ({"traffic.process": "periodic"}, "traffic.process"),
        ({"traffic.rate": 2}, "traffic: brings 2 packets"),
        ({"traffic.buffer": 2}, "traffic.buffer: loses"),
        (
            {"traffic.process": "files", "traffic.buffer": 5000, "radio.signals": "nr"},
            "traffic.buffer: makes .* states",
        ),
    ],
)
def test_what_is_too_large_is_refused_by_its_key(keys, words):
    with pytest.raises(InputError, match=words):
        least_w(keys, 10)


def test_solve_gives_the_least_power_at_each_limit():
    solved = heliocell_json("solve", ONE_CELL, "--delay-ms", "5,1", "--delay-ms", 3)
    assert (solved["delay_limit_ms"], round(solved["least_w"], 1)) == (5, 38.1)
    curve = [(each["delay_ms"], each["least_w"]) for each in solved["curve"]]
    assert curve == [(5, solved["least_w"]), (1, None), (3, pytest.approx(43, abs=0.05))]
    assert "34.23" in heliocell("solve", ONE_CELL).stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([ONE_CELL, "--delay-ms", 1], "The least that can be had is 1.0137 ms"),
        ([ONE_CELL, "--delay-ms", "5,soon"], "'soon' is not a number"),
        ([IDEAL_VILLAGE], "station: the exact least power takes one station with one user"),
        ([TARIFF], "cost.delay_limit_ms: is missing"),
        (["two-users", "--delay-ms", 5], "Add a [site] section"),
    ],
)
def test_solve_says_why_it_has_no_answer(arguments, words):
    assert words in " ".join(heliocell("solve", *arguments, status=2).stderr.split())
