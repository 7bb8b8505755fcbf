"""Follows each file through its user's queue, for 3GPP's user-perceived throughput."""

import math
from collections import Counter, deque
from dataclasses import dataclass, field

from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Ints

_BIN_RATIO = 1.01


class FileRates:
    """The throughputs of the files that have ended. Their quantiles are good to half a per cent."""

    def __init__(self) -> None:
        self.files, self.sum_mbps = 0, 0.0
        self._by_mbps: Counter[float] = Counter()

    def add(self, mbps: float) -> None:
        self.files += 1
        self.sum_mbps += mbps
        self._by_mbps[mbps and _BIN_RATIO ** round(math.log(mbps, _BIN_RATIO))] += 1

    @property
    def lost(self) -> int:
        return self._by_mbps[0]

    def quantile_mbps(self, share: float) -> float | None:
        left = share * self.files
        for mbps in sorted(self._by_mbps):
            left -= self._by_mbps[mbps]
            if left <= 0:
                return mbps
        return None


@dataclass
class _File:
    arrived_in: int
    packets_left: int
    is_whole: bool


@dataclass
class _Downloads:
    """One user's."""

    file_packets: int
    file_kbit: float
    queued: deque[_File] = field(default_factory=deque)


class FileTransfers:
    """Packets leave a queue in order. A file ends with its last one, or at 0 with its first loss.

    It passes over the users whose traffic is not files, and is false if there are only those.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.whole_run, self.since_warm_up = FileRates(), FileRates()
        self._slot_ms = scenario.radio.slot_ms
        self._users: dict[int, _Downloads] = {}
        for k, user in enumerate(scenario.users):
            traffic = scenario.traffic_of(user)
            if traffic.process == "files" and not user.real_packets_key:
                self._users[k] = _Downloads(traffic.file_packets, 8 * traffic.file_kb)

    def __bool__(self) -> bool:
        return bool(self._users)

    def arrive(self, slot: int, arrivals: Ints, admitted: Ints) -> None:
        """Both are packets [K]. A full queue turns away the last that come."""
        for k in self._among(arrivals):
            user, room = self._users[k], admitted.item(k)
            for _ in range(arrivals.item(k) // user.file_packets):
                packets = min(user.file_packets, room)
                room -= packets
                if packets:
                    user.queued.append(_File(slot, packets, packets == user.file_packets))
                if packets < user.file_packets:
                    self._end(0.0)

    def leave(self, slot: int, k: int, packets: int, are_lost: bool = False) -> None:
        """User k's oldest packets were delivered, or lost."""
        user = self._users.get(k)
        while user and packets:
            file = user.queued[0]
            gone = min(packets, file.packets_left)
            file.packets_left -= gone
            packets -= gone
            if are_lost and file.is_whole:
                file.is_whole = False
                self._end(0.0)
            if not file.packets_left:
                user.queued.popleft()
                if file.is_whole:
                    self._end(user.file_kbit / ((slot - file.arrived_in) * self._slot_ms))

    def leave_each(self, slot: int, packets: Ints, are_lost: bool = False) -> None:
        """`leave`, for packets [K]."""
        for k in self._among(packets):
            self.leave(slot, k, packets.item(k), are_lost)

    def _among(self, packets: Ints) -> list[int]:
        return [k for k in packets.nonzero()[0].tolist() if k in self._users]

    def _end(self, mbps: float) -> None:
        self.whole_run.add(mbps)
        self.since_warm_up.add(mbps)
