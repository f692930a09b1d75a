"""Plain data as YAML, with one entry to a line."""

from __future__ import annotations

import io
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedSeq
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

LONGEST_BARE_KEY = 1000  # beyond 1,024 characters YAML needs a mark before a key


def as_yaml(data: Mapping[str, Any]) -> str:
    """The library spells each scalar, but only once: a timetable repeats a few names and times endlessly."""
    dumper = YAML()
    dumper.width = 1_000_000

    @lru_cache(maxsize=None, typed=True)
    def scalar(value: Any) -> str:
        if isinstance(value, str) and not value.isprintable():
            value = DoubleQuotedScalarString(value)  # in any other style, some line breaks read back as spaces
        in_brackets, text = CommentedSeq([value]), io.StringIO()
        in_brackets.fa.set_flow_style()
        dumper.dump(in_brackets, text)
        return text.getvalue()[1:-2]

    def key(name: Any) -> str:
        return text if len(text := scalar(name)) <= LONGEST_BARE_KEY else f"? {text} "

    def inline(value: Any) -> str:
        if isinstance(value, Mapping):
            return "{" + ", ".join([f"{key(name)}: {inline(item)}" for name, item in value.items()]) + "}"
        return f"[{', '.join(map(inline, value))}]" if isinstance(value, list | tuple) else scalar(value)

    lines = []
    for name, value in data.items():
        if value and isinstance(value, list):
            lines += [f"{key(name)}:\n", *(f"  - {inline(item)}\n" for item in value)]
        else:
            lines.append(f"{key(name)}: {inline(value)}\n")
    return "".join(lines)
