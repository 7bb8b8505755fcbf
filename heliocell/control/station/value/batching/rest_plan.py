"""How deeply a station sleeps between batches, and how long it lets packets wait.

Packets come at a rate λ. A rest of depth d draws w, and ends with a wake-up of S slots that costs
E. If a batch waits D slots on average, the rest lasts about T = 2D, and a slot of it costs

    weight · λ · D + price · (w + E / T)

This is least at T = √(2 · price · E / (weight · λ)). The wake-up sets the least D, and the delay
limit the most.
"""

from math import inf, sqrt
from typing import NamedTuple

from heliocell.model.site.power_states import PowerStates

_LEAST_RATE = 1e-4


class RestPlan(NamedTuple):
    depth: int
    wait_slots: float  # the mean, over a batch, until the station can send


def plan_rest(
    power: PowerStates,
    rate: float,
    weight: float,
    price_per_w: float,
    longest_wait_slots: float,
    awake_within_slots: float = inf,
) -> RestPlan:
    rate, longest = max(rate, _LEAST_RATE), max(longest_wait_slots, 0)
    # Each batch also ends with a slot that is, on average, half empty.
    spare_w = (power.active_w - power.idle_w) / 2
    plans = []
    for depth in power.depths_that_wake_within(awake_within_slots):
        rest_w, wake_slots, wake_watt_slots = power.rests[depth]
        shortest = wait_if_woken_now(1, 0, wake_slots, rate)
        if shortest > longest:
            continue
        batch_cost = price_per_w * (wake_watt_slots + spare_w)
        wanted = sqrt(2 * batch_cost / max(weight * rate, 1e-12)) / 2
        wait = min(max(wanted, shortest), longest)
        rest_slots = max(2 * wait, wake_slots + 1 / rate)
        cost = weight * rate * wait + price_per_w * rest_w + batch_cost / rest_slots
        plans.append((cost, RestPlan(depth, wait)))
    return min(plans)[1]


def wait_if_woken_now(queued: int, waited_slots: float, wake_slots: int, rate: float) -> float:
    """The mean wait of the `queued` packets, and of those that come during the wake-up."""
    coming = rate * wake_slots
    return (waited_slots + (queued + coming / 2) * wake_slots) / (queued + coming)
