"""The paper's sufficient condition for stable queues, on a Poisson layout with one user a cell."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from scipy.optimize import brentq
from scipy.spatial import KDTree

from heliocell.model.network import Network
from heliocell.scenario.schema import Scenario

GridShare = Callable[[float, float, int], float]
Limit = Literal["power", "interference", "airtime"]


def paper_grid_share(p_tx: float, harvest: float, battery: int) -> float:
    """p_tx · P(empty) by the paper's formula, which is that of a continuous-time queue."""
    return p_tx / _geometric_sum(harvest / p_tx, battery + 1) if p_tx else 0.0


def slotted_grid_share(p_tx: float, harvest: float, battery: int) -> float:
    """The same for the model's own battery, where a unit can come and go in one slot."""
    if battery == 0 or harvest == 0 or p_tx == 0:
        return p_tx
    if harvest == 1:
        return 0.0
    down, up = p_tx * (1 - harvest), harvest * (1 - p_tx)
    return p_tx / (1 + harvest / down * _geometric_sum(up / down, battery))


BATTERY_FORMULAS: dict[str, GridShare] = {"paper": paper_grid_share, "exact": slotted_grid_share}


def _geometric_sum(ratio: float, terms: int) -> float:
    if ratio == 0 or math.isclose(ratio, 1, rel_tol=1e-12):
        return float(terms) if ratio else 1.0
    return math.expm1(min(terms * math.log(ratio), 700)) / (ratio - 1)


@dataclass(frozen=True)
class OperatingPoint:
    p_tx: float
    max_load: float  # packets per user and slot
    grid_share: float
    limited_by: Limit


@dataclass(frozen=True)
class PoissonNetwork:
    density_per_m2: float
    distance_m: float  # from a user to its station
    exponent: float
    threshold: float
    snr: float  # mean, at that distance
    harvest_rate: float
    battery: int

    @classmethod
    def like(cls, scenario: Scenario, distance_m: float | None = None) -> Self:
        """With the scenario's radio and battery, its density, and its mean user distance."""
        radio, loss = scenario.radio, scenario.radio.path_loss_db
        if loss.per_decade <= 20:
            raise scenario.error(
                "radio.path_loss_db.per_decade", "makes interference infinite. Use more than 20."
            )
        if key := scenario.key_beyond_analysis:
            raise scenario.error(key, "the analysis is for the paper's own model. Remove it.")
        if scenario.energy.sun or scenario.energy.process != "bernoulli":
            raise scenario.error(
                "energy", "the analysis is for Bernoulli harvest. Set only a rate."
            )
        network = Network.from_scenario(scenario)
        sites = network.station_position_m
        offsets = network.user_position_m - sites[network.station_of]
        distance_m = distance_m or max(float(np.hypot(*offsets.T).mean()), 1)
        if scenario.layout or len(sites) == 1:
            spacing_m = math.sqrt(3) * (scenario.layout.cell_radius_m if scenario.layout else 500)
        else:
            spacing_m = max(float(np.median(KDTree(sites).query(sites, 2)[0][:, 1])), 1)
        loss_db = loss.at_1m + loss.per_decade * math.log10(distance_m)
        return cls(
            density_per_m2=2 / (math.sqrt(3) * spacing_m**2),
            distance_m=distance_m,
            exponent=loss.per_decade / 10,
            threshold=radio.sinr_threshold,
            snr=10 ** ((radio.tx_power_dbm - loss_db - radio.noise_dbm) / 10),
            harvest_rate=scenario.energy.rate,
            battery=scenario.energy.battery,
        )

    def interference(self, antennas: int) -> float:
        """C_{N_t} · λ. The paper's gain from coordination holds only for N_t > α/2."""
        half, nearer = self.exponent / 2, math.pi * self.density_per_m2 * self.distance_m**2
        alone = nearer * self.threshold / (half - 1)
        if antennas <= half:
            return alone
        ratio = math.exp(math.lgamma(antennas - half) - math.lgamma(antennas - 1))
        return alone * min(1, math.pow(nearer, half - 1) * ratio)

    def max_load(self, p_tx: float, antennas: int) -> float:
        return p_tx * math.exp(-self.interference(antennas) * p_tx - self.threshold / self.snr)

    def best(self, antennas: int, formula: GridShare, budget: float = 1.0) -> OperatingPoint:
        """The p_tx that carries most, within a budget on the share of slots on the grid."""

        def grid_share(p_tx: float) -> float:
            return formula(p_tx, self.harvest_rate, self.battery)

        p_tx = min(1.0, 1 / self.interference(antennas))
        limit: Limit = "interference" if p_tx < 1 else "airtime"
        if grid_share(p_tx) > budget:
            p_tx, limit = brentq(lambda p: grid_share(p) - budget, 0, p_tx, xtol=1e-12), "power"
        return OperatingPoint(p_tx, self.max_load(p_tx, antennas), grid_share(p_tx), limit)
