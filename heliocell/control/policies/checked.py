"""A user's own policy, wrapped so that its mistakes stop the run with a message that names them.

The parts that such a policy inherits from heliocell are used as they are.
"""

from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from heliocell.control.interfaces import (
    Agent,
    Cells,
    Observation,
    Pattern,
    PatternChooser,
    Report,
    Schedule,
    Scheduler,
)
from heliocell.control.offers import Offer, Situation
from heliocell.control.policies.base import Policy
from heliocell.control.policies.user_code import UserMethod, is_ours
from heliocell.control.tables import UserTables
from heliocell.model.commands import MOST_BEAM_POWER, NOBODY, STAY_ACTIVE
from heliocell.model.network import Network
from heliocell.scenario.settings.radio import Beams
from heliocell.support.arrays import Bools, Floats, Ints, Samples
from heliocell.support.errors import PolicyError

# An infinite on-price means "never". The search and the wire need a number that no weight beats.
_NEVER = 1e30


class CheckedPolicy(Policy):
    def __init__(self, policy: Policy, name: str) -> None:
        if policy.beams not in get_args(Beams):
            choices = ", ".join(get_args(Beams))
            raise PolicyError(f"policy {name}: its beams are {policy.beams!r}. Use {choices}.")
        self._policy, self._name = policy, name
        self.beams = policy.beams
        self.values_best_user, self.has_random_dtx = policy.values_best_user, policy.has_random_dtx
        self.chooses_power_level = policy.chooses_power_level
        makers = policy.bsc, policy.cm
        self.has_own_upper_tiers = not all(map(is_ours, makers))

    def agent(self, cells: Cells) -> Agent:
        part = self._make_part("agent", "report", cells)
        return part if is_ours(type(part)) else _CheckedAgent(part, self._name, cells)

    def bsc(self, network: Network) -> PatternChooser:
        part = self._make_part("bsc", "choose", network)
        return part if is_ours(type(part)) else _CheckedChooser(part, self._name, network)

    def cm(self, network: Network, clusters: Sequence[int]) -> Scheduler:
        part = self._make_part("cm", "schedule", network, clusters)
        return (
            part if is_ours(type(part)) else _CheckedScheduler(part, self._name, network, clusters)
        )

    def _make_part(self, maker: str, needed_method: str, *arguments: object) -> Any:
        make = UserMethod(self._policy, maker, self._name)
        part = make(*arguments)
        if not callable(getattr(part, needed_method, None)):
            raise make.error(f"returned {type(part).__name__}, which has no {needed_method} method")
        return part


