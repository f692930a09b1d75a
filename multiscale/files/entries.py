"""What all file schemas share: value types, and turning a failed validation into one clear message."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cache
from types import NoneType
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import PydanticCustomError

from multiscale.clock import CLOCK_PATTERN, LATEST_S, parse_clock
from multiscale.errors import InputError, unknown
from multiscale.files.source import Keys, Origin, Source
from multiscale.files.text import plain_name

_DECIMAL_COMMA = "write decimals with a point, and nothing between thousands"


def _clock(value: object) -> float:
    return parse_clock(str(value))


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _plain(name: str) -> str:
    if not (plain := plain_name(name)):
        raise ValueError("a name has only invisible characters")
    return plain


def key(meaning: str, default: Any = ..., **rules: Any) -> Any:
    """A key of an entry. Editors show its meaning."""
    if default in ([], {}):  # pydantic would make a deep copy for each entry
        return Field(default_factory=type(default), description=meaning, **rules)
    return Field(default, description=meaning, **rules)


def entry_list(meaning: str) -> Any:
    """A key that lists entries. Only the first wrong one is reported, so the others are not looked at."""
    return key(meaning, [], fail_fast=True)


Name = Annotated[
    str,
    Field(min_length=1, max_length=300),
    AfterValidator(_plain),
    WithJsonSchema({"type": ["string", "number"], "minLength": 1, "maxLength": 300}),  # as in `track: 2`
]
Clock = Annotated[
    float, BeforeValidator(_clock), WithJsonSchema({"type": "string", "pattern": CLOCK_PATTERN, "examples": ["08:05"]})
]
Seconds = Annotated[float, Field(ge=0, le=LATEST_S)]
Length = Annotated[float, Field(gt=0, le=5_000_000)]
Position = Annotated[float, Field(ge=0, le=5_000_000)]
Speed = Annotated[float, Field(ge=1, le=1000)]
Gradient = Annotated[float, Field(ge=-500, le=500)]
Positive = Annotated[float, Field(gt=0, le=1e9)]
OneOrMore = BeforeValidator(_as_list)


class Entry(BaseModel):
    """A mapping in a file. It refuses unknown keys and remembers where it stands."""

    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, str_strip_whitespace=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        known = _keys_of(cls)
        for name, value in data.items():
            if name not in known:
                cause = unknown("key", str(name)[:60], known)
                if str(name).isdigit() and value is None:  # in {length_km: 8,5} the comma starts another key
                    cause = f"a comma splits a number before '{name[:60]}'; {_DECIMAL_COMMA}"
                raise PydanticCustomError("wrong_key", "{cause}", {"cause": cause, "key": name})
            if isinstance(value, bool) and known[name]:
                cause = f"{name} should be a number, not '{str(value).lower()}'"
                raise PydanticCustomError("wrong_key", "{cause}", {"cause": cause, "key": name})
        return {name: value for name, value in data.items() if value is not None}

    def comes_from(self, origin: Origin | None) -> None:
        """It is kept beside the fields, as a cached property would be. A private attribute is far slower."""
        vars(self)["_origin"] = origin

    def locate_list(self, name: str) -> None:
        """Tell the entries under this key where they stand."""
        value, origin = getattr(self, name), self.origin
        for index, item in enumerate(value if isinstance(value, list) else []):
            if isinstance(item, Entry) and origin:
                item.comes_from(Origin(origin.source, (*origin.keys, name, index)))

    @property
    def origin(self) -> Origin | None:
        return vars(self).get("_origin")

    def error(self, cause: str, *keys: str | int) -> InputError:
        """An error at this entry, or at one of its keys."""
        return self.origin.error(cause, *keys) if self.origin else InputError(cause)


@cache
def _keys_of(schema: type[Entry]) -> dict[str, bool]:
    """Each key, and whether it takes only numbers. Pydantic would take `true` for 1."""
    return {field.alias or name: _is_number(field.annotation) for name, field in schema.model_fields.items()}


def _is_number(kind: Any) -> bool:
    parts = get_args(kind)[:1] if get_origin(kind) is Annotated else get_args(kind)
    return all(map(_is_number, parts)) if parts else kind in (int, float, NoneType)


EntryT = TypeVar("EntryT", bound=Entry)


def parse(schema: type[EntryT], data: Any, source: Source) -> EntryT:
    """Validate `data`, and tell it and the entries of its lists where they stand."""
    try:
        parsed = schema.model_validate(data)
    except ValidationError as failure:
        cause, keys = _explain(failure, data)
        raise source.error(cause, *keys) from None
    parsed.comes_from(Origin(source))
    for name, _ in parsed:
        parsed.locate_list(name)
    return parsed


def by_name(entries: Iterable[EntryT], kind: str) -> dict[str, EntryT]:
    """Index entries by their `name`, which must be unique."""
    named: dict[str, EntryT] = {}
    for entry in entries:
        name = vars(entry)["name"]
        if name in named:
            raise named_twice(kind, name, entry, named[name])
        named[name] = entry
    return named


def named_twice(kind: str, name: str, entry: Entry, other: Entry) -> InputError:
    origin = other.origin
    place = f"; the other is in {origin}" if origin and origin.source.line_of(origin.keys) else ""
    return entry.error(f"there are two {kind} named '{name}'{place}", "name")


_PLAIN_WORDS = {
    "model_type": "should be a mapping of keys and values",
    "dict_type": "should be a mapping of keys and values",
    "float_parsing": "should be a number",
    "float_type": "should be a number",
    "int_parsing": "should be a whole number",
    "int_from_float": "should be a whole number",
    "string_type": "should be text",
    "string_unicode": "should be text without halves of Unicode characters",
    "bool_parsing": "should be true or false",
    "string_too_short": "should not be empty",
    "list_type": "should be a list",
}


def _explain(failure: ValidationError, data: Any) -> tuple[str, Keys]:
    error = failure.errors(include_url=False)[0]
    keys: Keys = tuple(error["loc"])
    name = next((name for name in reversed(keys) if isinstance(name, str)), "the file")
    if error["type"] == "wrong_key":
        cause, keys = error["msg"], (*keys, error["ctx"]["key"])
    elif error["type"] == "missing":
        cause = f"the key '{name}' is missing" if isinstance(keys[-1], str) else f"{name} lacks a value"
    elif error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
    else:
        words = _PLAIN_WORDS.get(error["type"]) or error["msg"].split(" ", 1)[1].replace(" after validation", "")
        given = error["input"]
        cause = f"{name} {words}" + ("" if isinstance(given, dict | list) else f", not '{str(given)[:60]}'")
        if error["type"] in ("float_parsing", "int_parsing") and re.fullmatch(r"-?\d[\d.]*,[\d.,]+", str(given)):
            cause += f"; {_DECIMAL_COMMA}"
    return _entry_label(data, keys) + cause, keys


def _entry_label(data: Any, keys: Keys) -> str:
    """ "train 'RE 1': " for an error inside that entry."""
    try:
        kind = str(keys[0]).removesuffix("es" if keys[0] == "switches" else "s").replace("_", " ")
        entry = data[keys[0]][keys[1]]
        name = entry.get("name") or entry["id"]
        return "" if isinstance(name, dict | list) else f"{kind} '{str(name)[:60]}': "
    except (LookupError, TypeError, AttributeError):
        return ""
