"""Gathers the agents' bids for each slot, and says which of them count."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from heliocell.control.core import Wait
from heliocell.control.interfaces import Report
from heliocell.control.messages import Bid
from heliocell.control.timing import BID_LIFETIME_SLOTS, BID_PATIENCE
from heliocell.model.network import Network


class Round(NamedTuple):
    """The bidding for one slot."""

    run: str
    slot: int
    deadline_ms: float  # 0 in lockstep
    opened_at: float

    def time_at(self, share_of_slot: float) -> float:
        return self.opened_at + share_of_slot * self.deadline_ms / 1000


class BidRounds:
    """A round opens with the first bid for a later slot, or for another run.

    In lockstep it closes when every station has bid. In real time it waits only for stations that
    have bid lately, and not for long. A link that is merely alive counts for nothing.
    """

    def __init__(self, network: Network, stations: Iterable[int]) -> None:
        self.report = Report.empty(network)  # of the latest bids
        self.latest: dict[int, Bid] = {}
        self.present: set[int] = set()  # the stations that have bid in the current round
        self.current = self._closed = Round("", 0, 0.0, 0.0)
        self._network = network
        self._users = {b: network.users_of(b) for b in stations}
        self._heard_in_slot = dict.fromkeys(self._users, 0)
        self._lost: set[int] = set()  # in lockstep, the stations whose latest bid was

    def add(self, bid: Bid, now: float, is_lost: bool = False) -> None:
        """In lockstep a lost bid helps to close its round, though its station counts as absent."""
        if is_lost and bid.deadline_ms:
            return
        b, users = bid.station, self._users[bid.station]
        (self._lost.add if is_lost else self._lost.discard)(b)
        self.latest[b] = bid
        self.report.on_price[b] = bid.on_price
        self.report.dtx_weight[users] = bid.dtx_weights
        self.report.schedule_weight[users] = bid.schedule_weights
        if bid.gains is not None:
            self._network.set_gains(b, bid.gains)
        if _is_after(bid, self.current) and _is_after(bid, self._closed):
            self._open_round(Round(bid.run, bid.slot, bid.deadline_ms, now))
        elif bid.slot == self.current.slot and bid.run == self.current.run:
            self.present.add(b)
        self._heard_in_slot[b] = self.current.slot

    def has_moved_on(self) -> bool:
        """Whether a round has opened since the last one closed."""
        return self.current.slot != self._closed.slot or self.current.run != self._closed.run

    def close_next(self) -> Iterator[Wait]:
        """Wait for the next round to be over. It stays `current` until another opens."""
        yield Wait(self._may_close)
        if self.current.deadline_ms:
            yield Wait(self._are_all_expected_bids_in, self.current.time_at(BID_PATIENCE))
        self._closed = self.current

    def absent(self) -> list[int]:
        """The stations whose bid for this round has not come."""
        return [b for b in self._users if b not in self.present or b in self._lost]

    def has_recent_bid(self, station: int) -> bool:
        """Whether a station's last bid is of this run, and recent enough to count."""
        bid = None if station in self._lost else self.latest.get(station)
        return bid is not None and bid.run == self.current.run and self._is_expected(station)

    def withdraw(self, stations: Iterable[int]) -> None:
        """Until they bid again, these stations have nothing to send."""
        for b in stations:
            self.report.on_price[b] = 0
            self.report.dtx_weight[self._users[b]] = 0
            self.report.schedule_weight[self._users[b]] = 0

    def _open_round(self, new: Round) -> None:
        if new.run != self.current.run:
            self._heard_in_slot = dict.fromkeys(self._users, new.slot)  # Everyone is expected.
        self.current = new
        self.present = {
            b for b, bid in self.latest.items() if bid.slot == new.slot and bid.run == new.run
        }

    def _may_close(self) -> bool:
        is_complete = len(self.present) == len(self._users)
        return (is_complete or self.current.deadline_ms > 0) and self.has_moved_on()

    def _is_expected(self, station: int) -> bool:
        return self.current.slot - self._heard_in_slot[station] <= BID_LIFETIME_SLOTS

    def _are_all_expected_bids_in(self) -> bool:
        return not any(map(self._is_expected, self.absent()))


def _is_after(bid: Bid, earlier: Round) -> bool:
    """Runs have no order, so any other run counts as a later one."""
    return bid.run != earlier.run or bid.slot > earlier.slot
