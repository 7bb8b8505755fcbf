"""Slow, obvious versions of the fast routines."""

import numpy as np
from scipy.linalg import expm, null_space

from heliocell import load_scenario
from heliocell.model.network import Network


def network_of(name="lab4", beams="zf", **overrides):
    keys = {key.replace("__", "."): value for key, value in overrides.items()}
    return Network.from_scenario(load_scenario(name, keys), beams)


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def beam(kind, channel, victims):
    w = channel.conj().astype(complex)
    if kind == "zf" and len(victims):
        basis = null_space(victims)
        w = basis @ (basis.conj().T @ w)
    elif kind == "slnr":
        w = np.linalg.solve(np.eye(len(w)) + victims.conj().T @ victims, w)
    return w / np.linalg.norm(w)


def exponential_sum_cdf(x, means):
    """As a phase-type distribution."""
    if x <= 0 or len(means) == 0:
        return float(x >= 0 and len(means) == 0)
    rates = 1 / np.asarray(means)
    return 1 - expm((np.diag(-rates) + np.diag(rates[:-1], 1)) * x)[0].sum()


def gains(network):
    """[K, B] mean received power over noise."""
    offsets = network.user_position_m[:, None] - network.station_position_m
    radio = network.radio
    loss_db = radio.path_loss_db.at_1m + radio.path_loss_db.per_decade * np.log10(
        np.linalg.norm(offsets, axis=2)
    )
    return 10 ** ((radio.tx_power_dbm - loss_db - radio.noise_dbm) / 10)
