"""Tries the sufficient condition against simulation on Poisson layouts."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from heliocell.analysis.simulation import Simulation
from heliocell.analysis.stability import PoissonNetwork
from heliocell.scenario.loading import load_scenario
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Floats

_STATIONS = 300
_SLOTS = 600
# Users beyond this share of the layout's radius miss some interference, and are left out.
_INTERIOR = 0.7


@dataclass(frozen=True)
class Trial:
    """Random DTX with every station backlogged, as in the paper's dominant system."""

    scenario: Scenario
    antennas: int
    p_tx: float
    distance_m: float | None
    seed: int


def service_rates(trial: Trial) -> Floats:
    """Packets a slot delivered to each user whose station, at the set distance, is its nearest."""
    model = PoissonNetwork.like(trial.scenario, trial.distance_m)
    layout = {
        "kind": "poisson",
        "stations": _STATIONS,
        "users_per_station": 1,
        "cell_radius_m": math.sqrt(2 / (3 * math.sqrt(3) * model.density_per_m2)),
        "user_distance_m": [model.distance_m] * 2,
        "seed": trial.seed,
    }
    control = {"policy": "baseline2", "on_probability": trial.p_tx}
    keys = {"station": None, "layout": layout, "control": control, "run": {"seed": trial.seed}}
    keys |= {"traffic": None, "deployment": None}
    radio = {"radio.antennas": trial.antennas, "radio.beams": "zf"}
    simulation = Simulation(load_scenario(trial.scenario, keys | radio))
    rates: Floats = np.mean([simulation.step().ack for _ in range(_SLOTS)], axis=0)
    network = simulation.world.network
    places = network.user_position_m
    nearest = KDTree(network.station_position_m).query(places)[1] == network.station_of
    radius_m = math.sqrt(_STATIONS / (math.pi * model.density_per_m2))
    kept: Floats = rates[nearest & (np.hypot(*places.T) < _INTERIOR * radius_m)]
    return kept
