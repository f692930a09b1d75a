"""Read a scenario file together with everything that it includes."""

from __future__ import annotations

import os
import unicodedata
from pathlib import Path

from multiscale.files.entries import parse
from multiscale.files.limits import MAX_INCLUDE_DEPTH, MAX_INCLUDES
from multiscale.files.source import Document
from multiscale.formats.spreadsheets import read_delays, read_timetable
from multiscale.scenario.schema.file import FORMAT, ScenarioFile


def read_scenario_file(path: Path) -> tuple[ScenarioFile, tuple[Path, ...]]:
    """The scenario, and all files that it was read from.

    Lists are joined, included ones first. For single values the including file has the last word.
    """
    reader = _Reader()
    return reader.read(path, ()), (path.resolve(), *reader.files())


class _Reader:
    """Reads each file once, however many others name it."""

    def __init__(self) -> None:
        self._named: set[Path] = set()
        self._read: set[tuple[str, Path]] = set()

    def read(self, path: Path, including: tuple[Path, ...]) -> ScenarioFile:
        document = Document(path)
        if including and isinstance(document.data, dict):
            document.data.setdefault("format", FORMAT)
        document.require_format(FORMAT, "scenario")
        file = parse(ScenarioFile, document.data, document)
        including = (*including, path.resolve())
        included = [self._included(path, file, number, including) for number in range(len(file.include))]
        parts = [self.read(other, including) for other in included if self._is_new("include", other)]
        if file.timetable and self._is_new("timetable", sheet := _beside(path, file, file.timetable, "timetable")):
            file.trains = file.trains + read_timetable(sheet)
        if file.delays and self._is_new("delays", sheet := _beside(path, file, file.delays, "delays")):
            file.disturbances = file.disturbances + read_delays(sheet)
        for part in reversed(parts):
            _merge(file, part)
        file.include, file.timetable, file.delays = [], None, None
        return file

    def files(self) -> list[Path]:
        return sorted(path for _, path in self._read)

    def _included(self, path: Path, file: ScenarioFile, number: int, including: tuple[Path, ...]) -> Path:
        name = file.include[number]
        found = _beside(path, file, name, "include", number)
        self._named.add(real := found.resolve())
        if real in including:
            circle = " > ".join(other.name for other in (*including[including.index(real) :], real))
            raise file.error(f"'{name}' includes itself: {circle}", "include", number)
        if len(including) > MAX_INCLUDE_DEPTH:
            raise file.error(f"includes are nested more than {MAX_INCLUDE_DEPTH} deep", "include", number)
        if len(self._named) > MAX_INCLUDES:
            raise file.error(f"a scenario may include at most {MAX_INCLUDES} files", "include", number)
        return found

    def _is_new(self, role: str, path: Path) -> bool:
        is_new = (role, path.resolve()) not in self._read
        self._read.add((role, path.resolve()))
        return is_new


def _beside(path: Path, file: ScenarioFile, name: str, *keys: str | int) -> Path:
    """The name may have been typed on Windows, with backslashes, or on a system that composes umlauts otherwise."""
    slashed = name.replace("\\", "/")
    for spelling in (name, slashed, unicodedata.normalize("NFC", slashed), unicodedata.normalize("NFD", slashed)):
        found = path.parent / spelling
        if os.path.exists(found):  # noqa: PTH110  # Path.exists raises for a name that is too long
            if not found.is_file():
                raise file.error(f"'{found}' is a folder, a pipe or a device, not a file", *keys)
            return found
    raise file.error(f"there is no file '{path.parent / name[:300]}'", *keys)


def _merge(file: ScenarioFile, part: ScenarioFile) -> None:
    for key, value in part:
        if isinstance(value, list):
            setattr(file, key, value + getattr(file, key))
    file.signalling = file.signalling or part.signalling
    file.scored = file.scored or part.scored
