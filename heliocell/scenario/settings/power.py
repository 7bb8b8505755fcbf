"""What a station draws: the settings of `site.power`, and its presets."""

from itertools import pairwise
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from heliocell.scenario.settings.base import KeyProblem, Section
from heliocell.support.errors import suggest

Watts = Annotated[float, Field(ge=0, le=1e9)]


class SleepDepth(Section):
    """Waking takes `wake_ms` at `w`, and `wake_j` besides."""

    w: Watts
    wake_ms: Annotated[float, Field(ge=0, le=3_600_000)] = 0.0
    wake_j: Annotated[float, Field(ge=0, le=1e9)] = 0.0


class PowerModel(Section):
    """A station draws `idle_w`. Sending a full slot at full power, it draws

    `active_w` + `load_w` + `slope` × the radiated watts
    """

    idle_w: Watts
    active_w: Watts
    slope: Annotated[float, Field(ge=0, le=1000)] = 0.0
    load_w: Watts = 0.0
    sleep: Annotated[list[SleepDepth], Field(max_length=8)] = Field(default_factory=list)

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.active_w < self.idle_w:
            raise KeyProblem("active_w", f"is below idle_w. Use at least {self.idle_w:g}")
        watts = [self.idle_w, *(depth.w for depth in self.sleep)]
        if any(deeper >= lighter for lighter, deeper in pairwise(watts)):
            raise KeyProblem("sleep", "must draw less than idle_w, and less at each next depth")
        return self


class _EarthPreset(NamedTuple):
    """From the EARTH project (Auer et al., 2011). The watts are for each transceiver."""

    transceivers: int
    active_w: float
    slope: float
    sleep_w: float


_EARTH = {
    "macro": _EarthPreset(6, 130, 4.7, 75),
    "rrh": _EarthPreset(6, 84, 2.8, 56),
    "micro": _EarthPreset(2, 56, 2.6, 39),
    "pico": _EarthPreset(2, 6.8, 4.0, 4.3),
    "femto": _EarthPreset(2, 4.8, 8.0, 2.9),
}


class _RelativePowers(NamedTuple):
    """From 3GPP TR 38.864, reference set 1. A transition's energy is in relative power × ms."""

    active: float
    micro: float
    sleeps: tuple[tuple[float, float, float], ...]  # power, transition in ms, and its energy


_3GPP = {
    "3gpp-1": _RelativePowers(280, 55, ((25, 6, 90), (1, 50, 1000))),
    "3gpp-2": _RelativePowers(32, 5.5, ((2.1, 640, 1088), (1, 10_000, 17_000))),
}
PRESETS = [*_EARTH, *_3GPP]
# Of the step from micro sleep to full load, this share does not depend on the load.
_FIXED_SHARE = 0.4


def _from_preset(value: object) -> object:
    keys = {"preset": value} if isinstance(value, str) else value
    if not isinstance(keys, dict) or "preset" not in keys:
        return value
    name = str(keys["preset"])
    if name in _EARTH:
        if "full_w" in keys:
            raise ValueError(f"{name!r} has watts of its own. full_w is for the 3GPP presets")
        count, active_w, slope, sleep_w = _EARTH[name]
        preset = {"idle_w": count * sleep_w, "active_w": count * active_w, "slope": slope}
        return preset | _without(keys, "preset")
    if name not in _3GPP:
        raise ValueError(f"there is no preset {name!r}. {suggest(name, PRESETS)}")
    if type(full_w := keys.get("full_w")) not in (int, float) or not full_w or full_w < 0:
        raise ValueError(
            f'needs the watts at full load. Write {{ preset = "{name}", full_w = 140 }}'
        )
    return _scaled(_3GPP[name], full_w) | _without(keys, "preset", "full_w")


def _scaled(relative: _RelativePowers, full_w: float) -> dict[str, Any]:
    unit_w = full_w / relative.active
    step_w = unit_w * (relative.active - relative.micro)
    return {
        "idle_w": unit_w * relative.micro,
        "active_w": unit_w * relative.micro + _FIXED_SHARE * step_w,
        "load_w": (1 - _FIXED_SHARE) * step_w,
        "sleep": [
            {"w": unit_w * power, "wake_ms": ms, "wake_j": unit_w * energy / 1000}
            for power, ms, energy in relative.sleeps
        ],
    }


def _without(keys: dict[str, Any], *names: str) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if key not in names}


Power = Annotated[PowerModel, BeforeValidator(_from_preset)]
