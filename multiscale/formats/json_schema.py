"""The scenario file's JSON Schema, for editors. It is made from the classes that check the file."""

from __future__ import annotations

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from multiscale.clock import LATEST_S
from multiscale.files.entries import OneOrMore
from multiscale.scenario.schema.file import ScenarioFile

_DIALECT = "https://json-schema.org/draft/2020-12/schema"
_CLOSED = {"required": ["closed"], "properties": {"closed": {"const": True}}}


def _given(key: str) -> dict[str, Any]:
    return {"required": [key], "properties": {key: {"not": {"type": "null"}}}}


# What the classes check across keys, as far as an editor can say it plainly.
_RULES: dict[str, dict[str, Any]] = {
    "Train": {
        "allOf": [
            {"if": _given("every_min"), "then": {"required": ["count"]}},
            {
                "if": {"required": ["count"], "properties": {"count": {"minimum": 2}}},
                "then": {"required": ["every_min"]},
            },
        ]
    },
    "Disturbance": {
        "oneOf": [_given("delay_s"), _given("extra_dwell_s"), _CLOSED, _given("speed_kmh")],
        "allOf": [
            {"if": _given("delay_s"), "then": {"required": ["train"]}},
            {"if": _given("extra_dwell_s"), "then": {"required": ["train", "station"]}},
            {"if": _CLOSED, "then": {"required": ["until"]}},
        ],
    },
}


class _AsTyped(GenerateJsonSchema):
    """Adds the short spellings that the classes accept."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def function_before_schema(self, schema: Any) -> JsonSchemaValue:
        inner = super().function_before_schema(schema)
        if schema["function"]["function"] is OneOrMore.func:
            return {"anyOf": [inner["items"], inner]}
        return inner


def scenario_schema() -> dict[str, Any]:
    schema = ScenarioFile.model_json_schema(schema_generator=_AsTyped)
    kinds = schema["$defs"]
    for name, rules in _RULES.items():
        kinds[name] |= rules
    stops = kinds["Train"]["properties"]["stops"]
    dwell = {"type": ["number", "null"], "minimum": 0, "maximum": LATEST_S}
    stops["additionalProperties"] = {"anyOf": [dwell, stops["additionalProperties"]]}
    stops.pop("propertyNames", None)
    for kind in (schema, *kinds.values()):
        for key in kind["properties"].values():
            if key.get("default") in (None, [], {}, ""):
                key.pop("default", None)  # an editor would offer it
    for key in schema["properties"].values():
        if key.get("type") == "array":
            key["type"] = ["array", "null"]  # all its entries may be commented out
    return {"$schema": _DIALECT} | schema | {"title": "railscale scenario"}
