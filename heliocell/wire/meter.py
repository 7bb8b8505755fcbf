"""The MQTT message by which an emulated battery reports to its agent."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from heliocell.wire.mqtt import topic

Units = Annotated[int, Field(ge=0, le=10**15)]


def meter_topic(deployment: str, station: str) -> str:
    return topic("heliocell", deployment, station, "meter")


class MeterBlock(BaseModel):
    """The level at the start of `slot`, and the harvest of each slot from `first_slot` on.

    The harvest runs ahead of the present, to save messages. The agent releases each figure only
    when its slot has passed.
    """

    model_config = ConfigDict(frozen=True, strict=True)

    run: str
    slot: Units
    level: Units
    first_slot: Units
    harvest: list[Units]
