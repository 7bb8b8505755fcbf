"""A world whose first station a test commands by hand, so that no policy sways its figures."""

import numpy as np

from heliocell.model.commands import AWAKE, GRID, Commands
from heliocell.model.network import Network
from heliocell.model.radio.fading import RayleighFading
from heliocell.model.world import World


class GivenArrivals:
    """A world's `traffic`, with some users' arrivals replaced."""

    def __init__(self, traffic, by_user):
        self._traffic, self._by_user = traffic, by_user

    def at(self, slot):
        arrivals = self._traffic.at(slot).copy()
        arrivals[list(self._by_user)] = list(self._by_user.values())
        return arrivals


def scripted_cell(scenario):
    """The world, and a function that runs a slot: it sends to a user, or with None it rests."""
    network = Network.from_scenario(scenario)
    world = World(scenario, network, RayleighFading(network))
    traffic = world.traffic

    def step(user, rest=AWAKE, arrivals=None):
        commands = Commands.all_off(network.station_count, network.radio.antennas)
        if user is not None:
            channel = world.channel[user, network.links.own[user]]
            commands.source[0], commands.user[0] = GRID, user
            commands.beam[0] = channel / np.linalg.norm(channel)
        world.traffic = GivenArrivals(traffic, arrivals or {})
        return world.step(commands._replace(rest=np.full(network.station_count, rest)))

    return world, step
