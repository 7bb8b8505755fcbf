"""Ways to minimise the BSC's objective. Each leaves its answer as the working pattern."""

from heliocell.control.network.objective import (
    Objective,
    clear,
    flip,
    flip_change,
    move_to,
    worth_now,
)
from heliocell.support.arrays import Bools, Floats, Ints
from heliocell.support.kernels import kernel


@kernel
def start_from_worthwhile(objective: Objective, worthwhile: Bools, tie: float) -> None:
    """Turn on the stations that would gain if they were alone, and mark them `worthwhile`.

    No other station can gain, since interference only lowers a station's worth.
    """
    clear(objective)
    for b in range(len(worthwhile)):
        worthwhile[b] = worth_now(objective, b) - objective.price[b] > tie
    move_to(objective, worthwhile)


@kernel
def search_list(objective: Objective, patterns: Bools, tie: float) -> None:
    """Find the best of the listed `patterns`."""
    best, lowest = 0, move_to(objective, patterns[0])
    for index in range(1, len(patterns)):
        value = move_to(objective, patterns[index])
        if value < lowest - tie:
            best, lowest = index, value
    move_to(objective, patterns[best])


@kernel
def _most_to_gain(objective: Objective, stations: Ints) -> float:
    """A bound on what turning on any of these stations could gain.

    It holds because another active station never raises a station's worth.
    """
    total = 0.0
    for b in stations:
        total += max(worth_now(objective, b) - objective.price[b], 0.0)
    return total


@kernel
def search_exhaustively(objective: Objective, stations: Ints, tie: float) -> None:
    """Find the best pattern of `stations` with the rest held, by branch and bound.

    Patterns are bit masks over `stations`, and values are relative to the pattern at the start.
    """
    value, lowest, best = 0.0, 0.0, 0
    for bit in range(len(stations)):
        if objective.on[stations[bit]]:
            value += flip(objective, stations[bit])
            best |= 1 << bit
    pattern = decided = 0
    while True:
        if value < lowest - tie:
            best, lowest = pattern, value
        if (
            decided == len(stations)
            or value - _most_to_gain(objective, stations[decided:]) >= lowest - tie
        ):
            if not pattern:
                break
            decided -= 1  # Go back to the last station that was tried on, and try it off.
            while not pattern >> decided & 1:
                decided -= 1
        value += flip(objective, stations[decided])
        pattern ^= 1 << decided
        decided += 1
    for bit in range(len(stations)):
        if best >> bit & 1:
            flip(objective, stations[bit])


@kernel
def descend(objective: Objective, stations: Ints, free: Bools, change: Floats, tie: float) -> float:
    """Flip single stations until none helps. Returns what that added to J.

    Only those of `stations` that are `free` move. Each pass takes the flips that are at least
    half as good as the best, which is close to steepest descent at a fraction of its cost.
    """
    total, check_all = 0.0, True
    while True:
        best = 0.0
        for b in stations:
            if check_all or change[b] < -tie:
                change[b] = flip_change(objective, b) if free[b] else 0.0
                best = min(best, change[b])
        if best >= -tie and check_all:
            return total
        check_all = best >= -tie
        bar = min(best / 2, -tie)
        for b in stations:
            if change[b] <= bar and flip_change(objective, b) <= bar:
                total += flip(objective, b)
                change[b] = 0.0
