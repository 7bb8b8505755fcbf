"""The chance that a packet gets through, before the channel is known."""

import numpy as np

from heliocell.model.network import Links
from heliocell.scenario.settings.radio import Beams
from heliocell.support.arrays import Bools, Floats, Ints

# exp(-700) is as good as 0, and powers of 700 cannot overflow.
NOISE_EXPONENT_LIMIT = 700.0


def nulled_links(links: Links, antennas: int, beams: Beams, station_of: Ints, on: Floats) -> Bools:
    """[K, M] the links inside a user's cluster that the closed form takes to be nulled.

    SLNR beams have no closed form. They lie between zero-forcing and matched filters, so each
    station is taken to null as many of its strongest neighbours as serves it best under `on`.
    """
    link = np.arange(links.gain.shape[1])
    neighbours: Bools = (link < links.inside[:, None]) & (link != links.own[:, None])
    if beams != "slnr":
        return neighbours if beams == "zf" else np.zeros_like(neighbours)
    users = np.arange(len(station_of))
    strength = np.zeros((station_of[-1] + 1, len(link)))
    np.add.at(strength, station_of, neighbours * links.gain / links.gain[users, links.own, None])
    rank = np.argsort(-strength, axis=1, kind="stable").argsort(axis=1)[station_of]
    options = [neighbours & (rank < count) for count in range(links.inside.max())]
    merit = [np.bincount(station_of, blind_success(links, antennas, each, on)) for each in options]
    best: Bools = np.array(options)[np.argmax(np.round(merit, 9), axis=0)[station_of], users]
    return best


def blind_success(links: Links, antennas: int, nulled: Bools, on: Floats) -> Floats:
    """μ_k for each user [K], given that its own station is on and serves it.

    `on` [B] is a pattern, or each station's independent probability of being on.

    The signal gain is Gamma(n, 1), so μ is the sum of the first n Taylor terms of
    L(z) = exp(-s(1 - z)) · Π 1/(1 + a_j(1 - z)), where s and a_j are the noise and an
    interferer's mean, times the threshold, over the signal's mean. n is `antennas`, less one for
    each active station whose link is `nulled` [K, M], and which then does not interfere.
    """
    users = np.arange(len(links.own))
    scale = links.threshold / links.gain[users, links.own]
    noise = 1 + (links.far_gain * on).sum(axis=1) if links.far_gain.size else 1
    s = np.minimum(scale * noise, NOISE_EXPONENT_LIMIT)
    terms = np.empty((antennas, len(users)))
    terms[0] = np.exp(-s)
    for i in range(1, antennas):
        terms[i] = terms[i - 1] * s / i
    for link in range(links.station.shape[1]):
        a = scale * links.gain[:, link]
        interfered = terms / (1 + a)
        for i in range(1, antennas):
            interfered[i] += interfered[i - 1] * (a / (1 + a))
        if nulled[:, link].any():  # One term fewer in the sum is the series times z.
            shortened = np.vstack([np.zeros(len(users)), terms[:-1]])
            interfered = np.where(nulled[:, link], shortened, interfered)
        chance = np.where(link == links.own, 0, on[links.station[:, link]])
        terms += chance * (interfered - terms)
    success: Floats = terms.cumsum(axis=0)[-1]  # Unlike sum, adds in one order for any K.
    return success
