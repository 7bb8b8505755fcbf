"""The true statistics of a scenario's arrivals. Analysis may read them; controllers may not."""

import numpy as np
from scipy.stats import poisson

from heliocell.scenario.settings.physics import Arrivals
from heliocell.support.arrays import Floats


def phases(settings: Arrivals) -> int:
    """A bursty source is in a gap or in a burst. The others have no memory."""
    return 2 if settings.process == "bursts" else 1


def arrival_step(settings: Arrivals, rate: float, capacity: int) -> tuple[Floats, Floats]:
    """One slot's arrivals at a store, whose state is (phase, content).

    Returns the transition matrix, and the mean that overflows from each state.
    """
    content = np.arange(capacity + 1)
    if settings.process == "bursts":
        duty, stop = rate / settings.burst_rate, 1 / settings.burst_slots
        start = stop * duty / (1 - duty)
        means, switch = [0.0, settings.burst_rate], [[1 - start, start], [stop, 1 - stop]]
    else:
        means, switch = [rate], [[1.0]]
    rows, overflow = [], []
    for mean, onward in zip(means, switch, strict=True):
        added = content - content[:, None]
        if settings.process == "poisson":
            step = poisson.pmf(added, mean)
        else:
            step = (1 - mean) * (added == 0) + mean * (added == 1)
        step[:, -1] += 1 - step.sum(axis=1)
        rows.append(np.kron(onward, step))
        overflow.append((content + mean - step @ content).clip(min=0))
    return np.vstack(rows), np.concatenate(overflow)
