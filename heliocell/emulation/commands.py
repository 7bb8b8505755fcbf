"""Gathers the stations' commands into the arrays that the world takes."""

from collections.abc import Mapping, Sequence

import numpy as np

from heliocell.control.messages import Command, Transmission
from heliocell.model.commands import NOBODY, OFF, USUAL_MCS, Commands, JointBeams
from heliocell.model.network import Network
from heliocell.support.samples import SAMPLE_BYTES, unpack_array


def as_commands(network: Network, commands: Sequence[Command]) -> Commands:
    """There is one command for each station."""
    count, silence = network.station_count, bytes(network.radio.antennas * SAMPLE_BYTES)
    users, beams, mcs_numbers = [NOBODY] * count, [silence] * count, [USUAL_MCS] * count
    sent = {each.station: each.transmission for each in commands if each.transmission}
    for b, each in sent.items():
        users[b] = network.users_by_station[b].start + each.user
        beams[b], mcs_numbers[b] = each.beam, each.mcs
    return Commands(
        source=np.array([each.source if each.transmission else OFF for each in commands]),
        user=np.array(users),
        beam=unpack_array(b"".join(beams)).reshape(count, -1).copy(),
        mcs=np.array(mcs_numbers),
        rest=np.array([each.rest for each in commands]),
        joint=_joint(network, sent),
    )


def _joint(network: Network, sent: Mapping[int, Transmission]) -> JointBeams | None:
    if not (streams := max((len(each.joint) for each in sent.values()), default=0)):
        return None
    joint = JointBeams.empty(network.station_count, streams, network.radio.antennas)
    for b, each in sent.items():
        cluster_users = network.users_by_cluster[network.cluster_of[b]]
        for stream, (user, beam) in enumerate(each.joint):
            joint.user[b, stream], joint.beam[b, stream] = cluster_users[user], unpack_array(beam)
    return joint
