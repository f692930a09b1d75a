"""The parts of OSRD's RailJSON that the import reads. Units are m, m/s, kg and N."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Literal, Self
from unicodedata import normalize

from pydantic import Field, field_validator, model_validator

from multiscale.files.entries import Gradient, Length, Name, Position, Positive
from multiscale.formats.importing.imported import ForeignEntry, tidy
from multiscale.formats.importing.stretches import Span
from multiscale.scenario.schema.trains import NotNegative, RotatingMass

MetresPerSecond = Annotated[float, Field(ge=0.28, le=277)]  # the scenario file's 1 to 1000 km/h
Deceleration = Annotated[float, Field(ge=0.01, le=10)]


def _supported(version: str, *series: str) -> str:
    if not f"{version}.".startswith(tuple(f"{number}." for number in series)):
        raise ValueError(f"RailJSON version '{version}' is not supported, only {' and '.join(series)}")
    return version


class Identified(ForeignEntry):
    name: Name = Field(alias="id")


class Slope(ForeignEntry):
    """It rises from `begin` to `end`, whichever comes first on the track."""

    begin: Position
    end: Position
    gradient: Gradient

    @property
    def span(self) -> Span:
        gradient = tidy(self.gradient)
        return (self.begin, self.end, gradient) if self.begin <= self.end else (self.end, self.begin, -gradient)


class Curve(ForeignEntry):
    radius: float


class Labels(ForeignEntry):
    name: str = ""
    uic: int | None = None
    trigram: str = ""
    ch: str = ""  # the secondary code
    line_name: str = ""
    track_name: str = ""


class Extensions(ForeignEntry):
    identifier: Labels = Field(default_factory=Labels)
    sncf: Labels = Field(default_factory=Labels)


class TrackSection(Identified):
    length: Length
    slopes: list[Slope] = Field(default_factory=list)
    curves: list[Curve] = Field(default_factory=list)
    extensions: Extensions = Field(default_factory=Extensions)


class Port(ForeignEntry):
    track: Name
    endpoint: Literal["BEGIN", "END"]


class Switch(Identified):
    switch_type: Name
    ports: dict[Name, Port]
    group_change_delay: NotNegative = 0


class Connection(ForeignEntry):
    src: Name
    dst: Name


class SwitchType(Identified):
    groups: dict[Name, list[Connection]] = Field(min_length=1)


class Location(ForeignEntry):
    track: Name
    position: Position


class LogicalSignal(ForeignEntry):
    signaling_system: Name
    settings: dict[str, object] = Field(default_factory=dict)


class Signal(Identified, Location):
    direction: Literal["START_TO_STOP", "STOP_TO_START"]
    logical_signals: list[LogicalSignal] = Field(default_factory=list)


class TrackRange(ForeignEntry):
    track: Name
    begin: Position
    end: Position
    applicable_directions: Literal["START_TO_STOP", "STOP_TO_START", "BOTH"] = "BOTH"

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.end < self.begin:
            raise ValueError(f"end ({self.end:g}) lies before begin ({self.begin:g})")
        return self


class SpeedSection(ForeignEntry):
    speed_limit: MetresPerSecond | None = None
    speed_limit_by_tag: dict[str, object] = Field(default_factory=dict)
    track_ranges: list[TrackRange]
    on_routes: list[Name] = Field(default_factory=list)


class Part(Location):
    local_track_name: str = ""


class OperationalPoint(ForeignEntry):
    """Up to version 3.4 its name and codes are among the extensions."""

    id: Name
    name: str = ""
    uic: int | None = None
    main_code: str = ""
    secondary_code: str = ""
    country_code: str = ""
    extensions: Extensions = Field(default_factory=Extensions)
    parts: list[Part]

    @property
    def station(self) -> str:
        return normalize("NFC", self.name or self.extensions.identifier.name or self.id)

    @property
    def uic_code(self) -> int | None:
        return self.extensions.identifier.uic if self.uic is None else self.uic

    @property
    def trigram(self) -> str:
        return self.main_code or self.extensions.sncf.trigram

    @property
    def secondary(self) -> str:
        return self.secondary_code or self.extensions.sncf.ch


class Infrastructure(ForeignEntry):
    version: str = "3.5"
    track_sections: list[TrackSection] = Field(min_length=1)
    switches: list[Switch] = Field(default_factory=list)
    extended_switch_types: list[SwitchType] = Field(default_factory=list)
    buffer_stops: list[Location] = Field(default_factory=list)
    detectors: list[Location] = Field(default_factory=list)
    signals: list[Signal] = Field(default_factory=list)
    speed_sections: list[SpeedSection] = Field(default_factory=list)
    operational_points: list[OperationalPoint] = Field(default_factory=list)
    routes: list[object] = Field(default_factory=list)
    electrifications: list[object] = Field(default_factory=list)
    neutral_sections: list[object] = Field(default_factory=list)
    level_crossings: list[object] = Field(default_factory=list)

    @field_validator("version")
    @classmethod
    def _is_supported(cls, version: str) -> str:
        return _supported(version, "3.4", "3.5")


class EffortCurve(ForeignEntry):
    speeds: list[NotNegative] = Field(min_length=1)
    max_efforts: list[NotNegative]

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if len(self.speeds) != len(self.max_efforts):
            raise ValueError(f"an effort curve has {len(self.speeds)} speeds but {len(self.max_efforts)} max_efforts")
        if any(slow >= fast for slow, fast in pairwise(self.speeds)):
            raise ValueError("the speeds of an effort curve must rise")
        return self


class TractionMode(ForeignEntry):
    default_curve: EffortCurve


class EffortCurves(ForeignEntry):
    default_mode: Name
    modes: dict[Name, TractionMode]


class Davis(ForeignEntry):
    a: NotNegative = Field(alias="A")
    b: NotNegative = Field(alias="B")
    c: NotNegative = Field(alias="C")


class Gamma(ForeignEntry):
    value: Deceleration


class RollingStock(ForeignEntry):
    railjson_version: str | None = None
    name: Name
    length: Length
    mass: Positive
    max_speed: MetresPerSecond
    inertia_coefficient: RotatingMass
    rolling_resistance: Davis
    effort_curves: EffortCurves
    const_gamma: Deceleration | None = None
    gamma: Gamma | None = None  # the older spelling, under the same version number

    @field_validator("railjson_version")
    @classmethod
    def _is_supported(cls, version: str) -> str:
        return _supported(version, "3")
