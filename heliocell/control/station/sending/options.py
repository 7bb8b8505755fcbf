"""A station's options in one slot, valued from its own channels and the slow prices.

An option is a user and a beam. Its value is

    weight · P(the interference leaves room for the packet) - harm to others
"""

from collections.abc import Iterable, Sequence
from math import expm1, inf, sqrt
from typing import NamedTuple

import numpy as np

from heliocell.control.messages import Prices, Transmission
from heliocell.control.prices import chance_within
from heliocell.control.station.sending.beams import (
    GentleBeams,
    amplitude,
    amplitudes,
    matched_beam,
    norm,
)
from heliocell.model.network import Network
from heliocell.support.samples import Packed, Vector, pack_vector, unpack_vector

# The beams that are tried lie on the arc from the matched filter (0) to the gentle beam (1).
STEPS_ALONG_ARC = (0.25, 0.5, 0.75, 1.0)


class Victim(NamedTuple):
    """A user of another station in the cluster, which has something to lose."""

    row: int  # in the station's CSI
    stake: float
    fragility: float

    def harm(self, power: float) -> float:
        return -self.stake * expm1(-self.fragility * power)


class PhasePrices(NamedTuple):
    """`Prices` for one phase."""

    interference: Sequence[Sequence[float]]  # [own users][quantiles]
    victims: Sequence[Victim]
    outside_harm: float


class Appraisal(NamedTuple):
    """What a transmission is expected to do."""

    room: float  # the interference that the packet can bear, in units of the noise
    success: float
    harm: float
    powers: Sequence[float]  # received by each user of the cluster


class StationOptions:
    def __init__(self, network: Network, station: int) -> None:
        cluster_users = network.cluster_users(int(network.cluster_of[station]))
        is_own = network.station_of[cluster_users] == station
        self._network, self._antennas = network, network.radio.antennas
        self._own_rows: list[int] = np.flatnonzero(is_own).tolist()
        self._other_rows: list[int] = np.flatnonzero(~is_own).tolist()
        self._users = network.users_of(station)
        self.thresholds: list[float] = network.threshold[self._users].tolist()
        self._unpacked: tuple[Packed, list[Vector]] = b"", []  # A slot asks for these many times.

    def by_phase(self, prices: Prices) -> list[PhasePrices]:
        arrays = prices.interference, prices.stake, prices.fragility, prices.outside_harm
        return [
            PhasePrices(
                interference,
                [Victim(row, stake[row], fragility[row]) for row in self._other_rows if stake[row]],
                outside_harm,
            )
            for interference, stake, fragility, outside_harm in zip(
                *(array.tolist() for array in arrays)
            )
        ]

    def best(
        self,
        weights: Iterable[tuple[int, float]],
        csi: Packed,
        prices: PhasePrices,
        min_value: float = -inf,
        thresholds: Sequence[float] | None = None,
    ) -> Transmission | None:
        """The option of highest value for these users and weights, if that is above `min_value`.

        This is the station loop's fast path, so it drops whatever can no longer win.
        """
        min_value += prices.outside_harm  # which is the same for every option
        candidates = [(weight, user) for user, weight in weights if weight > min_value]
        if not candidates:
            return None
        channels = self._channels(csi)
        may_steer = self._antennas > 1 and self._network.beams != "mrt"
        search = _BeamSearch(channels, prices.victims, min_value, may_steer)
        ranked = [
            (weight, norm(channels[self._own_rows[user]]), user) for weight, user in candidates
        ]
        best_user, thresholds = None, thresholds or self.thresholds
        for weight, strength, user in sorted(ranked, reverse=True):  # So the stronger wins a tie.
            channel, quantiles = channels[self._own_rows[user]], prices.interference[user]
            if search.improve(channel, strength, weight, thresholds[user], quantiles):
                best_user = user
        return None if best_user is None else Transmission(best_user, pack_vector(search.beam))

    def matched(self, user: int, csi: Packed) -> Transmission | None:
        """What a radio sends to this user on a standing order."""
        beam = matched_beam(self._channels(csi)[self._own_rows[user]])
        return Transmission(user, pack_vector(beam)) if beam else None

    def appraise(self, sent: Transmission, csi: Packed, prices: PhasePrices) -> Appraisal:
        user, beam = sent.user, unpack_vector(sent.beam)
        powers = [abs(each) ** 2 for each in amplitudes(self._channels(csi), beam)]
        threshold = self.thresholds[user]
        if sent.mcs:
            table = self._network.mcs_table_of(self._users.start + user)
            threshold = table.thresholds[sent.mcs - 1]
        room, harm = powers[self._own_rows[user]] / threshold - 1, prices.outside_harm
        for victim in prices.victims:
            harm += victim.harm(powers[victim.row])
        return Appraisal(room, chance_within(prices.interference[user], room), harm, powers)

    def matched_signal(self, user: int, csi: Packed) -> float:
        """The power that a user would receive from its matched filter."""
        return norm(self._channels(csi)[self._own_rows[user]]) ** 2

    def signal(self, sent: Transmission, csi: Packed) -> float:
        """The power that its user receives."""
        channel = self._channels(csi)[self._own_rows[sent.user]]
        return abs(amplitude(channel, unpack_vector(sent.beam))) ** 2

    def _channels(self, csi: Packed) -> list[Vector]:
        if csi is not self._unpacked[0]:
            samples, size = unpack_vector(csi), self._antennas
            self._unpacked = csi, [samples[at : at + size] for at in range(0, len(samples), size)]
        return self._unpacked[1]


