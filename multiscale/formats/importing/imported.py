"""What all importers share: their result, and the base of the schemas of other tools' files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import model_validator

from multiscale.errors import InputError
from multiscale.files.entries import Entry
from multiscale.files.writing import write_scenario
from multiscale.formats.loading import load
from multiscale.scenario.trains.rolling_stock import BUILT_IN_TYPES


@dataclass
class Imported:
    scenario: dict[str, Any]
    notes: list[str] = field(default_factory=list)  # what was assumed or left out

    def save(self, path: Path, sources: Sequence[Path]) -> None:
        """Write the scenario file, unless it would not load or a file would be lost. Raises `InputError`."""
        try:
            load(self.scenario)
        except InputError as error:
            raise InputError(error.cause, str(sources[0])) from None
        comments = [f"Imported from {', '.join(file.name for file in sources)}.", *self.notes]
        write_scenario(path, self.scenario, comments, sources)

    def summary(self, path: Path) -> dict[str, Any]:
        stations = [item["name"] for item in self.scenario.get("stations", [])]
        stations += [item["station"] for item in self.scenario.get("platforms", [])]
        return {
            "file": str(path),
            "stations": list(dict.fromkeys(stations)),
            "train_types": [item["name"] for item in self.scenario.get("train_types", [])],
            "trains": sum(item.get("count", 1) for item in self.scenario.get("trains", [])),
            "notes": self.notes,
        }

    def describe(self, path: Path) -> list[str]:
        summary = self.summary(path)
        lists = (("Stations", summary["stations"]), ("Train types", summary["train_types"]))
        named = [f"{title}: {', '.join(names)}" for title, names in lists if names]
        trains = [f"Trains: {summary['trains']:,}"] if summary["trains"] else []
        return [f"Wrote {path}", *named, *trains, *(f"- {note}" for note in self.notes)]


class ForeignEntry(Entry):
    """A mapping in another tool's file, of which only some keys matter here."""

    @model_validator(mode="before")
    @classmethod
    def _drop_other_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        known = {info.alias or name for name, info in cls.model_fields.items()}
        return {key: value for key, value in data.items() if key in known}


def train_type_name(name: str) -> str:
    """A type with a built-in type's name would inherit that type's coaches or wagons."""
    return f"{name} (imported)" if name in BUILT_IN_TYPES else name


def tidy(value: float) -> float:
    """Without the noise of a unit conversion, so that 300 km/h is written as 300."""
    value = float(f"{value:.10g}")
    return int(value) if value.is_integer() else value
