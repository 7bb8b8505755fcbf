"""Keeps the running means that a station reports as its `Usage`, and its users' tolls."""

from operator import add
from typing import NamedTuple

import numpy as np

from heliocell.control.messages import Usage, Verdict
from heliocell.control.prices import (
    ROUND_SLOTS,
    UNKNOWN_ACTIVITY,
    Phases,
    chance_within,
    price_phases,
)
from heliocell.control.station.sending.options import Appraisal, PhasePrices
from heliocell.model.network import Derived, Network
from heliocell.support.arrays import Floats

# The means are over about this many slots of each phase.
_MEMORY_SLOTS = 50
# A toll is the mean of about this many of its user's latest transmissions.
TOLL_MEMORY = 200
# Fragility is found from what a user would lose to a test dose of interference. The dose is this
# share of the interference that a packet from one antenna can bear, on a channel of mean strength.
_TEST_DOSE = 0.5
_MOST_SHARE_LOST = 0.99
MOST_WEIGHT = 1e30  # Sums of weights must stay finite.


class UsageSums(NamedTuple):
    """One station's. P counts the phases."""

    slots: Floats  # [P]
    slots_on: Floats  # [P]
    worth: Floats  # [P, own users]
    loss: Floats  # [P, own users] of that worth, to the test dose
    leakage: Floats  # [P, users of the cluster]

    def means(self, doses: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """A `Usage`'s activity, stake, fragility and leakage."""
        share_lost = np.minimum(self.loss / np.maximum(self.worth, 1e-30), _MOST_SHARE_LOST)
        return (
            self.slots_on / self.slots,
            self.worth / self.slots[:, None],
            -np.log1p(-share_lost) / doses,
            self.leakage / np.maximum(self.slots_on, 1e-30)[:, None],
        )


class _Sums:
    """Over the slots of one phase."""

    def __init__(self, users: int, cluster_users: int) -> None:
        self.slots, self.slots_on = 1.0, UNKNOWN_ACTIVITY  # a first guess
        self.worth, self.loss = [0.0] * users, [0.0] * users
        self.leakage = [0.0] * cluster_users

    def forget(self, share: float) -> None:
        kept = 1 - share
        self.slots, self.slots_on = kept * self.slots, kept * self.slots_on
        for sums in (self.worth, self.loss, self.leakage):
            sums[:] = [kept * each for each in sums]


class UsageMeter:
    def __init__(self, network: Network, station: int) -> None:
        users = network.users_of(station)
        count = users.stop - users.start
        cluster_users = len(network.cluster_users(int(network.cluster_of[station])))
        self.tolls = [0.0] * count  # the mean harm of serving each user
        self._network, self._station = network, station
        self._phases = price_phases(network)
        self._sums = [_Sums(count, cluster_users) for _ in range(self._phases.number)]
        self._times_served = [0] * count
        self._dose = Derived(network, lambda: interference_doses(network, station).tolist())

    def note_off(self, slot: int) -> None:
        self._sums[self._phases.of(slot)].slots += 1

    def note_on(
        self, slot: int, user: int, weight: float, effect: Appraisal, prices: PhasePrices
    ) -> None:
        sums = self._sums[self._phases.of(slot)]
        sums.slots += 1
        sums.slots_on += 1
        if (weight := min(weight, MOST_WEIGHT)) > 0:
            dosed = chance_within(prices.interference[user], effect.room - self._dose()[user])
            sums.worth[user] += weight * effect.success
            sums.loss[user] += weight * max(effect.success - dosed, 0)
        sums.leakage = list(map(add, sums.leakage, effect.powers))
        self._times_served[user] = min(self._times_served[user] + 1, TOLL_MEMORY)
        self.tolls[user] += (effect.harm - self.tolls[user]) / self._times_served[user]

    def report(self, run: str, slot: int, deadline_ms: float, verdict: Verdict) -> Usage:
        """Call it once in a round."""
        sums = UsageSums(
            *(np.array([getattr(each, name) for each in self._sums]) for name in UsageSums._fields)
        )
        for each in self._sums:
            each.forget(share_to_forget(self._phases))
        return Usage(
            self._station,
            run,
            slot,
            deadline_ms,
            *sums.means(np.array(self._dose())),
            gains=self._network.measured_gains.get(self._station),
            verdict=verdict,
        )


def share_to_forget(phases: Phases) -> float:
    """Of the sums, after each round."""
    return ROUND_SLOTS / (_MEMORY_SLOTS * phases.number)


def interference_doses(network: Network, station: int) -> Floats:
    """The test dose for each of a station's users."""
    own_gain = network.gains_at(station)[:, station]
    return _TEST_DOSE * own_gain / network.threshold[network.users_of(station)]
