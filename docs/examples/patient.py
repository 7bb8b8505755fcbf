"""A policy of your own: heliocell simulate lab4 --policy examples/patient.py:Patient"""

import numpy as np

from heliocell import Agent, Parameter, Policy, Report


class PatientAgent(Agent):
    """Sends at once from the battery. On the grid it waits for a backlog, if the sun is out."""

    def __init__(self, cells, patience):
        super().__init__(cells)
        self.patience = patience
        self.sunshine = np.zeros(cells.station_count)

    def report(self, battery, queues):
        weight = queues.astype(float)
        grid_price = self.patience * self.sunshine
        return Report(np.where(battery > 0, 0.0, grid_price), weight, weight)

    def learn(self, seen):
        known = seen.harvest >= 0
        self.sunshine += 0.02 * known * (seen.harvest - self.sunshine)

    def state(self):
        return {"sunshine": self.sunshine}


class Patient(Policy):
    beams = "slnr"
    patience = Parameter(6.0, "The backlog that it waits for on the grid, in full sun.", at_least=0)

    def agent(self, cells):
        return PatientAgent(cells, self.patience)
