"""The fields that a choice of rates and of sleep adds to the messages."""

import numpy as np
import pytest

from heliocell import load_scenario
from heliocell.control.messages import Command, Grant, Transmission
from heliocell.control.prices import LEVELS
from heliocell.model.commands import AWAKE, GRID, STAY_ACTIVE
from heliocell.model.network import Network
from heliocell.wire.frames import read_grant, write_grant
from heliocell.wire.radio_messages import read_command, write_command
from heliocell.wire.shapes import StationShape
from tests.support.sites import IDEAL_VILLAGE

NETWORK = Network.from_scenario(load_scenario(IDEAL_VILLAGE))
LIGHT, DEEP = 1, 2
BEAM = np.array([0.5, 0], np.complex64).tobytes()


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
