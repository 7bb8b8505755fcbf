"""The JSON Schema of a scenario, made from the classes that check one."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from heliocell.control.policies.catalog import OPTIMAL, POLICIES
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.physics import BUILT_IN_SUN
from heliocell.scenario.settings.power import PRESETS
from heliocell.scenario.settings.signals import SIGNAL_PRESETS
from heliocell.scenario.settings.stations import LOOSE_KEYS
from testbed.starting.meanings import meaning

SCHEMA_FILE = "heliocell.schema.json"

# Editors know this draft better than later ones.
_DRAFT = "http://json-schema.org/draft-07/schema#"
_TEXT, _NUMBER, _WHOLE_NUMBER = {"type": "string"}, {"type": "number"}, {"type": "integer"}
_PRESET = {"enum": PRESETS}
_PRESET_TABLE = {
    "type": "object",
    "properties": {"preset": _PRESET, "full_w": _NUMBER | {"description": "Watts at full load."}},
    "required": ["preset"],
}
# The shorter forms that validators turn into a key's own type, and names worth suggesting.
_OTHER_FORMS: dict[str, list[Any]] = {
    "Channel.address": [_WHOLE_NUMBER],
    "Channel.transmit_address": [_WHOLE_NUMBER],
    "Control.policy": [{"enum": [*POLICIES, OPTIMAL]}],
    "Energy.sun": [{"enum": list(BUILT_IN_SUN)}],
    "Energy.unit": [_TEXT | {"pattern": r"/c?m(²|\^2)$"}],
    "GridSettings.outage_series": [_WHOLE_NUMBER],
    "GridSettings.outages": [_TEXT],
    "GridSettings.unplanned": [_TEXT],
    "RadioSettings.signals": [{"enum": [*SIGNAL_PRESETS, "none"]}],
    "Relay.switch": [_WHOLE_NUMBER],
    "SiteSettings.power": [_PRESET, _PRESET_TABLE],
    "Station.daily": [{"enum": ["earth", "flat"]}],
    "TableKeys.column": [_WHOLE_NUMBER],
    "TableKeys.series": [_WHOLE_NUMBER],
    "TableKeys.time_column": [_WHOLE_NUMBER],
    "Telemetry.grid": [_TEXT],
    "Telemetry.harvest": [_TEXT],
    "Telemetry.load": [_TEXT],
    "Telemetry.soc": [_TEXT],
    "Traffic.daily": [{"enum": ["earth", "flat"]}],
    "Udp.forward": [_WHOLE_NUMBER],
    "Udp.listen": [_WHOLE_NUMBER],
}


class _ForToml(GenerateJsonSchema):
    def nullable_schema(self, schema: core_schema.NullableSchema) -> JsonSchemaValue:
        """TOML has no null. Such a key is left out."""
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: object) -> bool:
        return False

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        table, section = super().model_schema(schema), schema["cls"]
        for name, own_form in table["properties"].items():
            default = own_form.pop("default", None)
            forms = (_OTHER_FORMS.get(f"{each.__name__}.{name}") for each in section.__mro__)
            others = next(filter(None, forms), None)
            key = {"anyOf": [*others, own_form]} if others else own_form
            key["description"] = meaning(section, name)
            table["properties"][name] = key if default is None else key | {"default": default}
        return {name: part for name, part in table.items() if name not in ("title", "description")}


def schema_text() -> str:
    schema = Scenario.model_json_schema(
        schema_generator=_ForToml, ref_template="#/definitions/{model}"
    )
    tables = schema["definitions"] = schema.pop("$defs")
    for table, names in LOOSE_KEYS.items():
        forms = tables[f"{table.title()}Settings"]["properties"]
        tables["Station"]["properties"] |= {name: forms[name] for name in names}
    head = {"$schema": _DRAFT, "title": "A heliocell scenario"}
    return json.dumps(head | schema, indent=2) + "\n"
