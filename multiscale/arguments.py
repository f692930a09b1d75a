"""Check a public function's arguments against its annotations, before it does any work.

An annotation becomes a rule for pydantic's core at the function's first call. Pydantic's own `validate_call` would
take `True` and "5" for numbers, and would look into every field of a `Scenario`.
"""

from __future__ import annotations

import inspect
import numbers
import os
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, partial, wraps
from operator import is_
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, ParamSpec, TypeVar, Union, get_args, get_origin, get_type_hints

from pydantic import BeforeValidator, Field
from pydantic_core import SchemaValidator, ValidationError, core_schema

from multiscale.errors import InputError, unknown

_SCALARS = frozenset((str, int, float, bool, NoneType))
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class OneOf:
    """For an annotation: the names among which to choose."""

    names: tuple[str, ...]


@dataclass(frozen=True)
class Called:
    """For an annotation: what a message calls this type."""

    words: str


Count = Annotated[int, Field(ge=0)]
Duration = Annotated[float, Field(ge=0)]
Horizon = Annotated[float, Field(gt=0)]
Percent = Annotated[float, Field(ge=0, le=100), Called("a percentage from 0 to 100")]
FalseIsNone = BeforeValidator(lambda value: None if value is False else value)  # as in `progress=verbose and show`
Progress = Annotated[Callable[[float], None] | None, FalseIsNone]
SearchProgress = Annotated[Callable[[float, float], None] | None, FalseIsNone]


