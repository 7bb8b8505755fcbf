"""One user's learned tables, as inspection shows them."""

from typing import NamedTuple

from heliocell.support.arrays import Floats, Ints


class UserTables(NamedTuple):
    """Tables are [battery level, queue length], with the station's other queues as they are."""

    q_factor: Floats
    potential: Floats
    battery_units: Ints
    step_size: float
    arrival_rate: float
    harvest_rate: float
    convergence: float
