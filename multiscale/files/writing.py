"""Tables, results and scenarios as text, written whole or not at all."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import chain, dropwhile
from pathlib import Path
from typing import Any

from multiscale.errors import InputError
from multiscale.files.limits import MAX_FILE_BYTES, MAX_YAML_BYTES
from multiscale.files.ownership import write_file
from multiscale.files.yaml_lines import as_yaml

_FORMULA_START = re.compile(r"['\t\r\n]|\s*[-=+@\uff0d\uff1d\uff0b\uff20]")  # also in full width
_ENTRY = re.compile(r"\w+:|  - ")
_SEPARATOR = re.compile(r'[",;\t\r\n]')


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    return "".join(",".join(map(csv_cell, row)) + "\n" for row in chain([header], rows))


def csv_cell(value: Any) -> str:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    return _text_cell(value) if isinstance(value, str) else "" if value is None else str(value)


@lru_cache(maxsize=65_536)
def _text_cell(text: str) -> str:
    """The `csv` module leaves a carriage return, a tab or a semicolon bare, and a formula could start after it."""
    text = f"'{text}" if _FORMULA_START.match(text) else text
    return '"' + text.replace('"', '""') + '"' if _SEPARATOR.search(text) else text


def as_json(data: Any, depth: int = 9) -> str:
    """Mappings and lists are spread over lines down to `depth`. Each item of a list stands on one line."""
    return _json_lines(data, depth, "") + "\n"


def _json_lines(data: Any, depth: int, indent: str) -> str:
    if not (depth and data and isinstance(data, Mapping | list)):
        return json.dumps(data, ensure_ascii=False, allow_nan=False)
    inner = indent + "  "
    if isinstance(data, list):
        return "[\n" + ",\n".join(inner + _json_lines(item, 0, inner) for item in data) + f"\n{indent}]"
    members = (f"{inner}{_json_lines(key, 0, '')}: {_json_lines(item, depth - 1, inner)}" for key, item in data.items())
    return "{\n" + ",\n".join(members) + f"\n{indent}}}"


def write_scenario(
    path: Path, scenario: Mapping[str, Any], comments: Sequence[str] = (), inputs: Sequence[Path] = ()
) -> None:
    """Write a scenario as JSON or, with one entry to a line and the comments on top, as YAML."""
    if path.suffix.lower() == ".json":
        _write_readable(path, as_json(scenario), MAX_FILE_BYTES, "", inputs)
        return
    lines = (line for comment in comments for line in comment.splitlines())
    head = "".join(f"# {''.join(letter if letter.isprintable() else ' ' for letter in line)}\n" for line in lines)
    _write_readable(path, head + as_yaml(scenario), MAX_YAML_BYTES, "; name a .json file instead", inputs)


def _write_readable(path: Path, text: str, most_bytes: int, advice: str, inputs: Sequence[Path]) -> None:
    if len(text.encode(errors="replace")) > most_bytes:
        raise InputError(f"the file would be larger than {most_bytes // 1_000_000} MB, the limit{advice}", str(path))
    write_file(path, text, inputs, looks_imported)


def looks_imported(path: Path) -> bool:
    """Whether the file is laid out as `write_scenario` does for an import."""
    with suppress(ValueError, LookupError, TypeError, RecursionError):
        text = path.read_text(encoding="utf-8") if path.stat().st_size <= MAX_FILE_BYTES else ""
        if path.suffix.lower() != ".json":
            entries = dropwhile(lambda line: line.startswith("# "), text.removesuffix("\n").split("\n"))
            return text.startswith("# Imported from ") and all(map(_ENTRY.match, entries))
        data = json.loads(text)
        return data["format"] == "railscale/1" and text == as_json(data)
    return False
