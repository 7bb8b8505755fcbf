"""What a station does when it cannot hear its CM."""

import numpy as np

from heliocell.control.policy import TIE, Report
from heliocell.model.arrays import Floats, Samples


def decide_alone(report: Report, success: Floats, channel: Samples) -> tuple[int, Samples] | None:
    """A user and a matched-filter beam, or None if no user is worth the on-price.

    `report` is one station's. `success` [K] is its users' mean chance and `channel` [K, N] their
    channels in this slot. Among users of equal worth, the strongest channel wins.
    """
    strength = np.linalg.norm(channel, axis=1)
    worth = report.schedule_weight * success * (strength > 0)
    user = int(np.argmax(np.where(worth >= worth.max() * (1 - TIE), strength, -1)))
    if not worth[user] > max(report.on_price[0], 0):
        return None
    return user, (channel[user].conj() / strength[user]).astype(np.complex64)
