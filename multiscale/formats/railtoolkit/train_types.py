"""Import the trains and vehicles of railtoolkit's rolling stock files as train types."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from multiscale.errors import InputError
from multiscale.files.entries import by_name, parse
from multiscale.files.source import Document
from multiscale.formats.importing.imported import Imported
from multiscale.formats.railtoolkit.conversion import formation_of, type_of
from multiscale.formats.railtoolkit.schema import TOP_KMH, RollingStockFile, Train, Vehicle
from multiscale.scenario.network.model import UniqueNames
from multiscale.scenario.schema.file import FORMAT

LEAST_AIR_RESISTANCE = 0.1  # per mille; real vehicles have 1 to 10
GENERAL_NOTES = (
    "Vehicles carry their load_limit times any loading_factor, and trains brake at a constant rate.",
    "The files give no turnaround time or priority, so turnaround_s and weight keep their defaults.",
)


def import_railtoolkit(paths: Sequence[Path]) -> Imported:
    """Every train becomes a type, and so does every powered vehicle that no train of its own file uses.

    Raises `InputError`.
    """
    notes: list[str] = []
    files = _read(paths, notes)
    types: dict[str, list[dict[str, Any]]] = {}  # by the name wanted
    unique, used, failures = UniqueNames(), set[str](), []
    for file in files:
        vehicles = by_name(file.vehicles, "vehicles")
        for train in file.trains + _lone_units(file):
            try:
                formation = formation_of(train, _borrowed(train, vehicles, files) | vehicles)
            except InputError as error:
                failures.append(error)
                notes.append(f"'{train.id}' is left out: {error.cause}.")
                continue
            used.update(train.formation)
            entry = type_of(train, formation)
            namesakes = types.setdefault(entry["name"], [])
            if all(other != entry | {"name": other["name"]} for other in namesakes):
                namesakes.append(entry | {"name": unique(entry["name"])})
                notes += _assumptions(train, formation, namesakes[-1])
    if not types:
        cause = "there is no train and no powered vehicle; wagons and coaches need a train with them in its formation"
        raise failures[0] if failures else InputError(cause, str(paths[0]) if paths else None)
    hauled = {vehicle.name: None for file in files for vehicle in file.vehicles if not vehicle.is_powered}
    if unused := [name for name in hauled if name not in used]:
        notes.append(f"Left out, since they have no traction and are in no imported train: {', '.join(unused)}.")
    entries = [entry for namesakes in types.values() for entry in namesakes]
    return Imported({"format": FORMAT, "train_types": entries}, [*GENERAL_NOTES, *dict.fromkeys(notes)])


def _read(paths: Sequence[Path], notes: list[str]) -> list[RollingStockFile]:
    files = []
    for path in paths:
        document = Document(path)
        keys = document.data.keys() if isinstance(document.data, dict) else set()
        if keys & {"trains", "vehicles"}:
            files.append(parse(RollingStockFile, document.data, document))
        elif "paths" in keys and len(paths) > 1:
            notes.append(f"{path.name} is left out: it holds running paths, which only 'railscale runtime' reads.")
        else:
            raise document.error("this is not a railtoolkit rolling stock file: it has neither trains nor vehicles")
    return files


def _lone_units(file: RollingStockFile) -> list[Train]:
    in_trains = {name for train in file.trains for name in train.formation}
    trains = []
    for vehicle in file.vehicles:
        if vehicle.is_powered and vehicle.name not in in_trains:
            trains.append(Train(id=vehicle.name, formation=[vehicle.name]))
            trains[-1].comes_from(vehicle.origin)
    return trains


def _borrowed(train: Train, own: dict[str, Vehicle], files: list[RollingStockFile]) -> dict[str, Vehicle]:
    """The vehicles of all files. Those that a train takes from other files must be the same in each."""
    vehicles: dict[str, Vehicle] = {}
    wanted = set(train.formation) - own.keys()
    for vehicle in (vehicle for file in files for vehicle in file.vehicles):
        first = vehicles.setdefault(vehicle.name, vehicle)
        if vehicle.name in wanted and dict(first) != dict(vehicle):
            raise train.error(f"two other files describe its vehicle '{vehicle.name}' differently", "formation")
    return vehicles


def _assumptions(train: Train, formation: list[Vehicle], entry: dict[str, Any]) -> list[str]:
    def vehicles(applies: list[bool]) -> str:
        return ", ".join(dict.fromkeys(item.name for item, found in zip(formation, applies, strict=True) if found))

    name = entry["name"]
    no_factor = vehicles([item.rotation_mass is None for item in formation])
    tabled = vehicles([bool(item.resistance_table) for item in formation])
    no_resistance = vehicles([not (v.resistance_table or (v.base_resistance and v.air_resistance)) for v in formation])
    no_braking = formation and not any(item.a_braking or item.brake_kn for item in formation)
    no_limit = formation and not any(item.speed_limit for item in formation)
    low = vehicles([0 < item.air_resistance < LEAST_AIR_RESISTANCE for item in formation])
    is_light_engine = [item.vehicle_type for item in formation] == ["traction unit"]
    notes = {
        f"'{train.id}' is named '{name}', to keep it apart from another type of that name.": name != train.id,
        f"'{name}' is a locomotive on its own.": is_light_engine,
        f"'{name}' has no a_braking; {entry['braking_ms2']} m/s² is assumed.": no_braking,
        f"'{name}' has no speed_limit; {TOP_KMH} km/h is assumed.": no_limit,
        f"'{name}' has its acceleration on the level, and gradients add to it.": not formation,
        f"The resistance_effort of {tabled} is fitted by a parabola.": tabled,
        f"The usual rotation_mass is assumed for {no_factor}.": no_factor,
        f"A base_resistance or air_resistance that is missing counts as 0: {no_resistance}.": no_resistance,
        f"The air_resistance of {low} is taken as written, in per mille, but is very low for that unit.": low,
    }
    return [note for note, applies in notes.items() if applies]
