"""Tells a rising counter from an amount for each interval, and finds what it gained."""

import numpy as np

from heliocell.support.arrays import Bools, Floats

# A counter that falls below this share of its last reading has been reset.
_RESET_BELOW = 0.5
_FEWEST_RISES, _RISES_PER_RESET, _RISES_PER_FALL = 3, 3, 50


def only_rises(values: Floats) -> bool:
    """But for resets, such as a daily counter's, and a rare glitch."""
    known = values[~np.isnan(values)]
    known = known[is_sound(known)]
    steps = np.diff(known)
    is_reset = (steps < 0) & (known[1:] < _RESET_BELOW * known[:-1])
    rises, resets, falls = (steps > 0).sum(), is_reset.sum(), ((steps < 0) & ~is_reset).sum()
    return bool(rises >= max(_FEWEST_RISES, _RISES_PER_RESET * resets, _RISES_PER_FALL * falls))


def counter_gains(counts: Floats) -> Floats:
    """From each reading to the next. After a reset, it has gained what it shows."""
    is_reset = counts[1:] < _RESET_BELOW * counts[:-1]
    return np.where(is_reset, counts[1:], np.diff(counts)).clip(min=0)


def is_sound(counts: Floats) -> Bools:
    """False for glitches: a lone reading far out of line, and the zeros of a sleeping inverter."""
    is_kept = np.ones(len(counts), np.bool_)
    before, own, after = counts[:-2], counts[1:-1], counts[2:]
    is_far_above = (own - after > 10 * (after - before)) & (before > 0)
    is_kept[1:-1] = ~((after >= before) & (is_far_above | (own < _RESET_BELOW * before)))
    running = np.flatnonzero(counts > 0)
    if len(running) > 1:
        carries_on = counts[running[1:]] >= counts[running[:-1]]
        zeros = np.flatnonzero(counts == 0)
        following = np.searchsorted(running, zeros)
        # Before its first count a counter was at 0 only if that count is as small as a step.
        starts_high = counts[running[0]] > 10 * np.abs(np.diff(counts[running])).max()
        was_asleep = np.concatenate([[starts_high], carries_on, [False]])
        is_kept[zeros[was_asleep[following]]] = False
    return is_kept
