"""The settings of [grid]: what its energy costs, and when it fails."""

import re
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializeAsAny,
    TypeAdapter,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from heliocell.scenario.settings.base import KeyProblem, Price, Section, resolve_path
from heliocell.scenario.settings.spans import parse_clock_s, parse_span
from heliocell.scenario.settings.table_keys import Label, TableKeys
from heliocell.scenario.settings.tariff_rules import TariffRule, prices_by_rules
from heliocell.support.units import DAY_S

USUAL_PRICE_PER_KWH = 0.25
HOURS_A_WEEK = 168

PriceUnit = Literal["kWh", "MWh", "ct/kWh"]


def is_calendar_file(outage: str) -> bool:
    """As against a span of time, which never ends in an extension."""
    return bool(re.search(r"\.[a-z]{2,4}$", outage, re.IGNORECASE))


def _check_outage(text: str, info: ValidationInfo) -> str:
    if is_calendar_file(text):
        return resolve_path(text, info)
    parse_span(text)
    return text


def _one_is_a_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


OutageList = Annotated[
    list[Annotated[str, AfterValidator(_check_outage)]], BeforeValidator(_one_is_a_list)
]


class RandomOutages(Section):
    per_week: Annotated[float, Field(ge=0, le=1000)]
    mean_hours: Annotated[float, Field(ge=0.01)] = 4.0

    @model_validator(mode="after")
    def _leaves_some_grid(self) -> Self:
        if self.per_week * self.mean_hours >= HOURS_A_WEEK:
            raise KeyProblem("mean_hours", "times per_week fills the whole week. Lower one")
        return self


# These two pick a union's member by the value's type, so that an error is of that member alone.
def _check_unplanned(
    value: object, _: ValidatorFunctionWrapHandler, info: ValidationInfo
) -> object:
    if isinstance(value, dict | RandomOutages):
        return RandomOutages.model_validate(value)
    return TypeAdapter(OutageList).validate_python(value, strict=True, context=info.context)


def _check_tariff(value: object, _: ValidatorFunctionWrapHandler, info: ValidationInfo) -> object:
    def is_price(price: object) -> bool:
        return isinstance(price, int | float) and not isinstance(price, bool) and abs(price) <= 1e9

    if isinstance(value, str) and value:
        return resolve_path(value, info)
    if isinstance(value, list) and value:
        prices_by_rules(rules := TypeAdapter(list[TariffRule]).validate_python(value))
        return rules
    if isinstance(value, dict) and value and all(map(is_price, value.values())):
        if len({parse_clock_s(clock) % DAY_S for clock in value}) < len(value):
            raise ValueError("has one time of day twice. Keep one")
        return value
    if not is_price(value):
        raise ValueError(
            'is no price. Give a number, a CSV file, a table like { "07:00" = 0.25 }, '
            'or rules like [{ days = "sun", price = 0.1 }, { price = 0.25 }]'
        )
    return value


class GridSettings(TableKeys):
    price_per_kwh: Annotated[
        SerializeAsAny[int | float | dict[str, float] | list[TariffRule] | str],
        WrapValidator(_check_tariff),
    ] = USUAL_PRICE_PER_KWH
    unit: PriceUnit | None = None
    outages: OutageList = Field(default_factory=list)
    unplanned: Annotated[RandomOutages | list[str], WrapValidator(_check_unplanned)] | None = None
    outage_series: Label | None = None
    connected: bool = True
    dark_price_per_hour: Price | None = None

    @property
    def price_file(self) -> str | None:
        return self.price_per_kwh if isinstance(self.price_per_kwh, str) else None

    def overridden_by(self, own: "GridSettings | None") -> "GridSettings":
        """The keys that say how a file of prices is read do not pass to a station's own prices."""
        keys = {key: getattr(own, key) for key in own.model_fields_set} if own else {}
        of_the_file = [*TableKeys.model_fields, "unit"] if "price_per_kwh" in keys else []
        return self.model_copy(update=dict.fromkeys(of_the_file) | keys)
