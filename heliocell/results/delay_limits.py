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
        delay_ms, is_all_lost = (
            slots * network.radio.slot_ms,
            not delivered and counts.dropped[users].any(),
        )
        if is_all_lost or delay_ms > (1 + _TOLERANCE) * limit_ms:
            missed.append(MissedLimit(station, user, limit_ms, delay_ms, delivered > 0))
    return sorted(missed, key=lambda each: -each.delay_ms / each.limit_ms)


def _limits(network: Network) -> Iterator[tuple[int, int | None, float, list[int]]]:
    """Each limit's station and user, its milliseconds, and the users that it holds for."""
    for b, own in enumerate(network.users_by_station):
        for within, limit_ms in network.delay_limits_ms(b, conserves=False):
            users = [own.start + k for k in within]
            yield b, users[0] if network.delay_limit_ms[users[0]] else None, limit_ms, users
