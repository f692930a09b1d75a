"""The parts of railtoolkit's files that are read. Masses are in t, speeds in km/h and resistances per mille."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from multiscale.files.entries import Length, Name, Positive, Speed
from multiscale.formats.importing.imported import ForeignEntry
from multiscale.scenario.schema.trains import NotNegative, RotatingMass

TOP_KMH = 504  # TrainRuns.jl's limit for a train that states none
POWER_STEP = 1.02  # between the speeds at which constant power is sampled; the chords are 0.01 % too high

Version = Literal["2022.05", "2024.07"]
Deceleration = Annotated[float, Field(ge=-10, le=-0.01)]
Force = Annotated[float, Field(ge=-1e6, le=1e6), AfterValidator(abs)]  # in kN; brakes may have either sign
VehicleType = Literal["traction unit", "multiple unit", "passenger", "freight", "non-revenue"]


def _spaced(value: object) -> object:
    return value.replace("_", " ") if isinstance(value, str) else value


class Effort(ForeignEntry):
    speed: NotNegative
    force: Force


class Coefficients(ForeignEntry):
    rotation_mass: RotatingMass | None = None
    base_resistance: NotNegative = 0
    rolling_resistance: NotNegative = 0
    air_resistance: NotNegative = 0


class Resistance(Coefficients):
    model_fidelity: str = "table"
    resistance_effort: list[Effort] = Field(default_factory=list)


class Traction(ForeignEntry):
    model_fidelity: str = "table"
    rated_power: NotNegative = 0  # kW
    initial_tractive_force: Force = 0
    tractive_effort: list[Effort] = Field(default_factory=list)

    def curve(self, top_kmh: float) -> list[tuple[float, float]]:
        """In km/h and N. Without a table, the initial force holds until the rated power is reached."""
        is_calculable = self.rated_power and self.initial_tractive_force
        if not is_calculable or (self.model_fidelity == "table" and self.tractive_effort):
            return [(point.speed, 1000 * point.force) for point in self.tractive_effort]
        speeds = [max(0.1, 3.6 * self.rated_power / self.initial_tractive_force)]
        while speeds[-1] < top_kmh:
            speeds.append(speeds[-1] * POWER_STEP)
        return [(0, 1000 * self.initial_tractive_force), *((kmh, 3600 * self.rated_power / kmh) for kmh in speeds)]


class FrictionBrake(ForeignEntry):
    model_fidelity: str = "table"
    service_brake_effort: Force = 0
    brake_effort: list[Effort] = Field(default_factory=list)

    @property
    def least_kn(self) -> float:
        in_table = min((point.force for point in self.brake_effort if point.force), default=0)
        return in_table if self.model_fidelity == "table" and in_table else self.service_brake_effort or in_table


class Brakes(ForeignEntry):
    deceleration: Annotated[float, Field(ge=-10, le=0)] = 0
    friction_brake: FrictionBrake = Field(default_factory=FrictionBrake)


class Vehicle(Coefficients):
    """The later drafts of 2024.07 group its figures under `resistance`, `traction` and `brakes`."""

    name: Name = Field(alias="id")
    vehicle_type: Annotated[VehicleType, BeforeValidator(_spaced)]
    length: Length
    mass: Positive
    load_limit: NotNegative = 0
    mass_traction: NotNegative | None = None
    speed_limit: Speed | None = None
    a_braking: Deceleration | None = None
    tractive_effort: list[tuple[NotNegative, NotNegative]] = Field(default_factory=list)  # in N
    resistance: Resistance | None = None
    traction: Traction | None = None
    brakes: Brakes | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.resistance:
            for key in self.resistance.model_fields_set & Coefficients.model_fields.keys():
                setattr(self, key, getattr(self.resistance, key))
        if self.traction:
            self.tractive_effort = self.traction.curve(self.speed_limit or TOP_KMH)
        if self.brakes and self.brakes.deceleration:
            self.a_braking = min(self.brakes.deceleration, -0.01)
        self.tractive_effort = sorted(set(self.tractive_effort))
        for (slow, _), (fast, _) in pairwise(self.tractive_effort):
            if slow == fast:
                raise ValueError(f"tractive_effort gives two forces at {slow:g} km/h")
        if (self.mass_traction or 0) > self.mass:
            raise ValueError("mass_traction is the part of mass that rests on driven axles, and cannot exceed it")
        return self

    @property
    def is_powered(self) -> bool:
        if self.vehicle_type == "non-revenue":
            return bool(self.tractive_effort)
        return self.vehicle_type in ("traction unit", "multiple unit")

    @property
    def loaded_mass(self) -> float:
        return self.mass + self.load_limit

    @property
    def resistance_table(self) -> list[Effort]:
        """Empty if the coefficients count."""
        if not self.resistance or (self.resistance.model_fidelity != "table" and self.base_resistance):
            return []
        return self.resistance.resistance_effort

    @property
    def brake_kn(self) -> float:
        return self.brakes.friction_brake.least_kn if self.brakes else 0


class Simplified(ForeignEntry):
    speed_limit: Speed
    length: Length
    acceleration: float = Field(gt=0, le=10)
    deceleration: Deceleration


class Train(ForeignEntry):
    id: Name
    formation: list[Name] = Field(default_factory=list)
    loading_factor: list[Annotated[float, Field(ge=0, le=1)]] = Field(default_factory=lambda: [1.0])
    simplified_characteristics: Simplified | None = None

    @model_validator(mode="after")
    def _is_described(self) -> Self:
        if not self.formation and not self.simplified_characteristics:
            raise ValueError("a train needs a formation or simplified_characteristics")
        if self.formation and len(self.loading_factor) not in (1, len(self.formation)):
            raise ValueError("loading_factor needs one value, or one for each vehicle of the formation")
        return self


class RollingStockFile(ForeignEntry):
    trains: list[Train] = Field(default_factory=list)
    schema_version: Version
    model_fidelity: str = "detailed"
    vehicles: list[Vehicle] = Field(default_factory=list)

    @model_validator(mode="after")
    def _one_description_of_each_train(self) -> Self:
        for train in self.trains:
            if train.simplified_characteristics and self.model_fidelity.startswith("simplified"):
                train.formation = []
            elif train.formation:
                train.simplified_characteristics = None
        return self


class TrainFile(RollingStockFile):
    trains: list[Train] = Field(min_length=1)


class PathRow(ForeignEntry):
    """Holds until the next row. What a row leaves out stays as it was."""

    position: float = Field(ge=-1e8, le=1e8)
    speed: Positive | None = None
    resistance: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_list(cls, data: Any) -> Any:
        if not isinstance(data, list):
            return data
        if len(data) != len(cls.model_fields):
            raise ValueError("a row of characteristic_sections is [position, speed, resistance]")
        return dict(zip(cls.model_fields, data, strict=True))


class RunningPath(ForeignEntry):
    id: Name
    characteristic_sections: list[PathRow] = Field(min_length=2)


class RunningPathFile(ForeignEntry):
    paths: list[RunningPath] = Field(min_length=1)
    schema_version: Version
