"""Records a simulation without starting a process."""

from testbed.simulator import Simulator


def recorded(scenario, folder):
    return Simulator(scenario, progress=lambda slots: None, say=print, out=folder).run()
