import sys

import numpy as np
import pytest

from heliocell import Cells, InputError, Observation, Simulation, load_scenario, simulate
from heliocell.analysis.confidence import half_width
from heliocell.control.cluster.scheduler import ClusterScheduler
from heliocell.control.interfaces import Report
from heliocell.control.network.chooser import SearchChooser
from heliocell.control.network.tolls import TollingChooser
from heliocell.control.policies.baselines import Baseline2
from heliocell.control.station.value.cell_tables.agent import CellAgent
from tests.support import plain
from tests.support.paths import EXAMPLES

EXAMPLE = EXAMPLES / "patient.py"


class BasePolicy(Baseline2):
    """The paper's base policy: random DTX, and a user picked uniformly."""

    def cm(self, network, clusters):
        self._inner, self._rng = ClusterScheduler(network, clusters), np.random.default_rng(0)
        return self

    def schedule(self, slot, on, weight, csi):
        # With no weights all users tie, and the slot number picks among them.
        return self._inner.schedule(int(self._rng.integers(2)), on, 0 * weight, csi)


@pytest.mark.parametrize("on_probability", [0.4, 0.7, 0.95])
@pytest.mark.slow
def test_paper_improves_on_its_own_base_policy(on_probability):
    keys = {"control.on_probability": on_probability, "radio.sinr_threshold": 2}
    base, paper = (simulate(policy=p, slots=5000, overrides=keys) for p in (BasePolicy(), "paper"))
    gains = np.subtract(base.trend["cost"], paper.trend["cost"])
    assert gains.mean() > half_width(gains.tolist())


@pytest.mark.parametrize("policy", ["baseline1", "baseline2"])
def test_baselines_are_on_at_random_whatever_the_queues(policy):
    idle, busy = (
        simulate(policy=policy, slots=2000, overrides={"traffic.rate": r}) for r in (0, 1)
    )
    assert idle.digest == busy.digest
    assert idle.active_share == pytest.approx(0.55, abs=0.02)


def test_maxweight_waits_on_the_grid_until_a_queue_passes_the_tradeoff():
    keys = {"control.policy": "maxweight", "control.tradeoff": 3.2, "energy.rate": 0}
    simulation, seen = Simulation(load_scenario("lab4", keys)), []
    for _ in range(300):
        longest = simulation.world.queues.reshape(4, 2).max(axis=1)
        seen += longest[simulation.step().source > 0].tolist()
    assert min(seen) == 4


def test_a_toll_is_what_the_others_would_save():
    network = plain.network_of("two-stations", "mrt", radio__sinr_threshold=0.2)
    report = Report(np.array([0.1, 0.2]), np.array([3.0, 2.0]), np.zeros(2))
    chooser = TollingChooser(network)
    for slot in range(20):
        on, toll, _ = chooser.choose(slot, report)
    cells = Cells.whole(network)
    harm = report.dtx_weight * (cells.success(0.0) - cells.success(1.0))
    assert on.all() and (on == SearchChooser(network, True).choose(0, report).on).all()
    np.testing.assert_allclose(toll, harm[::-1])


@pytest.mark.parametrize("users", [1, 2, 5])
def test_cell_follows_a_harvest_that_stops(users):
    network = plain.network_of(
        "paper19", layout__stations=1, layout__users_per_station=users, control__step_floor=0.05
    )
    agent, rng, nothing = CellAgent(Cells.whole(network)), np.random.default_rng(0), np.zeros(users)

    def price_of_a_unit(harvest_rate):
        for _ in range(1500):
            arrivals, harvest = rng.binomial(1, 0.4 / users, users), rng.binomial(1, [harvest_rate])
            agent.learn(Observation(arrivals, harvest, nothing > 0, nothing > 0, nothing))
        return agent.report(np.array([2]), np.ones(users, int)).on_price[0]

    assert price_of_a_unit(0.9) < 2
    assert price_of_a_unit(0.0) > 15  # Each unit now saves a slot on the grid, at 20.


@pytest.mark.parametrize("users", [1, 3, 16])
def test_cell_serves_cells_of_any_size(users):
    keys = {"layout.stations": 4, "layout.users_per_station": users, "traffic.rate": 0.6 / users}
    keys |= {"cost.drop_price": 100}
    cell, paper = (
        simulate("paper19", policy=p, slots=3000, overrides=keys) for p in ("cell", "paper")
    )
    assert cell.worst_user_loss_rate < 0.02
    assert cell.cost < paper.cost


def test_the_example_policy_is_short_and_beats_the_baselines():
    assert len(EXAMPLE.read_text().splitlines()) < 50
    assert simulate(policy=f"{EXAMPLE}:Patient").cost < simulate(policy="baseline2").cost / 3


@pytest.mark.parametrize(
    ("source", "name", "message"),
    [
        ("", "nowhere:X", "cannot import 'nowhere'"),
        ("\n1 / 0", "mine.py:X", "division by zero .*mine.py, line 2"),
        ("X = 3", "mine.py:X", "has no policy 'X'. Subclass Policy"),
        ("import heliocell\nclass X(heliocell.Policy): ...", "mine.py:X", "X has no `agent`"),
        (EXAMPLE.read_text(), "mine.py:Patent", "Did you mean 'Patient'"),
    ],
    ids=["missing", "raises", "not a policy", "no agent", "misspelt"],
)
def test_a_policy_that_cannot_load_says_why(tmp_path, monkeypatch, source, name, message):
    (tmp_path / "mine.py").write_text(source)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", sys.path.copy())
    with pytest.raises(InputError, match=message):
        simulate(policy=name)
