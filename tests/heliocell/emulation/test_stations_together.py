"""The compiled station loop against the agents' own code, which it must equal."""

import numpy as np
import pytest

from heliocell import Simulation, load_scenario
from heliocell.emulation.direct import VectorisedStationLoop
from tests.support.fake_time import TAKING_TURNS, FakeLab
from tests.support.paths import EXAMPLES

UNEVEN = {"layout.stations": 5, "layout.users_per_station": 3, "layout.cluster_size": 2}


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("lab4", {}),
        ("two-stations", TAKING_TURNS),
        ("lab4", {"control.policy": "maxweight", "radio.beams": "mrt"}),
        ("lab4", {"control.policy": f"{EXAMPLES / 'patient.py'}:Patient"}),
        ("paper19", UNEVEN | {"control.policy": "maxweight", "traffic.rate": 0.3}),
        ("paper19", {"layout.stations": 4, "layout.users_per_station": 5, "traffic.rate": 0.2}),
        pytest.param("crowded", {"control.policy": "cell"}, marks=pytest.mark.slow),
    ],
)
def test_it_sends_the_same_beams_to_the_same_users(name, keys):
    keys = keys | {"control.loop": "station"}
    compiled, agents = Simulation(load_scenario(name, keys)), FakeLab(name, keys, lockstep=True)
    assert isinstance(compiled._tiers, VectorisedStationLoop)
    for _ in range(170):
        ours, theirs = compiled.step(), agents.step()
        assert np.array_equal(ours.user, theirs.user)
        assert ours.sinr == pytest.approx(theirs.sinr, rel=1e-5)
    assert compiled.result().digest == agents.result().digest
