"""The settings of [radio]: the link, and the stack that carries its packets."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from heliocell.scenario.settings.base import (
    MAX_ANTENNAS,
    KeyProblem,
    Section,
    Threshold,
)
from heliocell.scenario.settings.signals import OptionalSignals

Beams = Literal["zf", "mrt", "slnr", "joint"]

# By bandwidth in MHz.
LTE_RESOURCE_BLOCKS = {1.4: 6, 3: 15, 5: 25, 10: 50, 15: 75, 20: 100}
# These keep the beam, the rate and the amplifier to themselves. A gate stands in front of them.
REAL_STACKS = ("gate", "srsran")


class PathLoss(Section):
    at_1m: Annotated[float, Field(ge=0, le=200)] = 34.5
    per_decade: Annotated[float, Field(gt=0, le=100)] = 35.0


class McsSettings(Section):
    sinr_db: Annotated[float, Field(ge=-60, le=90)]
    packets: Annotated[float, Field(gt=0, le=1e6)]


class RadioSettings(Section):
    antennas: Annotated[int, Field(ge=1, le=MAX_ANTENNAS)] = 4
    tx_power_dbm: Annotated[float, Field(ge=-100, le=100)] = 35.0
    noise_dbm: Annotated[float, Field(ge=-200, le=50)] = -114.0
    sinr_threshold: Threshold = 0.5
    path_loss_db: PathLoss = Field(default_factory=PathLoss)
    slot_ms: Annotated[float, Field(ge=0.01, le=3_600_000)] = 1.0
    beams: Beams | None = None
    interferers: Annotated[int, Field(ge=0, le=128)] = 18
    rates: (
        Annotated[list[McsSettings], Field(min_length=1, max_length=32)] | Literal["lte"] | None
    ) = None
    bandwidth_mhz: Annotated[float, Field(gt=0, le=2000)] = 10.0
    power_levels: Annotated[int, Field(ge=1, le=8)] = 1
    stack: Literal["emulator", "ns3", "gate", "srsran"] = "emulator"
    cell_mbps: Annotated[float, Field(gt=0, le=1e5)] | None = None
    air_port: Annotated[int, Field(ge=1024, le=60_000)] = 2000
    doppler_hz: Annotated[float, Field(ge=0, le=1e6)] | None = None
    shadowing_db: Annotated[float, Field(ge=0, le=30)] = 0.0
    csi_age_slots: Annotated[int, Field(ge=0, le=1000)] = 0
    csi_error_db: Annotated[float, Field(ge=-100, le=20)] | None = None
    signals: OptionalSignals = None
    signal_offsets: Literal["staggered", "aligned"] = "staggered"

    @property
    def has_imperfect_csi(self) -> bool:
        return self.csi_age_slots > 0 or self.csi_error_db is not None

    @property
    def has_real_stack(self) -> bool:
        return self.stack in REAL_STACKS

    @model_validator(mode="after")
    def _suits_an_lte_stack(self) -> Self:
        if not (name := {"ns3": "ns-3", "srsran": "srsRAN"}.get(self.stack)):
            return self
        if isinstance(self.rates, list):
            raise KeyProblem(
                "rates", f'cannot be your own under {name}. Use "lte", or leave it out'
            )
        if self.rates and self.slot_ms != 1:
            raise KeyProblem(
                "slot_ms", f"must be 1 for LTE's rates under {name}, as a slot is a TTI"
            )
        if self.bandwidth_mhz not in LTE_RESOURCE_BLOCKS:
            known = ", ".join(f"{mhz:g}" for mhz in LTE_RESOURCE_BLOCKS)
            raise KeyProblem("bandwidth_mhz", f"is not one of LTE's. Use one of {known}")
        return self

    @model_validator(mode="after")
    def _suits_a_real_stack(self) -> Self:
        if self.cell_mbps and self.stack == "ns3":
            raise KeyProblem("cell_mbps", "cannot change ns-3's rates. Remove it")
        if self.cell_mbps and self.rates != "lte":
            raise KeyProblem(
                "cell_mbps", 'needs LTE\'s rates. Set stack = "gate", or rates = "lte"'
            )
        if not self.has_real_stack:
            return self
        chosen_by_the_stack = {
            "antennas": self.antennas > 1,
            "power_levels": self.power_levels > 1,
            "beams": self.beams == "joint",
        }
        if key := next((key for key, is_set in chosen_by_the_stack.items() if is_set), None):
            raise KeyProblem(key, "is the real stack's to choose, and not ours. Remove it")
        if self.stack == "gate" and (self.doppler_hz or self.shadowing_db):
            moving = "doppler_hz" if self.doppler_hz else "shadowing_db"
            raise KeyProblem(moving, "has no effect on a real cell's channel. Remove it")
        if self.stack == "srsran" and self.signals and self.signals.preset != "lte":
            raise KeyProblem("signals", 'are LTE\'s under srsRAN. Use "lte", or leave it out')
        return self

    @field_validator("rates", mode="wrap")
    @classmethod
    def _check_mcs_table(cls, rates: object, check: ValidatorFunctionWrapHandler) -> object:
        try:
            table = check(rates)
        except ValidationError:
            raise ValueError(
                'is not "lte", nor a list of up to 32 rates like { sinr_db = 0, packets = 1 }'
            ) from None
        if isinstance(table, list):
            table.sort(key=lambda mcs: mcs.sinr_db)
            if any(a.sinr_db == b.sinr_db or a.packets >= b.packets for a, b in pairwise(table)):
                raise ValueError("must carry more packets at each higher sinr_db")
        return table