class _BeamSearch:
    """The best beam found so far in one slot, and its value before any harm to other clusters."""

    def __init__(
        self, channels: list[Vector], victims: Sequence[Victim], min_value: float, may_steer: bool
    ) -> None:
        """Unless it `may_steer`, it tries only matched filters."""
        self.beam: Vector = ()
        self._value, self._victims, self._may_steer = min_value, victims, may_steer
        self._victim_channels = [channels[victim.row] for victim in victims]
        self._gentle_beams: GentleBeams | None = None

    def improve(
        self,
        channel: Vector,
        strength: float,
        weight: float,
        threshold: float,
        interference: Sequence[float],
    ) -> bool:
        """Try one user's beams. Returns whether one of them is the best so far."""
        margin, to_beat = strength**2 / threshold, self._value
        worth = weight * chance_within(interference, margin - 1)
        if worth <= to_beat or (matched := matched_beam(channel)) is None:
            return False
        matched_leaks = amplitudes(self._victim_channels, matched)
        value = worth - _harm(self._victims, (1, 0), matched_leaks, matched_leaks)
        if value > self._value:
            self.beam, self._value = matched, value
        if value == worth or not self._may_steer:  # A harmless matched filter cannot be bettered.
            return self._value > to_beat

        gentle = self._gentle_beam(matched)
        gentle_leaks = amplitudes(self._victim_channels, gentle)
        overlap = abs(amplitude(channel, gentle)) / strength
        for step in STEPS_ALONG_ARC:
            length = sqrt(1 - 2 * step * (1 - step) * (1 - overlap))
            mix = (1 - step) / length, step / length
            signal_share = ((1 - step + step * overlap) / length) ** 2
            worth = weight * chance_within(interference, margin * signal_share - 1)
            if worth <= self._value:
                break
            value = worth - _harm(self._victims, mix, matched_leaks, gentle_leaks)
            if value > self._value:
                self.beam, self._value = _mixed(mix, matched, gentle), value
        return self._value > to_beat

    def _gentle_beam(self, matched: Vector) -> Vector:
        if self._gentle_beams is None:
            prices = [victim.stake * victim.fragility for victim in self._victims]
            self._gentle_beams = GentleBeams(self._victim_channels, prices)
        return self._gentle_beams.toward(matched)


def _harm(
    victims: Sequence[Victim], mix: tuple[float, float], first: Vector, second: Vector
) -> float:
    """Of a mix of two beams, from what each leaks. It is `Victim.harm`, without a call for each."""
    harm, (of_first, of_second) = 0.0, mix
    for (_, stake, fragility), a, b in zip(victims, first, second):
        harm -= stake * expm1(-fragility * abs(of_first * a + of_second * b) ** 2)
    return harm


def _mixed(mix: tuple[float, float], first: Vector, second: Vector) -> Vector:
    of_first, of_second = mix
    return [of_first * a + of_second * b for a, b in zip(first, second)]
