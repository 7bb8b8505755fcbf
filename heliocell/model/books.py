"""Running totals of everything that happens in a run."""

import hashlib
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from heliocell.model.delays import LONGEST_DELAY_SLOTS, UserDelays
from heliocell.model.energy import StationCounts
from heliocell.model.file_transfers import FileRates, FileTransfers
from heliocell.model.network import Network
from heliocell.model.periods import Periods
from heliocell.model.queues import UserCounts
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Ints


@dataclass(frozen=True)
class Tally:
    """Counts over a stretch of slots."""

    slots: int
    users: UserCounts
    stations: StationCounts
    paid: float  # for grid power and lost packets, at the prices of their time
    by_delay: Ints  # the packets delivered after 0, 1, … slots

    def __sub__(self, earlier: Self) -> "Tally":
        return Tally(
            self.slots - earlier.slots,
            UserCounts(*np.subtract(self.users, earlier.users)),
            StationCounts(*np.subtract(self.stations, earlier.stations)),
            self.paid - earlier.paid,
            self.by_delay - earlier.by_delay,
        )


class Books:
    def __init__(self, network: Network, scenario: Scenario) -> None:
        self.users = UserCounts(*np.zeros((len(UserCounts._fields), network.user_count), np.int64))
        self.stations = StationCounts(
            *np.zeros((len(StationCounts._fields), network.station_count), np.int64)
        )
        self.by_delay = np.zeros(LONGEST_DELAY_SLOTS + 1, np.int64)
        # These two are too large to copy into each `Tally`, so they begin anew after the warm-up.
        self.user_delays, self.files = UserDelays.empty(network.user_count), FileTransfers(scenario)
        self._warmup_slots = scenario.run.warmup_slots
        self.slots = 0
        self._network = network
        self._prices = network.grid_price.copy(), network.drop_price.copy()
        self._correction = 0.0
        self._digest = hashlib.blake2b(digest_size=8)
        self._periods = Periods(scenario.run, self.totals)

    @property
    def digest(self) -> str:
        """A hash of every slot's pattern, power sources and scheduled users."""
        return self._digest.hexdigest()

    def close_slot(self, source: Ints, user: Ints) -> None:
        self._digest.update(source.tobytes() + user.tobytes())
        self.slots += 1
        self._periods.advance(self.slots)
        if self.slots == self._warmup_slots:
            self.user_delays.counts[:], self.files.since_warm_up = 0, FileRates()

    def deliver(self, user: int, delay_slots: int, packets: int = 1) -> None:
        """Book packets that were not in the emulator's own queues."""
        self.users.delivered[user] += packets
        self.users.delay_slots[user] += delay_slots * packets
        delay_slots = min(delay_slots, LONGEST_DELAY_SLOTS)
        self.by_delay[delay_slots] += packets
        self.user_delays.counts[user, self.user_delays.bin_of[delay_slots]] += packets

    def note_choices(self, *choices: Ints) -> None:
        """What else was chosen in this slot, for the digest."""
        for each in choices:
            self._digest.update(each.tobytes())

    def reprice(self) -> None:
        """From now on, charge the network's present prices."""
        paid = self.paid()
        self._prices = self._network.grid_price.copy(), self._network.drop_price.copy()
        self._correction += paid - self.paid()

    def totals(self) -> Tally:
        users, stations = UserCounts(*np.array(self.users)), StationCounts(*np.array(self.stations))
        return Tally(self.slots, users, stations, self.paid(), self.by_delay.copy())

    def paid(self) -> float:
        """So far, for grid power and lost packets."""
        grid, drop = self._prices
        return float(grid @ self.stations.grid_units + drop @ self.users.dropped) + self._correction

    def counted(self) -> Tally:
        """Of the slots after the warm-up."""
        return self.totals() - self._periods.end_of_warm_up()

    def periods(self) -> list[Tally]:
        """Of each period of the trend, up to the present."""
        marks = pairwise([*self._periods.starts(), self.totals()])
        return [end - start for start, end in marks if end.slots > start.slots]
