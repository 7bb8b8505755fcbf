"""A policy of your own: heliocell simulate lab4 --policy examples/patient.py:Patient"""

import numpy as np

from heliocell import Agent, Policy, Report


class PatientAgent(Agent):
    """Sends at once from the battery. On the grid it waits for a backlog, if the sun is out."""

    def __init__(self, cells):
        super().__init__(cells)
        self.sunshine = np.zeros(cells.station_count)

    def report(self, battery, queues):
        weight = queues.astype(float)
        patience = 6 * self.sunshine
        return Report(np.where(battery > 0, 0.0, patience), weight, weight)

    def learn(self, seen):
        known = seen.harvest >= 0
        self.sunshine += 0.02 * known * (seen.harvest - self.sunshine)

    def state(self):
        return {"sunshine": self.sunshine}


class Patient(Policy):
    beams = "slnr"

    def agent(self, cells):
        return PatientAgent(cells)
