"""The traffic's part of a scenario file: train types, trains, disturbances and decisions."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from multiscale.clock import LATEST_S
from multiscale.files.entries import Clock, Entry, Length, Name, OneOrMore, Position, Positive, Seconds, Speed, key
from multiscale.files.limits import MAX_ROUTE_POINTS
from multiscale.files.source import Origin
from multiscale.scenario.schema.network import Equipment, FastOrSlow

ONWARDS = " > "  # between the two ends of a stretch

RotatingMass = Annotated[float, Field(ge=1, le=2)]
Weight = Annotated[float, Field(ge=0, le=1e6)]
NotNegative = Annotated[float, Field(ge=0, le=1e9)]


def stretch_name(*points: str) -> str:
    return ONWARDS.join(part.strip() for point in points for part in point.split(">"))


class Resistance(Entry):
    """a + b v + c (v + head wind)^2 in N, with v in km/h."""

    a_n: NotNegative = key("The constant part", 0)
    b_n_per_kmh: NotNegative = key("The part that grows with speed", 0)
    c_n_per_kmh2: NotNegative = key("Air resistance", 0)
    head_wind_kmh: NotNegative = key("Added to the speed for air resistance", 0)


class Wagons(Entry):
    mass_t: Positive = key("Of all of them together")
    rotating_mass: RotatingMass = key("The factor on their mass for acceleration", 1.06)


class Coaches(Wagons):
    count: int = key("The number of coaches", ge=1, le=100)


class SpeedProfile(Entry):
    """A way to drive from one point of a route to the next. It holds the train to a cruising speed."""

    name: Name = key("Unique among the train's profiles")
    speed_percent: float = key("Of the highest speed that the train may reach on the stretch", 100, ge=5, le=100)
    running_s: dict[Name, Positive] = key("Running times in its place, by the point reached or by 'FROM > TO'", {})
    penalty_s: Seconds = key("What each stretch on which it is used adds to the objective", 0)

    @field_validator("running_s")
    @classmethod
    def _spaced_alike(cls, times: dict[str, float]) -> dict[str, float]:
        spaced = {stretch_name(stretch): seconds for stretch, seconds in times.items()}
        if len(spaced) < len(times):
            raise ValueError("running_s gives one stretch twice")
        return spaced

    def running_time(self, start: str, end: str) -> float:
        """From one point of a route to the next; 0 if none is given."""
        return self.running_s.get(stretch_name(start, end)) or self.running_s.get(stretch_name(end), 0.0)


SpeedProfiles = Annotated[list[SpeedProfile], Field(min_length=1, max_length=10)]


class _WithProfiles(Entry):
    def comes_from(self, origin: Origin | None) -> None:
        super().comes_from(origin)
        self.locate_list("speed_profiles")


class TrainType(_WithProfiles):
    """What is not given comes from the type that it is `based_on`."""

    name: Name = key("A new name, or that of a built-in type to change")
    based_on: Name | None = key("A built-in type, or one listed earlier", None)
    length_m: Length | None = key("The whole train's length", None)
    max_speed_kmh: Speed | None = key("The top speed", None)
    mass_t: Positive | None = key("The whole train's mass", None)
    rotating_mass: RotatingMass | None = key("The factor on the traction unit's mass for acceleration", None)
    tractive_effort_kn: list[tuple[NotNegative, NotNegative]] | None = key(
        "Pairs of km/h and kN, by rising speed", None, min_length=1
    )
    resistance: Resistance | None = key("The traction unit's running resistance", None)
    coaches: Coaches | None = key("They add Sauthoff's resistance", None)
    wagons: Wagons | None = key("They add Strahl's resistance", None)
    braking_ms2: float | None = key("The service braking rate", None, ge=0.01, le=10)
    turnaround_s: Seconds | None = key("The dwell at a reversal that has none of its own", None)
    weight: Weight | None = key("The priority of its trains in the objective", None)
    equipment: Annotated[list[Equipment], OneOrMore] | None = key("What its trains have on board; by default all", None)
    runs_on: FastOrSlow | None = key("Its tracks on lines of 3 or 4; by default slow, but fast for express", None)
    speed_profiles: SpeedProfiles | None = key("Those among which a plan chooses; the first is the timetable's", None)

    @model_validator(mode="after")
    def _speeds_rise(self) -> Self:
        if any(slow[0] >= fast[0] for slow, fast in pairwise(self.tractive_effort_kn or [])):
            raise ValueError("tractive_effort_kn lists [km/h, kN] pairs, and its speeds must rise")
        return self


class Stop(Entry):
    dwell_s: Seconds | None = key("The least time for which the train stands", None)
    max_dwell_s: Seconds | None = key("The greatest time; it is held at earlier stops instead", None)
    arrival: Clock | None = key("The timetabled arrival", None)
    departure: Clock | None = key("The timetabled departure; the train never leaves earlier", None)
    tracks: Annotated[list[Name], OneOrMore] = key("The permitted tracks; the first that suits is planned", [])
    passes: bool = key("The times and tracks are for a train that does not stop", False)

    @model_validator(mode="before")
    @classmethod
    def _bare_dwell(cls, data: Any) -> Any:
        return data if isinstance(data, dict | Stop) else {"dwell_s": data}

    @model_validator(mode="after")
    def _stands_if_limited(self) -> Self:
        if self.passes and self.max_dwell_s is not None:
            raise ValueError("max_dwell_s is for a train that stops, not for one that passes")
        return self


class Train(_WithProfiles):
    name: Name = key("Unique among trains")
    type: Name = key("express, regional, freight, metro, or one of train_types", "regional")
    route: list[Name] = key(
        "Stations and junctions to pass; the shortest way fills the gaps", min_length=2, max_length=MAX_ROUTE_POINTS
    )
    departure: Clock = key("When it starts at its first point; after midnight, 24:05 and so on")
    stops: dict[Name, Stop] = key("By station: a dwell in seconds, or the stop's details", {})
    turns_into: Name | None = key("The service as which it goes on from its last point", None)
    delay_s: Seconds = key("A late start", 0)
    length_m: Length | None = key("Replaces its type's length", None)
    max_speed_kmh: Speed | None = key("Replaces its type's top speed", None)
    weight: Weight | None = key("Replaces its type's priority in the objective", None)
    equipment: Annotated[list[Equipment], OneOrMore] | None = key("Replaces its type's equipment", None)
    runs_on: FastOrSlow | None = key("Replaces its type's choice of the fast or the slow tracks", None)
    speed_profiles: SpeedProfiles | None = key("Replaces its type's speed profiles", None)
    supplement_percent: float = key("Added to the running times of the timetable", 0, ge=0, le=500)
    every_min: Positive | None = key("The interval at which it repeats, as NAME/1, NAME/2 and so on", None)
    count: int = key("The number of trains, with every_min", 1, ge=1, le=100_000)

    @model_validator(mode="after")
    def _repeats_are_complete(self) -> Self:
        if self.count > 1 and self.every_min is None:
            raise ValueError("count needs every_min, the interval between the trains")
        if self.every_min is not None and "count" not in self.model_fields_set:
            raise ValueError("every_min needs count, the number of trains")
        return self


class Disturbance(Entry):
    """A late train, a longer dwell, a closed track or a speed restriction."""

    train: Name | None = key("The train that is late or dwells longer", None)
    station: Name | None = key("Where the train dwells longer, or the station that is closed or slow", None)
    line: Annotated[list[Name], OneOrMore] = key("A line's name, or its two ends", [], max_length=2)
    track: Name | None = key("One track of the station or line, or a track of the detailed form", None)
    from_m: Position | None = key("Where it starts on the line or track", None)
    to_m: Position | None = key("Where it ends on the line or track", None)
    delay_s: Seconds | None = key("A late start", None)
    extra_dwell_s: Seconds | None = key("A longer dwell", None)
    closed: bool = key("No train may use the track", False)
    speed_kmh: Speed | None = key("A speed restriction", None)
    start: Clock | None = key("When the closure or restriction begins", None, alias="from")
    until: Clock | None = key("When the closure or restriction ends", None)

    @model_validator(mode="after")
    def _says_one_thing(self) -> Self:
        of_train = (self.delay_s is not None) + (self.extra_dwell_s is not None)
        if of_train + self.closed + (self.speed_kmh is not None) != 1:
            raise ValueError("a disturbance has exactly one of delay_s, extra_dwell_s, closed and speed_kmh")
        if of_train and not self.train:
            raise ValueError("a delay or a longer dwell needs the train")
        if of_train and (self.line or self.track or self.start is not None or self.until is not None):
            raise ValueError("a delay or a longer dwell takes only a train and a station")
        if self.extra_dwell_s is not None and not self.station:
            raise ValueError("a longer dwell needs the station")
        if not of_train and (self.train or not (self.station or self.line or self.track)):
            raise ValueError("a closure or a speed restriction names a station, a line or a track, and no train")
        if self.closed and self.until is None:
            raise ValueError("a closure needs 'until', the time at which the track opens again")
        return self


class Decision(Entry):
    """An order of two trains, a fixed track or a connection."""

    train: Name = key("A single run, such as RE 1/3")
    before: Name | None = key("An order: the train that must follow it", None)
    waits_for: Name | None = key("A connection: the feeder whose arrival it awaits", None)
    station: Name | None = key("Where the decision holds", None)
    line: Annotated[list[Name], OneOrMore] = key(
        "Where an order holds: a line's name, or its two ends", [], max_length=2
    )
    track: Name | None = key("The fixed track at the station, or the track on which an order holds", None)
    transfer_s: int = key("The least time from the feeder's arrival to the departure", 120, ge=0, le=LATEST_S)

    @model_validator(mode="after")
    def _says_one_thing(self) -> Self:
        if self.before and self.waits_for:
            raise ValueError("a decision has only one of before and waits_for")
        if self.train in (self.before, self.waits_for):
            raise ValueError(f"a decision needs two different trains, but names '{self.train}' twice")
        if "transfer_s" in self.model_fields_set and not self.waits_for:
            raise ValueError("transfer_s needs waits_for, the feeder")
        if self.before and bool(self.station) == bool(self.line or self.track):
            raise ValueError("an order names either a station, or a line or a track")
        if self.waits_for and (not self.station or self.line or self.track):
            raise ValueError("a connection names a station, and no line or track")
        if self.fixes_track and (not (self.station and self.track) or self.line):
            raise ValueError("a decision has before, waits_for, or else a station and a track")
        return self

    @property
    def fixes_track(self) -> bool:
        return not (self.before or self.waits_for)

    @property
    def where(self) -> str:
        return f"at {self.station}" if self.station else f"on {'-'.join(self.line) or self.track}"

    @property
    def words(self) -> str:
        if self.fixes_track:
            what = f"on track {self.track}"
        else:
            what = f"before {self.before}" if self.before else f"waits for {self.waits_for}"
        return f"{self.train} {what} {self.where} ({self.origin})"


class Period(Entry):
    start: Clock = key("Its first moment", alias="from")
    until: Clock = key("Its end")