def checked(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """The function gets Python's own numbers and sequences in place of numpy's. Raises `InputError`."""

    @wraps(function)
    def call(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        try:
            bound = inspect.signature(function).bind(*args, **kwargs)
        except TypeError as error:
            raise TypeError(f"{function.__qualname__}() {error}") from None
        bound.arguments.update(_check_all(function, bound.arguments))
        return function(*bound.args, **bound.kwargs)

    vars(call)["check_arguments"] = partial(_check_all, function)
    return call


def check(name: str, kind: Any, given: Any) -> Any:
    """The value of one argument, as its annotation `kind` wants it. Raises `InputError`."""
    validator, rule = _validator(kind)
    try:
        return validator.validate_python(plain(given))
    except RecursionError:
        raise InputError(f"{name} should be {rule.words}, not something that contains itself") from None
    except ValidationError as failure:
        fault = max(failure.errors(include_url=False), key=lambda error: len(error["loc"]))
    if rule.choices and isinstance(given, str):
        cause = unknown(name, given[:60], rule.choices)
        raise InputError(f"{cause} It should be {rule.words}" if cause.endswith("?") else cause)
    shown, part = _shown(given), _shown(fault["input"])
    is_hidden = "..." in shown and len(fault["loc"]) > rule.is_union
    raise InputError(f"{name} should be {rule.words}, not {shown}{f', which holds {part}' * is_hidden}")


def plain(value: Any) -> Any:
    """With Python's numbers and lists in place of numpy's, at any depth. What has none of those is not copied."""
    if type(value) in _SCALARS:
        return value
    if isinstance(value, Mapping):
        keys, values = plain(given_keys := list(value)), plain(given_values := list(value.values()))
        is_plain = isinstance(value, dict) and keys is given_keys and values is given_values
        return value if is_plain else dict(zip(keys, values, strict=True))
    if isinstance(value, list | tuple):
        items = [item if type(item) in _SCALARS else plain(item) for item in value]
        if all(map(is_, items, value)):
            return value
        return items if isinstance(value, list) else getattr(value, "_make", tuple)(items)
    if getattr(getattr(value, "dtype", None), "kind", None) in ("m", "M"):
        return value  # numpy's times would become counts of their own unit
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if hasattr(type(value), "tolist") and not isinstance(value, numbers.Number):
        return plain(value.tolist())
    return value


def _check_all(function: Callable[..., Any], arguments: Mapping[str, Any]) -> dict[str, Any]:
    kinds = _annotations(function)
    return {name: check(name, kinds[name], value) for name, value in arguments.items() if name in kinds}


@cache
def _annotations(function: Callable[..., Any]) -> dict[str, Any]:
    return get_type_hints(function, include_extras=True)


def _shown(value: Any) -> str:
    short = reprlib.Repr()
    short.maxstring = short.maxother = 60
    short.maxlevel = 2
    if callable(value) and (signature := _signature(value)) is not None:
        return f"{getattr(value, '__name__', type(value).__name__)}({', '.join(signature.parameters)})"
    return " ".join(short.repr(value).split())


class _Rule(NamedTuple):
    schema: Any
    words: str
    choices: Collection[str] = ()
    is_union: bool = False

    def after(self, convert: Callable[..., Any]) -> _Rule:
        return self._replace(schema=core_schema.no_info_before_validator_function(convert, self.schema))


@cache
def _validator(kind: Any) -> tuple[SchemaValidator, _Rule]:
    rule = _rule(kind)
    return SchemaValidator(rule.schema), rule


def _rule(kind: Any) -> _Rule:
    if get_origin(kind) is not Annotated:
        return _bare_rule(kind, {})
    kind, *notes = get_args(kind)
    limits = [limit for note in notes for limit in getattr(note, "metadata", ())]
    rule = _bare_rule(kind, {key: getattr(limit, key) for limit in limits for key in _BOUNDS if hasattr(limit, key)})
    for note in notes:
        if isinstance(note, OneOf):
            rule = _choice(note.names)
        elif isinstance(note, BeforeValidator):
            rule = rule.after(note.func)
        elif isinstance(note, Called):
            rule = rule._replace(words=note.words)
    return rule


def _bare_rule(kind: Any, bounds: dict[str, Any]) -> _Rule:
    origin, parts = get_origin(kind) or kind, get_args(kind)
    if origin in (Union, UnionType):
        rules = [_rule(part) for part in parts]
        said = [rule.words for rule in rules]
        words = ", or ".join(one for one in said if one != "text" or "a path" not in said)
        schema = core_schema.union_schema([rule.schema for rule in rules], mode="left_to_right")
        return _Rule(schema, words, [name for rule in rules for name in rule.choices], True)
    if origin in (int, float):
        return _number(origin, bounds)
    if origin in (Sequence, list, tuple):
        return _sequence(origin, parts)
    if origin in (Mapping, dict):
        key, value = map(_rule, parts)
        words = "a mapping" if parts[1] is Any else f"a mapping from {key.words} to {value.words}"
        return _Rule(core_schema.dict_schema(key.schema, value.schema, strict=True), words)
    if origin is Callable:
        count = len(parts[0]) if parts and parts[0] is not ... else None
        words = "a function" if count is None else f"a function of {count} argument{'s' * (count != 1)}"
        return _Rule(core_schema.no_info_plain_validator_function(partial(_callable_with, count)), words)
    if origin is Literal:
        return _choice(parts)
    if origin is bool:
        return _Rule(core_schema.bool_schema(strict=True), "True or False").after(_as_flag)
    if origin is str:
        return _Rule(core_schema.no_info_plain_validator_function(_text), "text")
    if origin is Any:
        return _Rule(core_schema.any_schema(), "anything")
    words = {NoneType: "None", os.PathLike: "a path"}.get(origin, f"a {origin.__name__}")
    return _Rule(core_schema.is_instance_schema(origin), words)


def _choice(names: Sequence[str]) -> _Rule:
    return _Rule(core_schema.literal_schema(list(names)), f"one of {', '.join(map(repr, names))}", names)


def _number(kind: type, bounds: dict[str, Any]) -> _Rule:
    limits = " and ".join(f"{_BOUNDS[key]} {bounds[key]:,}" for key in _BOUNDS if key in bounds)
    words = f"a {'whole' if kind is int else 'finite'} number{f' ({limits})' if limits else ''}"
    if kind is int:
        return _Rule(core_schema.int_schema(strict=True, **bounds), words).after(_as_whole)
    schema = core_schema.float_schema(strict=True, allow_inf_nan=False, **bounds)
    return _Rule(core_schema.no_info_wrap_validator_function(_as_written, schema), words)


def _sequence(origin: type, parts: tuple[Any, ...]) -> _Rule:
    items = [_rule(part) for part in parts if part is not ...]
    schemas, words = [item.schema for item in items], [item.words for item in items]
    if origin is not tuple:
        schema: Any = core_schema.list_schema(schemas[0])
    elif ... in parts:
        schema = core_schema.tuple_schema(schemas, variadic_item_index=0)
    else:
        return _Rule(core_schema.tuple_schema(schemas), f"({', '.join(words)})").after(_as_list)
    return _Rule(schema, f"a list with each item {words[0]}").after(_as_list)


def _as_list(value: Any) -> Any:
    """Anything with items will do for a list, but for text and mappings."""
    if isinstance(value, str | bytes | bytearray | Mapping) or not isinstance(value, Iterable):
        raise ValueError
    try:
        return value if isinstance(value, list) else plain(list(value))
    except TypeError:  # an array without dimensions
        raise ValueError from None


def _as_whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _as_written(value: Any, validate: Callable[[Any], float]) -> float:
    """5 stays 5 in a summary, and does not become 5.0."""
    if not isinstance(value, int | float | Decimal):
        raise ValueError
    number = validate(float(value) if isinstance(value, Decimal) else value)
    return value if isinstance(value, int) else number


def _as_flag(value: Any) -> Any:
    return bool(value) if value is None or (isinstance(value, int) and value in (0, 1)) else value


def _text(value: Any) -> str:
    if not isinstance(value, str) or "\0" in value:
        raise ValueError
    return value


def _callable_with(count: int | None, function: Any) -> Any:
    """What a `partial` has fixed for a public function is checked now, not when it is called."""
    if not callable(function):
        raise ValueError
    if isinstance(function, partial) and hasattr(function.func, "check_arguments"):
        function.func.check_arguments(function.keywords)
    try:
        if count is not None and (signature := _signature(function)) is not None:
            signature.bind(*range(count))
    except TypeError:
        raise ValueError from None
    return function


def _signature(function: Callable[..., Any]) -> inspect.Signature | None:
    try:
        return inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):  # some built-in functions do not tell
        return None
