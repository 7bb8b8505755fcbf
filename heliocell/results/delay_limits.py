"""Which of a run's delay limits were not met.

A user's own `delay_limit_ms` holds for that user's mean. `cost.delay_limit_ms` holds for the mean
over the packets of each station's other users.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from heliocell.model.network import Network

if TYPE_CHECKING:
    from heliocell.model.queues import UserCounts

_TOLERANCE = 0.05


class MissedLimit(NamedTuple):
    station: int
    user: int | None  # None for the station's limit
    limit_ms: float
    delay_ms: float  # If nothing was delivered, it is the mean wait so far.
    has_delivered: bool


def missed_limits(network: Network, counts: "UserCounts") -> list[MissedLimit]:
    """The worst comes first."""
    missed = []
    for station, user, limit_ms, users in _limits(network):
        delivered = int(counts.delivered[users].sum())
        if delivered:
            slots = int(counts.delay_slots[users].sum()) / delivered
        else:
            slots = int(counts.queued_slots[users].sum()) / max(int(counts.arrived[users].sum()), 1)
        if (delay_ms := slots * network.radio.slot_ms) > (1 + _TOLERANCE) * limit_ms:
            missed.append(MissedLimit(station, user, limit_ms, delay_ms, delivered > 0))
    return sorted(missed, key=lambda each: each.limit_ms / each.delay_ms)


def _limits(network: Network) -> Iterator[tuple[int, int | None, float, list[int]]]:
    """Each limit's station and user, its milliseconds, and the users that it holds for."""
    for b, users in enumerate(network.users_by_station):
        others = []
        for k in range(users.start, users.stop):
            if own_ms := network.delay_limit_ms[k]:
                yield b, k, own_ms, [k]
            else:
                others.append(k)
        if network.cost.delay_limit_ms and others:
            yield b, None, network.cost.delay_limit_ms, others
