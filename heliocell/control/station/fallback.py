"""What an agent does in a slot for which its CM has sent no grant."""

import numpy as np

from heliocell.control.interfaces import TIE, PolicyParts
from heliocell.control.local_dtx import LocalDtx
from heliocell.control.messages import Bid, Transmission
from heliocell.control.rotation import Rotation
from heliocell.model.network import Network


class LoneStation:
    """Decides from the station's own bid and channels, with a matched-filter beam."""

    def __init__(self, policy: PolicyParts, network: Network, station: int) -> None:
        self._ignores_queues = policy.has_random_dtx
        self._dtx = LocalDtx(policy, network, station)
        self._rotation = Rotation.of(network)
        cluster_users = network.cluster_users(int(network.cluster_of[station]))
        self._own_rows = network.station_of[cluster_users] == station

    def has_anything_worth_sending(self, bid: Bid) -> bool:
        return self._dtx.gains_alone(bid)

    def decide(self, bid: Bid) -> Transmission | None:
        if self._rotation and not self._rotation.pattern(bid.slot)[bid.station]:
            return None
        if not self._dtx.wants_on(bid):
            return None
        assert bid.csi is not None
        channel = bid.csi[self._own_rows]
        strength = np.linalg.norm(channel, axis=1)
        if not strength.any():
            return None
        # Of the users that it can reach and that are worth most, the strongest channel wins.
        worth = np.array(bid.schedule_weights)
        if not self._ignores_queues:
            worth *= self._dtx.usual_success()
        worth[strength == 0] = -np.inf
        is_best = worth >= worth.max() - TIE * abs(worth.max())
        user = int(np.argmax(strength * is_best))
        return Transmission(user, (channel[user].conj() / strength[user]).astype(np.complex64))
