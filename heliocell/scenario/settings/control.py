"""The settings of [control] and [run]: the policy, and the length and clock of a run."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from heliocell.scenario.settings.base import FilePath, KeyProblem, Name, Price, Probability, Section
from heliocell.scenario.settings.changes import TimedChange

# The longest run. A deployed emulator is given this many slots, so it runs until it is stopped.
ENDLESS_SLOTS = 10**12


class Control(Section):
    policy: Annotated[str, Field(min_length=1)] = "paper"
    policy_folder: FilePath | None = None
    loop: Literal["cluster", "station"] = "cluster"
    order_ms: Annotated[float, Field(ge=0, le=60_000)] = 500.0
    on_probability: Annotated[float, Field(gt=0, le=1)] = 0.55
    dtx_period: Annotated[int, Field(ge=1, le=10**9)] = 1
    search: Literal["auto", "exhaustive", "groups", "descent"] = "auto"
    patterns: Annotated[list[list[Name]], Field(min_length=1, max_length=10_000)] | None = None
    group_size: Annotated[int, Field(ge=1, le=12)] = 5
    step: Annotated[float, Field(gt=0, le=1)] = 0.5
    step_halving_slots: Annotated[float, Field(gt=0)] = 500.0
    step_floor: Probability | None = None
    tradeoff: Price = 1.0
    cycle_ms: Annotated[float, Field(gt=0, le=1e9)] = 40.0
    on_ms: Annotated[float, Field(gt=0, le=1e9)] = 10.0

    @model_validator(mode="after")
    def _a_list_is_searched_whole(self) -> Self:
        if self.patterns and self.search in ("groups", "descent"):
            raise KeyProblem(
                "search", f'"{self.search}" cannot keep to control.patterns. Remove one of them'
            )
        return self


class Run(Section):
    slots: Annotated[int, Field(ge=1, le=ENDLESS_SLOTS)] = 10_000
    warmup: Annotated[int, Field(ge=0)] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    clock: Literal["lockstep", "realtime"] = "lockstep"
    pause_at: Annotated[int, Field(ge=0)] | None = None
    timeout_s: Annotated[float, Field(gt=0, le=1e6)] = 15.0
    changes: Annotated[list[TimedChange], Field(max_length=100_000)] | None = None

    @property
    def warmup_slots(self) -> int:
        return self.slots // 10 if self.warmup is None else self.warmup

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.pause_at and self.clock != "lockstep":
            raise KeyProblem("pause_at", "needs the lockstep clock, unless it is 0. Remove it")
        if self.warmup_slots >= self.slots:
            raise KeyProblem(
                "warmup", f"is {self.warmup}, of {self.slots} slots. Use less than run.slots"
            )
        return self
