"""Read railtoolkit's rolling stock and running path files, with the physics of TrainRuns.jl."""

from __future__ import annotations

from itertools import cycle, groupby, pairwise
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import NDArray

from multiscale.errors import unknown
from multiscale.files.entries import by_name, parse
from multiscale.files.source import Document
from multiscale.formats.importing.imported import tidy, train_type_name
from multiscale.formats.railtoolkit.schema import (
    TOP_KMH,
    RunningPath,
    RunningPathFile,
    Simplified,
    Train,
    TrainFile,
    Vehicle,
)
from multiscale.scenario.network.layout import rounded
from multiscale.scenario.schema.file import FORMAT
from multiscale.scenario.trains.rolling_stock import GRAVITY

POWERED_ROTATING_MASS, HAULED_ROTATING_MASS = 1.09, 1.06
PASSENGER_BRAKING, FREIGHT_BRAKING = 0.375, 0.225
SIMPLIFIED_MASS_T = 100  # any gives the same run
SLOWEST_KMH, FASTEST_KMH, STEEPEST_PERMILLE = 1, 1000, 500  # as in a scenario

# Terms of a resistance formula, as coefficients of 1, v and v^2 with v in km/h.
CONSTANT = np.array([1.0, 0, 0])
LINEAR = np.array([0, 1 / 100, 0])  # v / 100
STILL_AIR = np.array([0, 0, 1]) / 100**2  # (v / 100)^2
HEAD_WIND = np.array([15**2, 2 * 15, 1]) / 100**2  # ((v + 15) / 100)^2

Polynomial = NDArray[np.float64]


def train_type(path: Path) -> dict[str, Any]:
    """The first train of a rolling stock file."""
    document = Document(path)
    file = parse(TrainFile, document.data, document)
    return type_of(file.trains[0], formation_of(file.trains[0], by_name(file.vehicles, "vehicles")))


def type_of(train: Train, formation: list[Vehicle]) -> dict[str, Any]:
    """An entry of `train_types`."""
    simplified = train.simplified_characteristics
    return {"name": train_type_name(train.id)} | (_simplified(simplified) if simplified else _detailed(formation))


def _simplified(train: Simplified) -> dict[str, Any]:
    return {
        "length_m": tidy(train.length),
        "max_speed_kmh": tidy(train.speed_limit),
        "mass_t": SIMPLIFIED_MASS_T,
        "rotating_mass": 1,
        "braking_ms2": -train.deceleration,
        "resistance": {"a_n": 0, "b_n_per_kmh": 0, "c_n_per_kmh2": 0},
        "tractive_effort_kn": [[0, tidy(SIMPLIFIED_MASS_T * train.acceleration)]],
    }


def _detailed(formation: list[Vehicle]) -> dict[str, Any]:
    for_passengers = any(vehicle.vehicle_type in ("passenger", "multiple unit") for vehicle in formation)
    units = [vehicle for vehicle in formation if vehicle.is_powered]
    hauled = [vehicle for vehicle in formation if not vehicle.is_powered and not vehicle.resistance_table]
    resistance = sum(
        (_unit_resistance(unit) for unit in units if not unit.resistance_table),
        _hauled_resistance(hauled, for_passengers),
    ) + sum(_fitted_resistance(vehicle) for vehicle in formation if vehicle.resistance_table)
    mass = sum(vehicle.loaded_mass for vehicle in formation)
    rotating_mass = sum(map(_inertia, formation)) / sum(vehicle.mass for vehicle in formation)
    by_force = tidy(sum(vehicle.brake_kn for vehicle in formation) / (mass * rotating_mass))
    usual_braking = PASSENGER_BRAKING if for_passengers else FREIGHT_BRAKING
    braking = [-vehicle.a_braking for vehicle in formation if vehicle.a_braking]
    return {
        "length_m": tidy(sum(vehicle.length for vehicle in formation)),
        "max_speed_kmh": tidy(min((each.speed_limit for each in formation if each.speed_limit), default=TOP_KMH)),
        "mass_t": tidy(mass),
        "rotating_mass": tidy(rotating_mass),
        "braking_ms2": min(braking, default=by_force or usual_braking),
        "resistance": dict(zip(("a_n", "b_n_per_kmh", "c_n_per_kmh2"), map(tidy, resistance), strict=True)),
        "tractive_effort_kn": _tractive_effort(units),
    }


def formation_of(train: Train, vehicles: dict[str, Vehicle]) -> list[Vehicle]:
    """Each vehicle has its load as its `load_limit`. A simplified train has no vehicles."""
    if train.simplified_characteristics:
        return []
    for number, name in enumerate(train.formation):
        if name not in vehicles:
            raise train.error(unknown("vehicle", name, vehicles), "formation", number)
    formation = [vehicles[name] for name in train.formation]
    for vehicle in formation:
        if vehicle.is_powered and not vehicle.tractive_effort:
            raise vehicle.error(f"vehicle '{vehicle.name}': a {vehicle.vehicle_type} needs tractive_effort")
    if not any(vehicle.is_powered for vehicle in formation):
        raise train.error(f"train '{train.id}' has no traction unit or multiple unit", "formation")
    return [
        vehicle.model_copy(update={"load_limit": vehicle.load_limit * factor})
        for vehicle, factor in zip(formation, cycle(train.loading_factor))
    ]


def _inertia(vehicle: Vehicle) -> float:
    """Of the empty vehicle."""
    usual = POWERED_ROTATING_MASS if vehicle.is_powered else HAULED_ROTATING_MASS
    return vehicle.mass * (vehicle.rotation_mass or usual)