class _CheckedAgent(Agent):
    def __init__(self, part: Agent, name: str, cells: Cells) -> None:
        super().__init__(cells)
        self._part, self._name = part, name
        self._report = UserMethod(part, "report", name)

    def __getattr__(self, attribute: str) -> Any:
        """`Simulation.agent` shows the user's own attributes."""
        return getattr(vars(self).get("_part"), attribute)

    def report(self, battery: Ints, queues: Ints) -> Report:
        method = self._report
        on_price, dtx_weight, schedule_weight = method.fields(method(battery, queues), Report)
        if np.isscalar(on_price):
            on_price = np.full(len(battery), on_price)
        return Report(
            method.array(on_price, "on_price", {"stations": len(battery)}, infinity=_NEVER),
            method.array(dtx_weight, "dtx_weight", {"users": len(queues)}),
            method.array(schedule_weight, "schedule_weight", {"users": len(queues)}),
        )

    def offer(self, station: int, now: Situation) -> Offer | None:
        network = self.cells.network
        if not network.is_beyond_the_paper:  # There a policy is promised that `report` decides.
            return None
        if (returned := self._optional("offer", station, now)) is None:
            return None
        method, users = UserMethod(self._part, "offer", self._name), {"users": len(now.queues)}
        worths, clearing, load_price, rest, in_turn, on_price = method.fields(returned, Offer)
        deepest = network.power_states[self.cells.stations.start + station].deepest
        if not (isinstance(rest, int | np.integer) and STAY_ACTIVE <= rest <= deepest):
            remedy = f"Use a whole number up to {deepest}, the depths in site.power.sleep"
            raise method.error(f"returned the rest {rest!r}. {remedy}")
        return Offer(
            method.array(worths, "packet_worths", users).clip(min=0).tolist(),
            method.array(clearing, "clearing_worths", users).clip(min=0).tolist(),
            method.array([load_price], "load_price", {"stations": 1}).item(),
            int(rest),
            bool(in_turn),
            method.array([on_price], "on_price", {"stations": 1}, infinity=_NEVER).item(),
        )

    def learn(self, seen: Observation) -> None:
        self._optional("learn", seen)

    def restart_step(self, station: int) -> None:
        self._optional("restart_step", station)

    def follow_energy_price(self, station: int, share: float) -> None:
        if self.cells.network.counts_watts:  # In units, it is told its battery instead.
            self._optional("follow_energy_price", station, share)

    def tables(self, user: int, queues: Ints, success: float | None) -> UserTables | None:
        tables: UserTables | None = self._optional("tables", user, queues, success)
        return tables

    def state(self) -> dict[str, Floats]:
        return self._tables("state")

    def state_of(self, station: int) -> dict[str, Floats]:
        return self._tables("state_of", station) if self.state() else {}

    def _tables(self, method: str, *arguments: object) -> dict[str, Floats]:
        tables = self._optional(method, *arguments) or {}
        if not isinstance(tables, dict) or not all(map(_is_table, tables.values())):
            problem = "must return a dict of NumPy arrays, each with an axis over stations or users"
            raise UserMethod(self._part, method, self._name).error(problem)
        return tables

    def _optional(self, method: str, *arguments: object) -> Any:
        if not hasattr(self._part, method):
            return None
        return UserMethod(self._part, method, self._name)(*arguments)


def _is_table(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.ndim > 0


class _CheckedChooser:
    def __init__(self, part: PatternChooser, name: str, network: Network) -> None:
        self._choose, self._network = UserMethod(part, "choose", name), network

    def choose(self, slot: int, report: Report) -> Pattern:
        method, network = self._choose, self._network
        stations, allowed = {"stations": network.station_count}, network.allowed_patterns
        on, toll, idle = method.fields(method(slot, report), Pattern)
        on = method.flags(on, "on", stations)
        if toll is None:
            toll = np.zeros(network.user_count)
        if allowed is not None and not (allowed >= on).all(axis=1).any():
            names = ", ".join(np.array(network.station_names)[on])
            raise method.error(f"turned on {names}, which control.patterns does not allow")
        return Pattern(
            on,
            method.array(toll, "toll", {"users": network.user_count}),
            None if idle is None else method.flags(idle, "idle", stations),
        )


class _CheckedScheduler:
    """What the part returns for other clusters' stations is ignored."""

    def __init__(
        self, part: Scheduler, name: str, network: Network, clusters: Sequence[int]
    ) -> None:
        self._schedule, self._network = UserMethod(part, "schedule", name), network
        self._is_own = np.isin(network.cluster_of, clusters)

    def schedule(self, slot: int, on: Bools, weight: Floats, csi: Samples) -> Schedule:
        method, network = self._schedule, self._network
        stations = {"stations": network.station_count}
        user, beam = method.fields(method(slot, on, weight, csi), Schedule)
        user = method.array(user, "user", stations)
        serves = self._is_own & (user >= 0)
        is_its_user = (network.first_user[:-1] <= user) & (user < network.first_user[1:])
        self._refuse(serves & ~(is_its_user & (user % 1 == 0)), "a user that is not its own")
        if network.allowed_patterns is not None:
            self._refuse(serves & ~on, "a user, though it is off under control.patterns")
        shape = stations | {"antennas": network.radio.antennas}
        beam = method.array(beam, "beam", shape, np.complex64, rows=serves)
        power = (np.abs(beam) ** 2).sum(axis=1)
        self._refuse(power > MOST_BEAM_POWER, "a beam above unit power")
        return Schedule(np.where(serves, user, NOBODY).astype(np.int64), beam)

    def _refuse(self, stations: Bools, what: str) -> None:
        if stations.any():
            name = self._network.station_names[int(stations.argmax())]
            raise self._schedule.error(f"gave station {name} {what}")
