"""Train dynamics: from a train type's forces and masses to its acceleration.

Sauthoff's and Strahl's formulas are as in Liang, "Metaheuristic-based Dispatching Optimization Integrated in
Multi-scale Simulation Model of Railway Operation", section 3.1.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from multiscale.errors import unknown
from multiscale.files.entries import by_name
from multiscale.scenario.schema.network import Equipment, FastOrSlow
from multiscale.scenario.schema.trains import Coaches, Resistance, SpeedProfile, TrainType, Wagons
from multiscale.units import KMH

GRAVITY = 9.80665
HEAD_WIND_KMH = 10

Speeds = NDArray[np.float64]


def _effort_curve(starting_kn: float, power_kw: float, top_kmh: int) -> list[tuple[float, float]]:
    """Constant force, then constant power."""
    return [(kmh, min(starting_kn, power_kw / (max(kmh, 1) * KMH))) for kmh in range(0, top_kmh + 1, 5)]


# Typical figures for each class of train, not those of one vehicle. The weights are Liang's Table 6-2.
_LOCOMOTIVE = {"a_n": 1400, "b_n_per_kmh": 8, "c_n_per_kmh2": 0.28, "head_wind_kmh": HEAD_WIND_KMH}
BUILT_IN_TYPES: dict[str, dict[str, Any]] = {
    "express": {
        "length_m": 230, "max_speed_kmh": 200, "mass_t": 485, "rotating_mass": 1.1, "braking_ms2": 0.6,
        "tractive_effort_kn": _effort_curve(300, 6400, 350), "resistance": _LOCOMOTIVE,
        "coaches": {"count": 8, "mass_t": 400}, "turnaround_s": 300, "weight": 1.8, "runs_on": "fast",
    },
    "regional": {
        "length_m": 140, "max_speed_kmh": 160, "mass_t": 285, "rotating_mass": 1.1, "braking_ms2": 0.7,
        "tractive_effort_kn": _effort_curve(250, 4200, 250), "resistance": _LOCOMOTIVE,
        "coaches": {"count": 4, "mass_t": 200}, "turnaround_s": 180, "weight": 1.33,
    },
    "freight": {
        "length_m": 500, "max_speed_kmh": 100, "mass_t": 1285, "rotating_mass": 1.1, "braking_ms2": 0.35,
        "tractive_effort_kn": _effort_curve(300, 5600, 160), "resistance": _LOCOMOTIVE,
        "wagons": {"mass_t": 1200}, "turnaround_s": 900, "weight": 0.83,
    },
    "metro": {
        "length_m": 120, "max_speed_kmh": 80, "mass_t": 280, "rotating_mass": 1.08, "braking_ms2": 1.0,
        "tractive_effort_kn": _effort_curve(320, 3200, 140),
        "resistance": {"a_n": 4500, "b_n_per_kmh": 30, "c_n_per_kmh2": 0.8}, "turnaround_s": 60, "weight": 1,
    },
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class RollingStock:
    """A complete train type, in SI units."""

    name: str
    length: float
    max_speed: float
    braking: float
    turnaround: float
    weight: float
    mass: float
    rotating_mass: float
    effort_curve: list[tuple[float, float]]  # km/h, kN
    unit_resistance: Resistance
    coaches: Coaches | None
    wagons: Wagons | None
    equipment: list[Equipment] | None  # None is all
    speed_profiles: list[SpeedProfile] | None
    runs_on: FastOrSlow

    def tractive_effort(self, speed: Speeds) -> Speeds:
        kmh, kn = zip(*self.effort_curve, strict=True)
        return 1000 * np.interp(speed / KMH, kmh, kn)

    def resistance(self, speed: Speeds) -> Speeds:
        kmh, unit = speed / KMH, self.unit_resistance
        force = unit.a_n + unit.b_n_per_kmh * kmh + unit.c_n_per_kmh2 * (kmh + unit.head_wind_kmh) ** 2
        if self.coaches:
            force = force + sauthoff(kmh, self.coaches.mass_t, self.coaches.count)
        if self.wagons:
            force = force + strahl(kmh, self.wagons.mass_t)
        return force

    def acceleration(self, speed: Speeds) -> Speeds:
        """At full effort on level track."""
        return (self.tractive_effort(speed) - self.resistance(speed)) / self.inertia

    @property
    def inertia(self) -> float:
        return self.mass * self.rotating_mass

    @property
    def gravity(self) -> float:
        """The acceleration lost for each per mille of rising gradient."""
        return GRAVITY / 1000 / self.rotating_mass


def sauthoff(kmh: Speeds, mass_t: float, coaches: int) -> Speeds:
    """Resistance of passenger coaches in N, for four axles and a front of 1.45 m2."""
    return (1.9 + 0.0025 * kmh) * mass_t * GRAVITY + 0.047 * (coaches + 2.7) * 1.45 * (kmh + HEAD_WIND_KMH) ** 2


def strahl(kmh: Speeds, mass_t: float) -> Speeds:
    """Resistance of a mixed freight train's wagons in N."""
    return mass_t * GRAVITY * (1.4 + (0.007 + 0.04) * (kmh + HEAD_WIND_KMH) ** 2 / 100)


def resolve_types(entries: Iterable[TrainType]) -> dict[str, RollingStock]:
    """The built-in types and the scenario's own. A type may build on any that comes before it."""
    types = {name: TrainType.model_validate({"name": name} | keys) for name, keys in BUILT_IN_TYPES.items()}
    for name, entry in by_name(entries, "train types").items():
        base = entry.based_on or (name if name in BUILT_IN_TYPES else None)
        if base and base not in types:
            raise entry.error(unknown("train type", base, types), "based_on")
        inherited = {key: value for key, value in types[base] if getattr(entry, key) is None} if base else {}
        types[name] = entry.model_copy(update=inherited)
    return {name: rolling_stock(entry) for name, entry in types.items()}


def rolling_stock(entry: TrainType) -> RollingStock:
    """Check that a train type is complete, and convert it."""

    def required(key: str) -> Any:
        if getattr(entry, key) is None:
            raise entry.error(f"train type '{entry.name}' needs {key}, or based_on to take it from another type")
        return getattr(entry, key)

    mass_t = required("mass_t")
    hauled = [part for part in (entry.coaches, entry.wagons) if part]
    unit_t = mass_t - sum(part.mass_t for part in hauled)
    if unit_t <= 0:
        cause = f"mass_t is the whole train's, so it must exceed the {mass_t - unit_t:g} t of its coaches and wagons"
        raise entry.error(f"train type '{entry.name}': {cause}", "mass_t")
    inertia_t = unit_t * (entry.rotating_mass or 1.08) + sum(part.mass_t * part.rotating_mass for part in hauled)
    return RollingStock(
        name=entry.name,
        length=required("length_m"),
        max_speed=required("max_speed_kmh") * KMH,
        braking=required("braking_ms2"),
        turnaround=180 if entry.turnaround_s is None else entry.turnaround_s,
        weight=1 if entry.weight is None else entry.weight,
        mass=1000 * mass_t,
        rotating_mass=inertia_t / mass_t,
        effort_curve=required("tractive_effort_kn"),
        unit_resistance=entry.resistance or Resistance(),
        coaches=entry.coaches,
        wagons=entry.wagons,
        equipment=entry.equipment,
        speed_profiles=entry.speed_profiles,
        runs_on=entry.runs_on or "slow",
    )
