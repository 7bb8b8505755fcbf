"""The MQTT message by which an emulated battery or site reports to its agent.

Its topic is `heliocell/<deployment>/<station>/meter`, with names percent-encoded. In units it is
`{"run": "9f2c", "slot": 256, "level": 3, "first_slot": 255, "harvest": [0, 1, 1, 0]}`. `level`
holds at the start of `slot`. `harvest` has a figure for each slot from `first_slot`, and runs ahead
to save messages; the agent uses each only once its slot has passed. Between messages, it reckons
the level from the harvest and the transmissions that the radio confirmed.

Under [site] there is one for each step of the plan, and one when a grid fails or returns. It has
`run`, `slot`, `next_slot` (of the next reading), `has_grid`, `clock_s` (standard time since 1970),
`utc_offset_h`, `stored_wh`, and the running totals `harvest_wh` and `demand_wh`. The choice of
battery or grid comes back in each command's `site_source`.
"""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from heliocell.control.messages import MeterReading, SiteReading
from heliocell.wire.mqtt import topic

Units = Annotated[int, Field(ge=0, le=10**15)]
Amount = Annotated[float, Field(ge=0, le=1e18)]


def meter_topic(deployment: str, station: str) -> str:
    return topic("heliocell", deployment, station, "meter")


class _Payload(BaseModel):
    """A `MeterReading`, as JSON."""

    model_config = ConfigDict(frozen=True, strict=True)

    run: str
    slot: Units
    level: Units
    first_slot: Units
    harvest: list[Units]


class _SitePayload(BaseModel):
    """A `SiteReading`, as JSON."""

    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False, defer_build=True)

    run: str
    slot: Units
    next_slot: Units
    clock_s: Annotated[float, Field(ge=-1e11, le=1e11)]
    stored_wh: Amount
    harvest_wh: Amount
    demand_wh: Amount
    utc_offset_h: Annotated[float, Field(ge=-24, le=24)] | None = None
    forecast_w: list[Amount] = []
    has_grid: bool = True


def write_reading(reading: MeterReading | SiteReading) -> bytes:
    if isinstance(reading, SiteReading):
        keys = reading._asdict() | {"forecast_w": list(reading.forecast_w)}
        return _SitePayload.model_validate(keys).model_dump_json().encode()
    return _Payload(**reading._asdict()).model_dump_json().encode()


def read_reading(payload: bytes) -> MeterReading:
    """Raises `ValueError` for a payload that cannot be used."""
    return MeterReading(**_fields(_Payload, payload))


def read_site_reading(payload: bytes) -> SiteReading:
    """The same, under [site]."""
    return SiteReading(**_fields(_SitePayload, payload))


def _fields(kind: type[BaseModel], payload: bytes) -> dict[str, Any]:
    try:
        return dict(kind.model_validate_json(payload))
    except ValidationError as error:
        raise ValueError(error.errors()[0]["msg"]) from None
