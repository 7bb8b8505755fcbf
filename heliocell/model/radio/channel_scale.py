"""Scales measured channels so that the noise has power 1, and notices a scale that is wrong."""

import math

import numpy as np
from numpy.typing import NDArray

from heliocell.model.network import Network
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Floats

# If even the best user is below this, or the worst above that, the scale cannot be right.
_LOWEST_SNR_DB, _HIGHEST_SNR_DB = -20.0, 100.0
_USUAL_SNR_DB, _WIDEST_GAIN_DB = 20.0, 250.0
_LEAST_POWER = 1e-30


def amplitude_scale(scenario: Scenario, network: Network) -> NDArray[np.float32]:
    """For all links, or [users, stations, 1]."""
    settings, users = scenario.channel, slice(0, network.user_count)
    gain_db = settings.gain_db + (_link_budget_db(scenario) if settings.physical_gains else 0)
    gain_db += 10 * math.log10(settings.subcarriers or 1)
    path_gain = network.path_gains(users)[:, :, None] if settings.apply_path_loss else 1.0
    scale: NDArray[np.float32] = np.sqrt(10 ** (gain_db / 10) * path_gain).astype(np.float32)
    return scale


def as_db(power: Floats) -> Floats:
    decibels: Floats = 10 * np.log10(power.clip(min=_LEAST_POWER))
    return decibels


def scale_doubt(scenario: Scenario, snr_db: Floats) -> str | None:
    """`snr_db` is each user's mean from its own station, after scaling."""
    settings, median_db = scenario.channel, float(np.median(snr_db))
    if settings.axes == "deepmimo" and settings.physical_gains and settings.subcarriers is None:
        # The array need hold only some of them, so it does not tell how many there were.
        return (
            "DeepMIMO divides its OFDM channels' power among the subcarriers, which by default "
            "makes them 27 dB weak. Set channel.subcarriers to its ofdm.subcarriers, by default "
            "512, or to 1 if you have made up for that"
        )
    if snr_db.max() >= _LOWEST_SNR_DB and snr_db.min() <= _HIGHEST_SNR_DB:
        return None
    if snr_db.max() <= 10 * np.log10(_LEAST_POWER):
        return "every user's channel from its own station is zero. Check channel.axes"
    doubt = f"the scale is wrong: users' mean SNR is {median_db:.0f} dB. "
    budget_db = _link_budget_db(scenario)
    may_be_physical = _LOWEST_SNR_DB < median_db - settings.gain_db + budget_db < _HIGHEST_SNR_DB
    if may_be_physical and not (settings.physical_gains or settings.apply_path_loss):
        return doubt + (
            "If these are physical path gains, set channel.physical_gains = true, which does "
            f"what channel.gain_db = {budget_db:g} would: it adds the transmit power over the noise"
        )
    mending_db = settings.gain_db + _USUAL_SNR_DB - median_db
    if abs(mending_db) > _WIDEST_GAIN_DB:
        return doubt + "No gain is that far out, so check channel.datatype and channel.format"
    return doubt + f"channel.gain_db = {mending_db:.0f} would make it {_USUAL_SNR_DB:g} dB"


def _link_budget_db(scenario: Scenario) -> float:
    return scenario.radio.tx_power_dbm - scenario.radio.noise_dbm
