"""The things that a device measures, with their units and their possible values."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Quantity:
    key: str
    words: str
    unit: str
    scales: Mapping[str, float]  # into `unit`, from each unit that it may come in
    lowest: float
    highest: float
    combine: Callable[[list[float]], float]  # several channels or devices into one
    needs_every_channel: bool
    # With no unit stated, a sensor is taken to be in `unit` once it has read more than this.
    unmistakable_above: float


SOC = Quantity(
    key="soc",
    words="state of charge",
    unit="%",
    scales={"%": 1.0, "fraction": 100.0},
    lowest=0.0,
    highest=100.0,
    combine=min,
    needs_every_channel=True,  # The battery that is silent may be the emptiest.
    unmistakable_above=-math.inf,  # A fraction that is misread counts as empty, which is safe.
)
HARVEST = Quantity(
    key="harvest",
    words="harvest",
    unit="W",
    scales={"W": 1.0, "kW": 1e3, "mW": 1e-3},
    lowest=-5.0,  # Sensors read a little below zero in the dark.
    highest=1e6,
    combine=sum,
    needs_every_channel=False,
    unmistakable_above=30.0,  # No station's panels give 30 kW.
)
# With no unit stated, a load could as well be a power as a count.
LOAD_POWER = replace(HARVEST, key="load", words="load", unmistakable_above=math.inf)
LOAD_COUNT = replace(
    LOAD_POWER, words="count of energy", unit="Wh", scales={"Wh": 1.0, "kWh": 1e3}, highest=1e12
)
GRID = replace(SOC, key="grid", words="grid", unit="", scales={"V": 1.0}, highest=1.0)
