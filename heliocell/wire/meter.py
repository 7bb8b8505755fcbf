"""The MQTT message by which an emulated battery reports to its agent."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from heliocell.control.messages import MeterReading
from heliocell.wire.mqtt import topic

Units = Annotated[int, Field(ge=0, le=10**15)]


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


def write_reading(reading: MeterReading) -> bytes:
    return _Payload(**reading._asdict()).model_dump_json().encode()


def read_reading(payload: bytes) -> MeterReading:
    """Raises `ValueError` for a payload that cannot be used."""
    try:
        return MeterReading(**dict(_Payload.model_validate_json(payload)))
    except ValidationError as error:
        raise ValueError(error.errors()[0]["msg"]) from None
