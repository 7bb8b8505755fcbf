"""The centralised optimum: the paper's equivalent Bellman equation, solved by value iteration.

It is solved to one part in 10⁶. Where the scheduler has a choice of users, the mean over the fading
is from up to 32,768 Sobol draws, merged into at most 128 groups. With one antenna and no
interference that loses nothing. Otherwise it slightly understates what scheduling gains.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from math import log10, prod

import numpy as np

from heliocell.analysis.channel_choices import CHANNEL_KINDS, Choices, channel_choices
from heliocell.analysis.sources import arrival_step
from heliocell.model.arrivals import harvest_rates, packet_rates
from heliocell.model.network import Network
from heliocell.model.queue_cost import queue_cost
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Bools, Floats, Ints
from heliocell.support.errors import RunError

MAX_STATES = 200_000
# States times the choices that are weighed in each, summed over patterns.
MAX_WORK = 3e8
_LONGEST_AXIS = 2_000
_PRECISION = 1e-6
_SWEEPS = 100_000


@dataclass(frozen=True)
class Optimum:
    """Tables have an axis for each battery, and then one for each queue."""

    cost: float  # per station and slot
    sweeps: int
    patterns: Bools  # [P, B]
    best_pattern: Ints
    potential: Floats  # post-decision


def solve(scenario: Scenario, progress: Callable[[int, int], None] | None = None) -> Optimum:
    """`progress` is told how many of how many steps are done."""
    network = Network.from_scenario(scenario)
    _check_solvable(scenario, network)
    patterns = network.allowed_patterns
    if patterns is None:
        patterns = np.array(list(product([False, True], repeat=network.station_count)))
    tell = progress or (lambda done, total: None)
    choices: list[Choices] = []
    digits = -round(log10(_PRECISION))
    for on in patterns:
        tell(len(choices), len(patterns) + digits)
        choices.append(channel_choices(network, on))
    bellman = _Bellman(scenario, network)
    value = np.zeros(bellman.shape)
    for sweep in range(1, _SWEEPS):
        potential = bellman.after_arrivals(value)
        q_factors = [
            bellman.q_factor(potential, *each) for each in zip(patterns, choices, strict=True)
        ]
        rise = np.min(q_factors, axis=0) - value
        error = float(np.ptp(rise)) / max(float(rise.max()), 1e-3)
        if error <= _PRECISION:
            cost = float(rise.max() + rise.min()) / 2 / network.station_count
            best = np.argmin(np.round(q_factors, 9), axis=0)
            return Optimum(cost, sweep, patterns, best, potential)
        tell(len(patterns) + max(int(-log10(error)), 0), len(patterns) + digits)
        value += 0.95 * (rise - rise.flat[0])  # Damped, in case the chain is periodic.
    raise RunError(f"Value iteration did not settle in {_SWEEPS:,} sweeps.")


def _shape(network: Network) -> tuple[int, ...]:
    return (*(network.battery + 1).tolist(), *[network.buffer + 1] * network.user_count)


def _check_solvable(scenario: Scenario, network: Network) -> None:
    if key := scenario.key_beyond_analysis:
        raise scenario.error(key, "the optimum is for the paper's own model. Remove it.")
    states = prod(_shape(network))
    size = f"{states:,}" if states < 10**15 else f"about 10^{round(log10(states))}"
    remedy = "Use fewer stations or users, or a smaller traffic.buffer or energy.battery."
    if states > MAX_STATES or max(_shape(network)) > _LONGEST_AXIS:
        limit = f"{MAX_STATES:,}, and {_LONGEST_AXIS:,} for one battery"
        raise scenario.error("station", f"has {size} states; the limit is {limit}. {remedy}")
    users = np.diff(network.first_user).tolist()
    kinds = CHANNEL_KINDS if max(users) > 1 else 1
    if states * kinds * prod(2 * count + 1 for count in users) > MAX_WORK:
        raise scenario.error(
            "station", f"has {size} states, with too many choices in each. {remedy}"
        )
    bursty = [n for n in ("traffic", "energy") if getattr(scenario, n).process == "bursts"]
    if key := scenario.drifting_key or next((f"{name}.process" for name in bursty), None):
        raise scenario.error(
            key, 'the optimum needs memoryless arrivals. Use "bernoulli" or "poisson".'
        )
    if scenario.channel.file or scenario.channel.address:
        raise scenario.error("channel", "the optimum is for Rayleigh fading. Remove this section.")
    if scenario.control.dtx_period != 1:
        raise scenario.error("control.dtx_period", "the optimum is for a period of 1. Use 1.")


class _Bellman:
    def __init__(self, scenario: Scenario, network: Network) -> None:
        self.shape = _shape(network)
        self._stations = stations = network.station_count
        rates = packet_rates(scenario)
        batteries = zip(harvest_rates(scenario), network.battery, strict=True)
        queues = [arrival_step(scenario.traffic, rate, network.buffer) for rate in rates]
        self._steps = [arrival_step(scenario.energy, *battery)[0] for battery in batteries]
        self._steps += [step for step, _ in queues]
        holding = queue_cost(scenario.cost, network.buffer, network.queue_weight, rates)
        self._holding = sum(self._along(stations + k, cost) for k, cost in enumerate(holding))
        self._overflow = sum(
            self._along(stations + k, network.drop_price[k] * lost)
            for k, (_, lost) in enumerate(queues)
        )
        self._grid = [
            self._along(b, price * (np.arange(self.shape[b]) == 0))
            for b, price in enumerate(network.grid_price)
        ]

    def after_arrivals(self, value: Floats) -> Floats:
        for step in self._steps:  # Each product moves its axis to the end.
            value = np.tensordot(value, step, axes=(0, 1))
        return value + self._overflow

    def q_factor(self, potential: Floats, on: Bools, choices: Choices) -> Floats:
        """The cost of a pattern, with the best users for each kind of channel."""
        cost = self._holding + sum(self._grid[b] for b in np.flatnonzero(on))
        for b in np.flatnonzero(on):
            potential = _one_less(potential, int(b))
        best = np.full((len(choices.frequency), potential.size), np.inf)
        for users, chances in zip(choices.users, choices.outcome.swapaxes(0, 1), strict=True):
            after = [potential]
            for k in users[::-1]:
                after += [_one_less(table, self._stations + k) for table in after]
            np.minimum(best, chances @ np.reshape(after, (len(after), -1)), out=best)
        q_factor: Floats = cost + (choices.frequency @ best).reshape(self.shape)
        return q_factor

    def _along(self, axis: int, values: Floats) -> Floats:
        return values.reshape(-1, *[1] * (len(self.shape) - axis - 1))


def _one_less(table: Floats, axis: int) -> Floats:
    return table.take((np.arange(table.shape[axis]) - 1).clip(min=0), axis)
