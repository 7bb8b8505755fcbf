"""A world whose first station a test commands by hand, so that no policy sways its figures."""

import numpy as np

from heliocell.model.commands import AWAKE, GRID, Commands
from heliocell.model.network import Network
from heliocell.model.radio.fading import RayleighFading
from heliocell.model.world import World


def scripted_cell(scenario):
    """The world, and a function that runs a slot: it sends to a user, or with None it rests."""
    network = Network.from_scenario(scenario)
    world = World(scenario, network, RayleighFading(network))

    def step(user, rest=AWAKE, arrivals=None):
        commands = Commands.all_off(network.station_count, network.radio.antennas)
        if user is not None:
            channel = world.channel[user, network.links.own[user]]
            commands.source[0], commands.user[0] = GRID, user
            commands.beam[0] = channel / np.linalg.norm(channel)
        return world.step(commands._replace(rest=np.full(network.station_count, rest)), arrivals)

    return world, step
