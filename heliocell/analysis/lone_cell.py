"""A scenario whose least power can be found exactly: one station, and one user on a sure link."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import gammainc
from scipy.stats import binom, poisson

from heliocell.model.network import Network
from heliocell.model.site.power_states import PowerStates
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.physics import Traffic
from heliocell.support.arrays import Floats, Ints

_MOST_FAILURES = 1e-4  # as a share of the slots sent
_NEGLIGIBLE_CHANCE = 1e-13


class LoneCell(NamedTuple):
    power: PowerStates
    power_share: float  # of full power, at the lowest level
    packets_per_slot: int
    traffic: Traffic

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        """Raises `InputError` with the key that makes the scenario more than this."""
        _check_kind(scenario)
        network = Network.from_scenario(scenario)
        (threshold,), (packets,) = network.mcs_table_of(0)
        if packets != int(packets):
            problem = f"the exact least power takes whole packets in a slot, not {packets:g}."
            raise scenario.error("radio.rates", f"{problem} Use {max(round(packets), 1)}.")
        _check_link(scenario, threshold, network.path_gains(network.users_of(0)).item())
        traffic = scenario.traffic_of(scenario.users[0])
        if traffic.rate >= packets:
            problem = f"brings {traffic.rate:g} packets a slot, and the link carries {packets:g}."
            raise scenario.error("traffic", f"{problem} Lower its rate or its mbps.")
        return cls(network.power_states[0], 1 / scenario.radio.power_levels, int(packets), traffic)

    @property
    def batch(self) -> int:
        """The packets that arrive as one."""
        return self.traffic.file_packets if self.traffic.process == "files" else 1

    @property
    def longest_gap(self) -> float:
        """The slots between two signals."""
        signals = self.power.signals
        return max(map(signals.slots_until, range(len(signals.slots))))

    @property
    def sleep_depths(self) -> list[int]:
        """Those that fit between two signals."""
        return self.power.depths_that_wake_within(self.longest_gap)[1:]

    def arrivals(self, slots: int) -> tuple[Ints, Floats]:
        """The numbers of packets that may arrive in so many slots, and the chance of each."""
        rate = self.traffic.rate
        is_bernoulli = self.traffic.process == "bernoulli"
        law = binom(slots, rate) if is_bernoulli else poisson(slots * rate / self.batch)
        fewest, most = law.interval(1 - _NEGLIGIBLE_CHANCE) if rate else (0, 0)
        batches = np.arange(int(fewest), int(most) + 1)
        chances = law.pmf(batches)
        return self.batch * batches, chances / chances.sum()


def _check_kind(scenario: Scenario) -> None:
    radio, user = scenario.radio, scenario.users[0]
    process_key = f"user {user.name}: process" if user.process else "traffic.process"
    is_memoryless = scenario.traffic_of(user).process in ("poisson", "bernoulli", "files")
    stations, users = len(scenario.stations), len(scenario.users)
    needs = {
        "site": (scenario.site, "counts watts. Add this section"),
        "layout" if scenario.layout else "station": (
            users == 1,
            f"takes one station with one user, not {stations} with {users}. List one [[station]]",
        ),
        "radio.rates": (
            radio.rates != "lte" and len(radio.rates or []) <= 1,
            "takes one rate. Write [{ sinr_db = -20, packets = 2 }]",
        ),
        "traffic.daily": (
            len(set(scenario.traffic.daily or [])) <= 1,
            'takes a steady load. Use "flat"',
        ),
        process_key: (is_memoryless, 'takes "poisson", "bernoulli" or "files". Use one of those'),
        "radio.stack": (radio.stack == "emulator", 'takes the emulator\'s link. Use "emulator"'),
        "radio.shadowing_db": (not radio.shadowing_db, "takes a link that never fails. Use 0"),
        "channel": (
            not (scenario.channel.file or scenario.channel.address),
            "takes Rayleigh fading. Remove this section",
        ),
    }
    for key, (is_met, need) in needs.items():
        if not is_met:
            raise scenario.error(key, f"the exact least power {need}.")


def _check_link(scenario: Scenario, threshold: float, mean_snr: float) -> None:
    """A matched beam's gain is Gamma(antennas). One from poor CSI may be no better than one's."""
    radio = scenario.radio
    antennas = 1 if radio.has_imperfect_csi else radio.antennas
    lower_sinr = "Lower its sinr_db" if radio.rates else "Lower it"
    rate_key = "radio.rates" if radio.rates else "radio.sinr_threshold"
    for key, snr, where, remedy in (
        (rate_key, mean_snr, "full power", f"{lower_sinr}, or move the user nearer"),
        ("radio.power_levels", mean_snr / radio.power_levels, "the lowest level", "Use 1"),
    ):
        if (failures := gammainc(antennas, threshold / snr)) > _MOST_FAILURES:
            raise scenario.error(
                key,
                f"{failures:.2%} of the slots fail at {where}, and the exact least power takes a "
                f"link that loses at most {_MOST_FAILURES:.2%}. {remedy}.",
            )
