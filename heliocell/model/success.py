"""The chance that a packet gets through, before the channel is known."""

import numpy as np

from heliocell.model.arrays import Floats
from heliocell.model.network import Links
from heliocell.model.settings.physics import Beams

# exp(-700) is as good as 0, and powers of 700 cannot overflow.
NOISE_EXPONENT_LIMIT = 700.0


def blind_success(links: Links, antennas: int, beams: Beams, on: Floats) -> Floats:
    """μ_k for each user [K], given that its own station is on and serves it.

    `on` [B] is a pattern, or each station's independent probability of being on.

    The signal gain is Gamma(n, 1), so μ is the sum of the first n Taylor terms of
    L(z) = exp(-s(1 - z)) · Π 1/(1 + a_j(1 - z)), where s and a_j are the noise and an
    interferer's mean, times the threshold, over the signal's mean. Under zero-forcing, an active
    station inside the cluster lowers n by one and does not interfere. Matched-filter beams keep
    n = `antennas`, and their formula also stands in for SLNR beams.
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
        if beams == "zf":  # One term fewer in the sum is the series times z.
            nulled = np.vstack([np.zeros(len(users)), terms[:-1]])
            interfered = np.where(link < links.inside, nulled, interfered)
        chance = np.where(link == links.own, 0, on[links.station[:, link]])
        terms += chance * (interfered - terms)
    success: Floats = terms.cumsum(axis=0)[-1]  # Unlike sum, adds in one order for any K.
    return success
