"""Algorithm 1's per-user Q-factors and potentials, without tables over all 2^B patterns."""

import math
from functools import cached_property

import numpy as np

from heliocell.control.interfaces import Agent, Cells, Observation, Report
from heliocell.control.station.value.battery_levels import BatteryLevels, level_units
from heliocell.control.tables import UserTables
from heliocell.model.network import Derived
from heliocell.model.queue_cost import queue_cost
from heliocell.support.arrays import Bools, Floats, Ints

# Arrival rates are averaged over this many times the tables' own memory.
_RATE_MEMORY = 50
_SNAPSHOT_SLOTS = 256
# Unless `control.step_floor` is set, the step stops falling after this many slots, so that a run
# without end can still follow a change. With the default step, it is then 0.001.
_STEP_FALLS_FOR_SLOTS = 250_000


class FlowLearner(Agent):
    """Evaluates the random base policy for each user, from the arrivals that it observes.

    The base policy turns a station on with probability π and picks its user uniformly, so

        Q_k(E, Q, p) = off(E, Q)                              if p_b = 0
                       on(E, Q) - μ_k(p) · slope(E, Q) / K_b  if p_b = 1

    and the paper's update keeps that form. `potential` is the post-decision table Û_k.
    Every table is [K, battery level, queue length].
    """

    may_be_asked_what_if = True

    def __init__(self, cells: Cells) -> None:
        super().__init__(cells)
        network, station_of, users = cells.network, cells.station_of, cells.user_count
        self.levels = BatteryLevels(network.battery[cells.stations][station_of])
        shape = (users, self.levels.count, network.buffer + 1)
        self._tables = np.zeros((4, *shape))
        self.off, self.on, self.slope, self.potential = self._tables
        self.updates = np.zeros(users)
        self.arrival_rate = np.full(users, 0.5)
        self.harvest_rate = np.full(users, 0.5)

        has_own_floor = network.control.step_floor is not None
        self._oldest_age = math.inf if has_own_floor else _STEP_FALLS_FOR_SLOTS
        self._share = 1 / np.bincount(station_of)[station_of]
        self._on_probability = network.control.on_probability
        self._service = Derived(network, self._mean_service)
        self._grid_cost = Derived(network, self._grid_share_cost)
        self._earlier = self.potential.copy(), self.potential.copy()  # the last two snapshots
        self._credit = np.zeros(users)  # fractions of a unit, while the harvest is unknown
        self._drop_price = network.drop_price[cells.users, None]
        self._holding = self._holding_cost()
        self._users = np.arange(users)
        self._first_row = self._users[:, None] * self.levels.count
        self._lengths = np.arange(network.buffer + 1)
        self._shorter = np.maximum(self._lengths - 1, 0)

    def state(self) -> dict[str, Floats]:
        names = ("off", "on", "slope", "potential", "updates", "arrival_rate", "harvest_rate")
        return {name: getattr(self, name) for name in names}

    def state_of(self, station: int) -> dict[str, Floats]:
        """One station's tables, less the levels that pad them to the largest battery's size."""
        levels = len(level_units(int(self.cells.network.battery[self.cells.stations][station])))
        return {
            name: t[:, :levels] if t.ndim > 1 else t
            for name, t in super().state_of(station).items()
        }

    def report(self, battery: Ints, queues: Ints) -> Report:
        level = self.levels.level(battery[self.cells.station_of])
        bids = self._bids[:, self._users, level, queues]
        return Report(self.cells.per_station(bids[0]), bids[1], bids[2])

    def tables(self, user: int, queues: Ints, success: float | None) -> UserTables:
        """One user's tables. Convergence is how far the potential moved in 256 to 512 slots."""
        units = np.unique(self.levels.units[user])
        off, on, slope, potential = self._tables[:, user, : len(units)]
        moved = np.abs(potential - self._earlier[0][user, : len(units)]).max()
        return UserTables(
            q_factor=off.copy() if success is None else on - success * self._share[user] * slope,
            potential=potential.copy(),
            battery_units=units,
            step_size=float(self.step_size()[user]),
            arrival_rate=float(self.arrival_rate[user]),
            harvest_rate=float(self.harvest_rate[user]),
            convergence=float(moved / np.ptp(potential)) if potential.any() else 1.0,
        )

    def step_size(self) -> Floats:
        network = self.cells.network
        falling = network.control.step / (1 + self._age() / network.control.step_halving_slots)
        return np.maximum(falling, network.step_floor)

    def restart_step(self, station: int) -> None:
        self.updates[self.cells.station_of == station] = 0

    def learn(self, seen: Observation) -> None:
        harvest = seen.harvest[self.cells.station_of]
        known = harvest >= 0
        step = self.step_size()
        self._count(seen.arrivals, harvest, known)
        if not known.all():  # The learned rate stands in, so nothing is learned about the harvest.
            self._credit, usual = np.modf(self._credit + self.harvest_rate * ~known)
            harvest = np.where(known, harvest, usual.astype(np.int64))
        targets = self._targets(seen.arrivals, harvest)
        targets -= self._tables
        targets *= step[:, None, None]
        self._tables += targets
        self._bids = self._tabulate_bids()

    def _age(self) -> Floats:
        """The slots of learning that count toward the step's fall."""
        return np.minimum(self.updates, self._oldest_age)

    @cached_property
    def _bids(self) -> Floats:
        """[3, K, level, queue]: the on-price's term, the DTX weight and the scheduling weight.

        It is left until first used, so that a checkpoint has had its chance to load.
        """
        return self._tabulate_bids()

    def _tabulate_bids(self) -> Floats:
        """Each user's part of a report in every state, so that the fast path only looks one up."""
        bids = np.empty((3, *self.off.shape))
        np.subtract(self.on, self.off, out=bids[0])
        np.multiply(self.slope, self._share[:, None, None], out=bids[1])
        bids[2] = self._drop_in_queue(self.levels.after_use(self.potential))
        return bids

    def _targets(self, arrivals: Ints, harvest: Ints) -> Floats:
        """What off, on, slope and potential move toward, given this slot's arrivals."""
        on_probability, after_use = self._on_probability, self.levels.after_use
        service, grid_cost = self._service(), self._grid_cost()
        spent = after_use(self.potential)
        on_less_off, _, drop_in_spent = self._bids
        before = np.empty((2, *self.off.shape))
        before[0] = self.off + on_probability * on_less_off - service * self.slope
        before[1] = (
            (self._holding + self.potential)
            + on_probability * (grid_cost + spent - self.potential)
            - service * drop_in_spent
        )
        idle, potential = self._after_arrivals(before, arrivals, harvest)
        active = after_use(idle)

        targets = np.empty_like(self._tables)
        targets[0] = self._holding + idle
        targets[1] = self._holding + grid_cost + active
        targets[:2] -= targets[1, :, :1, :1].copy()  # Relative to being on in the empty state.
        targets[2] = self._drop_in_queue(active)
        targets[3] = potential - potential[:, :1, :1]
        return targets

    def _drop_in_queue(self, table: Floats) -> Floats:
        """X(Q) - X(Q⁻): what one packet fewer would save."""
        return table - table.take(self._shorter, axis=-1)

    def _after_arrivals(self, tables: Floats, arrivals: Ints, harvest: Ints) -> Floats:
        """X(min(E + A^E, N_E), min(Q + A^Q, N_Q)) plus the price of what overflows."""
        offered = self._lengths + arrivals[:, None]
        length = np.minimum(offered, self.cells.network.buffer)
        level, rise = self.levels.after_harvest(harvest)
        row = (self._first_row + level) * len(self._lengths)
        index = row[:, :, None] + length[:, None, :]
        flat = tables.reshape(len(tables), -1)
        after: Floats = flat.take(index, axis=1)
        if rise is not None:
            above = flat.take(index + len(self._lengths) * (rise > 0)[:, :, None], axis=1)
            after += rise[:, :, None] * (above - after)
        after += (self._drop_price * (offered - length))[:, None, :]
        return after

    def _count(self, arrivals: Ints, harvest: Ints, known: Bools) -> None:
        network = self.cells.network
        gain = np.maximum(1 / (self._age() + 2), network.step_floor / _RATE_MEMORY)
        self.arrival_rate += gain * (arrivals - self.arrival_rate)
        self.harvest_rate += known * gain * (harvest - self.harvest_rate)
        self.updates += 1
        if self.updates[0] % _SNAPSHOT_SLOTS == 0:
            self._earlier = self._earlier[1], self.potential.copy()
        if network.cost.objective == "delay":
            self._holding = self._holding_cost()

    def _holding_cost(self) -> Floats:
        network = self.cells.network
        weight = network.queue_weight[self.cells.users]
        cost = queue_cost(network.cost, network.buffer, weight, self.arrival_rate)
        return np.repeat(cost[:, None, :], self.levels.count, axis=1)

    def _mean_service(self) -> Floats:
        """μ̄: the base policy's mean of p_b · μ_k(p) / K_b."""
        service = self._on_probability * self.cells.usual_success() * self._share
        return np.broadcast_to(service[:, None, None], self.off.shape).copy()

    def _grid_share_cost(self) -> Floats:
        cost = np.zeros(self.off.shape)
        cost[:, 0] = (self.cells.grid_price[self.cells.station_of] * self._share)[:, None]
        return cost
