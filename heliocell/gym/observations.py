"""What the environment shows of the world, at the start of a slot."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from heliocell.model.network import Network
from heliocell.model.world import World
from heliocell.scenario.schema import Scenario

Observed = dict[str, NDArray[Any]]


def observation_space(scenario: Scenario, network: Network) -> spaces.Space[Any]:
    queues = _up_to(np.full(network.user_count, network.buffer))
    if not network.counts_watts:
        return spaces.Dict({"battery": _up_to(network.battery), "queues": queues})
    battery_wh = [scenario.site_of(b).battery_wh for b in range(network.station_count)]
    deepest = [each.deepest for each in network.power_states]
    boxes: dict[str, spaces.Space[Any]] = {
        "battery_wh": _up_to(np.array(battery_wh, np.float64)),
        "queues": queues,
        "sleep_depth": _up_to(np.array(deepest)),
    }
    if network.radio.signals:
        longest = [each.conserving_signals.period for each in network.power_states]
        boxes["phase"] = _up_to(np.array(longest) - 1)
    return spaces.Dict(boxes)


def observe(world: World) -> Observed:
    """The arrays are copies, so a learner may keep them or change them."""
    if not world.sites:
        return {"battery": world.battery.copy(), "queues": world.queues.copy()}
    # Rounding can leave a full battery a hair above its size, and so outside the space.
    battery_wh = np.minimum(world.sites.stored_wh, [s.battery_wh for s in world.sites.settings])
    seen = {
        "battery_wh": battery_wh,
        "queues": world.queues.copy(),
        "sleep_depth": np.array(world.sleep_depths),
    }
    if world.network.radio.signals:
        powers = zip(world.network.power_states, world.sites.conserving, strict=True)
        timetables = (power.signals_while(conserves) for power, conserves in powers)
        seen["phase"] = np.array([(world.slot - each.offset) % each.period for each in timetables])
    return seen


def _up_to(most: NDArray[Any]) -> spaces.Box:
    """Gymnasium warns of a range of no width, so what is always 0 gets the range 0 to 1."""
    return spaces.Box(np.zeros_like(most), np.where(most > 0, most, 1), dtype=most.dtype.type)
