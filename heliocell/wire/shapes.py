"""The sizes that one station's messages must have."""

from typing import NamedTuple, Self

from heliocell.control.prices import PHASES, price_phases
from heliocell.model.network import Network


class StationShape(NamedTuple):
    station: int
    users: int  # its own
    cluster_users: int
    antennas: int
    stations: int  # in the network
    sleep_depths: int = 0
    phases: int = PHASES  # of the prices

    @classmethod
    def of(cls, network: Network, station: int) -> Self:
        own = network.users_of(station)
        cluster_users = network.cluster_users(int(network.cluster_of[station]))
        return cls(
            station,
            own.stop - own.start,
            len(cluster_users),
            network.radio.antennas,
            network.station_count,
            network.power_states[station].deepest,
            price_phases(network).number,
        )

    @property
    def csi(self) -> tuple[int, int]:
        return self.cluster_users, self.antennas
