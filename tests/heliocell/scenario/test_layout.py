import numpy as np
import pytest
from scipy.spatial.distance import cdist

from tests.support import plain


def test_nineteen_hexagonal_cells_are_the_reference_sites():
    made, listed = plain.network_of("paper19"), plain.network_of("busy")
    assert cdist(listed.station_position_m, made.station_position_m).min(axis=1).max() < 0.1
    distance = np.linalg.norm(
        made.user_position_m - made.station_position_m[made.station_of], axis=1
    )
    assert distance.min() > 399.9 and distance.max() < 500.1


@pytest.mark.parametrize("antennas", [1, 2, 4])
def test_clusters_are_full_and_compact(antennas):
    network = plain.network_of("paper19", radio__antennas=antennas)
    sizes = sorted(map(len, network.members))
    assert sizes[1:] == [antennas] * (len(sizes) - 1)
    for members in network.members:
        sites = network.station_position_m[members]
        assert cdist(sites, sites).max() < 867 * max(antennas - 1, 1)


def test_a_poisson_layout_serves_each_user_from_the_nearest_station():
    network = plain.network_of("paper19", layout={"kind": "poisson", "stations": 60})
    nearest = cdist(network.user_position_m, network.station_position_m).argmin(axis=1)
    assert (nearest == network.station_of).all()
