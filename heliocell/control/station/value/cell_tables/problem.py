"""One cell's own decision problem, and relative value iteration on it.

A state is a battery level and a length for each queue. In a slot the station stays off, or pays
its price and serves one queue. Arrays have a leading axis over cells of the same shape.
"""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from heliocell.support.arrays import Floats


class BatteryModel(NamedTuple):
    """How a cell's battery moves between its L levels, and what being on costs at each."""

    after_harvest: Floats  # [cells, L, L] transition probabilities
    after_use: Floats  # [cells, L, L]
    price: Floats  # [cells, L] of being on

    @classmethod
    def flat_price(cls, price: Floats) -> "BatteryModel":
        """No battery: every slot on costs the same."""
        stay = np.ones((len(price), 1, 1))
        return cls(stay, stay, price[:, None])


class QueueModel(NamedTuple):
    """How one queue moves between its Q lengths, and what each length costs."""

    after_arrivals: Floats  # [cells, Q, Q] transition probabilities
    overflow_cost: Floats  # [cells, Q] expected, from each length before arrivals
    holding_cost: Floats  # [cells, Q]
    success: Floats  # [cells, Q] chance that serving leads to the state one lower; 0 where empty
    toll: Floats  # [cells]


def queue_model(
    chances: Floats,
    rate: Floats,
    holding: Floats,
    drop_price: Floats,
    success: Floats,
    toll: Floats,
) -> QueueModel:
    """A queue's model, from `chances` [cells, Q] of 0, 1, ... arrivals in a slot.

    The last chance stands for that many arrivals or more.
    """
    length = np.arange(holding.shape[1])
    added = length - length[:, None]
    arrive = chances[:, added.clip(min=0)] * (added >= 0)
    arrive[:, :, -1] += 1 - arrive.sum(axis=2)
    lost = (length + rate[:, None] - (arrive * length).sum(axis=2)).clip(min=0)
    return QueueModel(
        arrive, drop_price[:, None] * lost, holding, success[:, None] * (length > 0), toll
    )


class CellProblem:
    """A Markov decision problem. Tables are [cells, states], with the battery as slowest axis."""

    def __init__(
        self,
        battery: BatteryModel,
        queues: Sequence[QueueModel],
        discard_price: float | None = None,
    ) -> None:
        """With a `discard_price`, which bounds use, the last queue may shed packets at will."""
        self._discard_price = discard_price
        self._battery = battery
        self._queues = queues
        self.shape = (battery.price.shape[1], *(each.success.shape[1] for each in queues))
        self.strides = [prod(self.shape[axis + 1 :]) for axis in range(len(self.shape))]
        axes = list(enumerate(queues, 1))
        self._price = self._spread(0, battery.price)
        self._holding = sum(self._spread(axis, each.holding_cost) for axis, each in axes)
        self._overflow = sum(self._spread(axis, each.overflow_cost) for axis, each in axes)
        self._success = [self._spread(axis, each.success) for axis, each in axes]
        steps = [battery.after_harvest, *(each.after_arrivals for each in queues)]
        self._arrivals = [np.ascontiguousarray(step.transpose(0, 2, 1)) for step in steps]

    def zeros(self) -> Floats:
        return np.zeros_like(self._price)

    def spent(self, potential: Floats) -> Floats:
        """U(E⁻, Q): the potential after a unit of energy has been used."""
        by_level = potential.reshape(len(potential), self.shape[0], -1)
        return (self._battery.after_use @ by_level).reshape(potential.shape)

    def improve(self, potential: Floats) -> Floats:
        """The Bellman operator on the post-decision potential U."""
        spent = self.spent(potential)
        active, best = spent + self._price, potential.copy()
        for queue, success, step in zip(self._queues, self._success, self.strides[1:], strict=True):
            serve = active + queue.toll[:, None]
            serve[:, step:] -= success[:, step:] * (spent[:, step:] - spent[:, :-step])
            np.minimum(best, serve, out=best)
        best += self._holding
        if self._discard_price is not None:
            paid = self._discard_price * np.arange(self.shape[-1])
            best = np.minimum.accumulate(best.reshape(-1, len(paid)) - paid, axis=1) + paid
        # Each product takes the expectation along the first axis and moves that axis to the end.
        for size, arrive in zip(self.shape, self._arrivals, strict=True):
            best = best.reshape(len(potential), size, -1).transpose(0, 2, 1) @ arrive
        improved: Floats = best.reshape(potential.shape) + self._overflow
        return improved

    def iterate(self, potential: Floats, sweeps: int) -> None:
        """Relative value iteration, in place."""
        for _ in range(sweeps):
            improved = self.improve(potential)
            np.subtract(improved, improved[:, :1], out=potential)

    def _spread(self, axis: int, values: Floats) -> Floats:
        """Values along one axis, at every state."""
        repeated = np.repeat(values, self.strides[axis], axis=1)
        return np.tile(repeated, prod(self.shape[:axis]))
