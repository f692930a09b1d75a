"""YAML as lists, dictionaries and text, with the line of each value."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

from multiscale.errors import InputError
from multiscale.files.limits import MAX_ALIASED_VALUES, MAX_DEPTH
from multiscale.files.text import plain_name
from multiscale.files.yaml_events import (
    ALIAS,
    DOCUMENT_START,
    END,
    LIST_START,
    SCALAR,
    TOO_DEEP,
    NotSimpleError,
    full_events,
    simple_events,
)

_NULLS = ("", "~", "null", "Null", "NULL")
_STANDARD_TAGS = tuple(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map"))
_TABBED_LINE = re.compile(r"^( *(?:\t[ \t]*(?=[^\s#]))?)(.*)", re.MULTILINE)


_Members = dict[str, tuple[int, "_Members"]]  # by key or index: the line on which each is named, and its own


class _Value(NamedTuple):
    data: Any
    line: int
    members: _Members = {}
    size: int = 1  # with all aliases in it expanded
    height: int = 0


class YamlText:
    """Scalars stay text, so that `18:30`, `NO` and `0712` are not mangled; the schema gives them their types."""

    def __init__(self, text: str, file: str) -> None:
        if "\t" in text:  # YAML allows tabs except as indentation, but the parser does not
            text = _TABBED_LINE.sub(lambda line: line[1] + line[2].replace("\t", " "), text)
        try:
            self._root = _Builder(simple_events(text), file).only_document()
        except NotSimpleError:
            self._root = _Builder(full_events(text, file), file).only_document()
        self.data = self._root.data

    def line_of(self, keys: tuple[str | int, ...]) -> int:
        line, members = self._root.line, self._root.members
        for key in keys:
            line, members = members.get(plain_name(str(key)), (line, members))
        return line


class _Builder:
    """Works from a parser's events, so that a limit is met as soon as it is crossed. No alias is copied."""

    def __init__(self, events: Iterator[Any], file: str) -> None:
        self._events, self._file = events, file
        self._anchors: dict[str, _Value] = {}
        self._aliased = 0

    def only_document(self) -> _Value:
        root = _Value(None, 1)
        for event in self._events:
            if isinstance(event, DOCUMENT_START) and (value := self._value(next(self._events), 1)).data is not None:
                if root.data is not None:
                    cause = "a second document starts here; remove the '---', or include another file"
                    raise InputError(cause, self._file, event.start_mark.line + 1)
                root = value
        return root

    def _value(self, event: Any, depth: int) -> _Value:
        line = event.start_mark.line + 1
        if isinstance(event, ALIAS):
            return self._alias(event.anchor, line, depth)
        if event.tag and event.tag not in ("!", *_STANDARD_TAGS):
            cause = f"the tag '{event.tag}' has no meaning here; put text that starts with '!' in quotes"
            raise InputError(cause, self._file, line)
        if isinstance(event, SCALAR):
            is_null = event.value in _NULLS and not event.style and event.tag != _STANDARD_TAGS[0]
            value = _Value(None if is_null else sys.intern(event.value), line)
        elif depth > MAX_DEPTH:
            raise InputError(TOO_DEEP, self._file, line)
        else:
            value = self._list(line, depth) if isinstance(event, LIST_START) else self._mapping(line, depth)
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _alias(self, anchor: str, line: int, depth: int) -> _Value:
        if anchor not in self._anchors:
            cause = f"the alias '*{anchor}' names no value that ends before it; put text that starts with '*' in quotes"
            raise InputError(cause, self._file, line)
        value = self._anchors[anchor]
        self._aliased += value.size
        if self._aliased > MAX_ALIASED_VALUES:
            raise InputError(f"aliases expand to more than {MAX_ALIASED_VALUES:,} values", self._file, line)
        if depth + value.height - 1 > MAX_DEPTH:
            raise InputError(TOO_DEEP, self._file, line)
        return value._replace(line=line)

    def _list(self, line: int, depth: int) -> _Value:
        items = []
        while not isinstance(event := next(self._events), END):
            items.append(self._value(event, depth + 1))
        members = {str(index): (item.line, item.members) for index, item in enumerate(items)}
        return _holding(items, [item.data for item in items], line, members)

    def _mapping(self, line: int, depth: int) -> _Value:
        data: dict[str, Any] = {}
        members: _Members = {}
        items = []
        while not isinstance(event := next(self._events), END):
            key = self._value(event, depth + 1)
            name = sys.intern(event.value) if isinstance(event, SCALAR) else key.data
            if not isinstance(name, str):
                raise InputError("a key must be plain text", self._file, key.line)
            if earlier := members.get(plain := plain_name(name)):
                raise InputError(f"the key '{name}' is given twice, first on line {earlier[0]}", self._file, key.line)
            items.append(value := self._value(next(self._events), depth + 1))
            data[name], members[plain] = value.data, (key.line, value.members)
        merged = data.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise InputError("'<<' merges mappings only", self._file, members["<<"][0])
            data = defaults | data
        return _holding(items, data, line, members)


def _holding(items: list[_Value], data: Any, line: int, members: _Members) -> _Value:
    size, height = sum([item.size for item in items]), max([item.height for item in items], default=0)
    return _Value(data, line, members, 1 + size, 1 + height)