def _fitted_resistance(vehicle: Vehicle) -> Polynomial:
    """In N, the parabola without a negative term that is nearest to the vehicle's table."""
    from scipy.optimize import nnls  # slow to import, and rarely needed

    speeds, forces = np.array([(point.speed, 1000 * point.force) for point in vehicle.resistance_table]).T
    terms = min(3, len(set(speeds)))
    return np.pad(nnls(np.vander(speeds, terms, increasing=True), forces)[0], (0, 3 - terms))


def _unit_resistance(unit: Vehicle) -> Polynomial:
    """In N. A multiple unit's payload does not count here."""
    driven = unit.mass if unit.mass_traction is None else unit.mass_traction
    axles = unit.base_resistance * driven + unit.rolling_resistance * (unit.mass - driven)
    return GRAVITY * (axles * CONSTANT + unit.air_resistance * unit.mass * HEAD_WIND)


def _hauled_resistance(vehicles: list[Vehicle], for_passengers: bool) -> Polynomial:
    """In N, in Sauthoff's form for coaches and Strahl's for wagons. Coefficients are averaged by vehicle."""
    if not vehicles:
        return np.zeros(3)
    base = fmean(vehicle.base_resistance for vehicle in vehicles)
    rolling = fmean(vehicle.rolling_resistance for vehicle in vehicles)
    air = fmean(vehicle.air_resistance for vehicle in vehicles)
    with_speed = rolling * LINEAR + air * HEAD_WIND if for_passengers else air * STILL_AIR
    return GRAVITY * sum(vehicle.loaded_mass for vehicle in vehicles) * (base * CONSTANT + with_speed)


def _tractive_effort(units: list[Vehicle]) -> list[list[float]]:
    speeds = sorted({kmh for unit in units for kmh, _ in unit.tractive_effort})
    curves = (np.array(unit.tractive_effort) for unit in units)
    forces = np.sum([np.interp(speeds, curve[:, 0], curve[:, 1]) for curve in curves], axis=0)
    return [[tidy(kmh), tidy(force / 1000)] for kmh, force in zip(speeds, forces, strict=True)]


def running_path_scenario(train: Path, path: Path) -> dict[str, Any]:
    """A lone run over the first path of a file, from rest to rest, with the head at its first and last position."""
    stock = train_type(train)
    document = Document(path)
    running_path = parse(RunningPathFile, document.data, document).paths[0]
    rows = _complete_rows(running_path)
    # The track begins a train's length before the path, under the first row's conditions, to carry the tail.
    lead_in = rounded(stock["length_m"] + 1)
    edges = [0.0, *(rounded(lead_in + position) for position, _, _ in rows[1:])]
    name, end = running_path.id, edges[-1]
    track = {
        "name": name,
        "length_m": end,
        "speed_kmh": max(speed for _, speed, _ in rows[:-1]),
        "speeds": _ranges(edges, [speed for _, speed, _ in rows[:-1]], "speed_kmh"),
        "gradients": _ranges(edges, [resistance for _, _, resistance in rows[:-1]], "permille"),
    }
    return {
        "format": FORMAT,
        "name": name,
        "tracks": [track],
        "platforms": [
            {"station": "Start", "track": name, "from_m": 0, "to_m": lead_in},
            {"station": "End", "track": name, "from_m": rounded(max(end - lead_in, (lead_in + end) / 2)), "to_m": end},
        ],
        "train_types": [stock],
        "trains": [{"name": stock["name"], "type": stock["name"], "route": ["Start", "End"], "departure": "00:00"}],
    }


def _complete_rows(path: RunningPath) -> list[tuple[float, float, float]]:
    """Distance from the start, speed limit and resistance of every row.

    Rows that only fall are a run against the mileage. Any others are sorted, as in TrainRuns.jl.
    """
    given = path.characteristic_sections
    sign = -1 if all(row.position >= following.position for row, following in pairwise(given)) else 1
    numbers = sorted(range(len(given)), key=lambda number: sign * given[number].position)
    distances = [rounded(abs(given[number].position - given[numbers[0]].position)) for number in numbers]
    rows: dict[float, tuple[float, float]] = {}
    speed, resistance = float(FASTEST_KMH), 0.0
    for number, distance in zip(numbers, distances, strict=True):
        row = given[number]
        speed = min(row.speed or speed, FASTEST_KMH)
        resistance = resistance if row.resistance is None else row.resistance
        if distance < distances[-1] and (speed < SLOWEST_KMH or abs(resistance) > STEEPEST_PERMILLE):
            cause = (
                f"a section needs a speed of {SLOWEST_KMH} km/h or more, and a resistance within ±{STEEPEST_PERMILLE}"
            )
            raise path.error(cause, "characteristic_sections", number)
        rows[distance] = speed, resistance
    if len(rows) < 2:
        raise path.error("the path has no length: all its rows have one position", "characteristic_sections")
    return [(distance, *conditions) for distance, conditions in rows.items()]


def _ranges(edges: list[float], values: list[float], key: str) -> list[dict[str, float]]:
    """One range for each run of equal values other than 0."""
    runs = groupby(range(len(values)), key=values.__getitem__)
    numbered = [(value, list(numbers)) for value, numbers in runs if value]
    return [{"from_m": edges[numbers[0]], "to_m": edges[numbers[-1] + 1], key: value} for value, numbers in numbered]
