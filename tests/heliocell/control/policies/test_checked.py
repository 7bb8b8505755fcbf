"""A user's policy that goes wrong stops the run, and the message says where."""

import numpy as np
import pytest

from heliocell import Agent, InputError, Policy, Report, Simulation, load_scenario, simulate
from tests.support.processes import heliocell

SOURCE = """
import numpy as np
from heliocell import Agent, Pattern, Policy, Report, Schedule

class Mine(Agent):
    def report(self, battery, queues):
        price, weight = np.zeros(len(battery)), queues * 1.0
        return {report}

    def learn(self, seen):
        self.last_seen = {learn}

class Parts:
    def choose(self, slot, report):
        on, toll = np.array([True, False]), np.zeros(2)
        return {choose}

    def schedule(self, slot, on, weight, csi):
        user, beam = np.where(on, [0, 1], -1), np.ones((2, 1), complex)
        return {schedule}

class Own(Policy):
    def agent(self, cells):
        return {agent}

    def bsc(self, network):
        return Parts()

    def cm(self, network, clusters):
        return Parts()
"""
SOUND = {
    "report": "Report(price, weight, weight)",
    "learn": "seen",
    "choose": "Pattern(on, toll)",
    "schedule": "Schedule(user, beam)",
    "agent": "Mine(cells)",
}
LISTED = {"control.patterns": [["bs0"], ["bs1"]]}


@pytest.fixture
def policy(tmp_path):
    def write(**changes):
        (tmp_path / "mine.py").write_text(SOURCE.format(**SOUND | changes))
        return f"{tmp_path / 'mine.py'}:Own"

    return write


@pytest.mark.parametrize("faults", [{}, {"faults.loss": 1e-15}], ids=["simulated", "cores"])
@pytest.mark.parametrize(
    ("method", "code", "words", "line"),
    [
        ("report", "Report(price * np.nan, weight, weight)", "NaN in on_price", 6),
        ("report", "Report(price, weight + np.inf, weight)", "infinity in dtx_weight", 6),
        ("report", "Report(price, weight, np.ones(7))", r"schedule_weight of shape \(7,\)", 6),
        ("report", "Report(price, weight * 1j, weight)", "dtx_weight that is not an array", 6),
        ("report", "Report(None, weight, weight)", "on_price that is not an array", 6),
        ("report", "None", r"returned NoneType, not Report\(on_price", 6),
        ("report", "np.stack([price, np.ones(9)])", "report raised ValueError", 8),
        ("report", "Report(price - np.inf, weight, weight)", "infinity in on_price", 6),
        ("learn", "__import__('sys').exit(0)", "learn raised SystemExit", 11),
        ("choose", "Pattern(on / 2, toll)", "neither true nor false", 14),
        ("learn", "1 / 0", "learn raised ZeroDivisionError", 11),
        ("choose", "Pattern(on[:1], toll)", r"on of shape \(1,\), for 2 stations", 14),
        ("choose", "Pattern(on, toll * np.nan)", "NaN in toll", 14),
        ("choose", "Pattern(on | True, toll)", "bs0, bs1, which control.patterns", 14),
        ("schedule", "Schedule(user, beam * np.nan)", "NaN in beam", 18),
        ("schedule", "Schedule(user, 2 * beam)", "bs0 a beam above unit power", 18),
        ("schedule", "Schedule([1, -1], beam)", "bs0 a user that is not its own", 18),
        ("schedule", "Schedule([0, 1], beam)", "bs1 a user, though it is off", 18),
        ("agent", "None", "NoneType, which has no report method", 23),
        ("agent", "Mine()", "agent raised TypeError", 24),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(policy, method, code, words, line, faults):
    message = rf"^policy .*mine.py:Own: .*{words}.*mine.py, line {line}\)\.$"
    with pytest.raises(InputError, match=message):
        simulate("two-stations", policy=policy(**{method: code}), overrides=LISTED | faults)


def test_harmless_liberties_are_allowed(policy):
    strict = simulate("two-stations", policy=policy(), slots=50)
    loose = policy(
        report="(0, queues, queues.tolist())",
        choose="Pattern([1, 0], None)",
        schedule="Schedule(user, np.array([[1], [np.nan]]))",  # The second station is off.
    )
    assert simulate("two-stations", policy=loose, slots=50).digest == strict.digest


def test_an_infinite_price_keeps_a_station_off():
    class NeverTheGrid(Agent):
        def report(self, battery, queues):
            return Report(np.where(battery > 0, 0, np.inf), queues, queues)

    class Thrifty(Policy):
        def agent(self, cells):
            return NeverTheGrid(cells)

    result = simulate(policy=Thrifty(), slots=200)
    assert result.grid_share == 0 and result.active_share > 0.3


def test_a_simulation_shows_the_agent_s_own_attributes(policy):
    simulation = Simulation(load_scenario("two-stations", {"control.policy": policy()}))
    arrivals = simulation.step().arrivals
    simulation.step()
    assert (simulation.agent.last_seen.arrivals == arrivals).all()


@pytest.mark.parametrize("command", ["simulate", "run"])
@pytest.mark.slow
def test_a_command_stops_at_once_and_says_it_once(policy, command):
    name = policy(report="Report(price, weight, weight * (np.nan if queues.max() > 3 else 1))")
    arguments = ["--policy", name, "--slots", 10**9, "--set", "run.timeout_s=1000"]
    done = heliocell(command, "two-stations", *arguments, status=2)
    assert done.stderr.count("returned NaN in schedule_weight") == 1 and not done.stdout
