"""The keys that say how a table of times and numbers is read: the sun's, prices' or traffic's."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from heliocell.scenario.settings.base import Section

DateOrder = Literal["dmy", "mdy", "ymd"]


def _number_as_text(value: object) -> object:
    return str(value) if type(value) is int else value


Label = Annotated[str, BeforeValidator(_number_as_text)]
UtcOffset = Annotated[float, Field(ge=-12, le=14)]


class TableKeys(Section):
    column: Label | None = None
    series: Label | None = None
    time_column: Label | None = None
    date_order: DateOrder | None = None
    decimal_mark: Literal[".", ","] | None = None
    file_utc_offset_h: UtcOffset | None = None

    @property
    def table_keys(self) -> tuple[object, ...]:
        return tuple(getattr(self, key) for key in TableKeys.model_fields)
