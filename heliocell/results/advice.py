"""What to change when a run's clock does not suit it."""

import math

from heliocell.results.latency import LatencyHistogram
from heliocell.scenario.schema import Scenario

# A run with more of its commands late than this gets advice.
MANY_LATE = 0.05
_SLOT_OVER_MEDIAN = 3


def advise(scenario: Scenario, late_share: float, latency: LatencyHistogram) -> str | None:
    if late_share <= MANY_LATE:
        return None
    slot_ms, control = scenario.radio.slot_ms, scenario.control
    late = f"{late_share:.0%} of commands were late for slots of {slot_ms:g} ms."
    if scenario.radio.stack == "ns3" and scenario.radio.rates:  # Its slots can be no longer.
        return f"{late} Use --clock lockstep."
    # The slowest commands wait behind a backlog that a longer slot would not have, and some are
    # never sent. So this goes by the median, and at least doubles the slot.
    fitting_ms = round_slot_ms(max(_SLOT_OVER_MEDIAN * latency.quantile_ms(0.5), 2 * slot_ms))
    advice = (
        f"{late} "
        f"Slots of {fitting_ms:g} ms should fit this host: --set radio.slot_ms={fitting_ms:g}."
    )
    if control.loop == "cluster" and scenario.radio.beams != "joint":
        advice += " Or take the backhaul off the fast path: --set control.loop=station."
    return advice


def lockstep_caution(scenario: Scenario) -> str | None:
    if not scenario.has_real_battery or scenario.run.clock != "lockstep":
        return None
    remedy = "emulate it" if scenario.radio.stack == "srsran" else "use --clock realtime"
    return (
        "in lockstep, slots run as fast as they can while a real battery keeps real time, "
        f"so its energy per slot means little; {remedy}"
    )


def round_slot_ms(least_ms: float) -> float:
    """The shortest of 1, 2, 5, 10, 20 ms and so on that is at least this long."""
    decade = 10.0 ** math.floor(math.log10(least_ms))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= least_ms * (1 - 1e-9))
