"""A policy for sites in watts: sleep until a few packets have gathered, and then send them all.

heliocell simulate village --policy examples/napper.py:Napper
"""

import numpy as np

from heliocell import Agent, Offer, Policy, Report

AWAKE, LIGHT_SLEEP = 0, 1
BATCH_PACKETS = 6


class NappingAgent(Agent):
    def __init__(self, cells):
        super().__init__(cells)
        self.is_sending = [False] * cells.station_count

    def offer(self, station, now):
        backlog, nothing = sum(now.queues), [0] * len(now.queues)
        self.is_sending[station] = backlog >= (1 if self.is_sending[station] else BATCH_PACKETS)
        if not self.is_sending[station]:
            return Offer(nothing, nothing, load_price=0, rest=LIGHT_SLEEP)
        if now.sleep_depth != AWAKE:
            return Offer(nothing, nothing, load_price=0, rest=AWAKE)
        return Offer(packet_worths=now.queues, clearing_worths=nothing, load_price=0.1)

    def report(self, battery, queues):
        """On the paper's link there are no offers, and this is used."""
        return Report(np.zeros(len(battery)), queues, queues)


class Napper(Policy):
    def agent(self, cells):
        return NappingAgent(cells)
