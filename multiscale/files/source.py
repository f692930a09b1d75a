"""Read a YAML or JSON file, and find the line of any value in it for an error message."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from multiscale.errors import InputError
from multiscale.files.json_text import JsonText
from multiscale.files.limits import MAX_DEPTH, MAX_FILE_BYTES, MAX_YAML_BYTES
from multiscale.files.text import read_text
from multiscale.files.yaml_text import YamlText

__all__ = ["MAX_DEPTH", "MAX_FILE_BYTES", "Document", "Keys", "Origin", "Source", "read_text"]

Keys = tuple[str | int, ...]


class Source:
    """Where data came from. This base class serves data built in memory, which has no lines."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.files: tuple[Path, ...] = ()

    def line_of(self, keys: Keys) -> int | None:
        return None

    def error(self, cause: str, *keys: str | int) -> InputError:
        return InputError(cause, self.name, self.line_of(keys))

    def __reduce__(self) -> tuple[type[Source], tuple[str]]:
        """A copy for another process keeps only the name."""
        return Source, (self.name,)


@dataclass(frozen=True)
class Origin:
    """One entry of a source."""

    source: Source
    keys: Keys = ()

    def error(self, cause: str, *keys: str | int) -> InputError:
        return self.source.error(cause, *self.keys, *keys)

    def __str__(self) -> str:
        line = self.source.line_of(self.keys)
        return f"{self.source.name}, line {line}" if line else self.source.name


class Document(Source):
    """A YAML or JSON file as lists and dictionaries."""

    def __init__(self, path: Path) -> None:
        super().__init__(str(path))
        self.files = (path.absolute(),)
        is_json = path.suffix.lower() == ".json"
        text = read_text(path, MAX_FILE_BYTES if is_json else MAX_YAML_BYTES)
        self._parsed = JsonText(text, self.name) if is_json else YamlText(text, self.name)
        self.data: Any = self._parsed.data

    def require_format(self, wanted: str, kind: str) -> None:
        if not isinstance(self.data, dict):
            raise InputError(f"a {kind} is a mapping that starts with 'format: {wanted}'", self.name, 1)
        if self.data.get("format") != wanted:
            found = f"its format is '{self.data['format']!s:.60}'" if "format" in self.data else "it names no format"
            raise self.error(f"this version reads a {kind} with 'format: {wanted}', but {found}", "format")

    def line_of(self, keys: Keys) -> int | None:
        """The line of the value at `keys`, or of its nearest parent that exists."""
        return self._parsed.line_of(keys)
