"""The infrastructure's part of a scenario file, in the short and in the detailed form."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from multiscale.files.entries import Entry, Gradient, Length, Name, OneOrMore, Position, Speed, key

Direction = Literal["up", "down"]  # up runs from a track's start to its end
Side = Literal["near", "far"]  # of a station or junction; up runs from near to far
SIDES: tuple[Side, Side] = ("near", "far")
FastOrSlow = Literal["fast", "slow"]
SHORTEST_LINE_KM = 0.01
KilometrePost = Annotated[float, Field(ge=-2500, le=2500)]
Equipment = Literal["lineside", "radio", "integrity"]
WholeSeconds = Annotated[int, Field(ge=0, le=600)]
# YAML's values come as text, which a literal of numbers would not convert.
AspectCount = Annotated[Literal[0, 2, 3, 4], BeforeValidator(lambda v: int(v) if str(v) in tuple("0234") else v)]


class SignallingSystem(Entry):
    """What is not given comes from the system that it is `based_on`."""

    name: Name = key("The name by which signals, tracks, lines and stations choose it")
    based_on: Name | None = key("A built-in system, or one listed earlier", None)
    authority: Literal["signals", "sections", "moving"] = key(
        "Whether an authority ends at a main signal, at any section's border, or behind the train ahead", "signals"
    )
    protection: Literal["intermittent", "continuous"] = key(
        "Whether a train that brakes for a signal learns that it has cleared only once it stands, or at once",
        "continuous",
    )
    distant_m: Position = key("How far the distant signal stands before its main signal", 0)
    overlap_m: Position = key("The track that is kept clear beyond a signal at stop", 0)
    aspects: AspectCount = key("How many aspects its signals show; 0 for none", 0)
    sight_m: Position = key("How far before a signal its aspect is read", 0)
    yellow_kmh: Speed | None = key("The approach speed after a yellow aspect", None)
    double_yellow_kmh: Speed | None = key("The approach speed after a double yellow aspect", None)
    max_speed_kmh: Speed | None = key("No train runs faster under it", None)
    section_m: float | None = key("Longer sections without a switch or platform are divided", None, ge=10, le=1e9)
    margin_m: float = key("The safety margin on the braking distance", 0, ge=0, le=2000)
    setup_s: WholeSeconds = key("The time to set a route and pass it to the train", 0)
    reaction_s: WholeSeconds = key("The time that driver and brakes need", 0)
    release_s: WholeSeconds = key("The time from the clearing of a section until it is free", 0)
    switch_evaluation_s: WholeSeconds = key("Added to the setup at a switch", 0)
    switch_turning_s: WholeSeconds = key("Added as well if the switch lies the other way", 0)
    needs: Annotated[list[Equipment], OneOrMore] = key("The equipment without which no train may use it", ["lineside"])


class Station(Entry):
    name: Name = key("Unique among stations and junctions")
    tracks: int = key("The number of its tracks, which are named 1, 2 and so on", 2, ge=1, le=100)
    track_length_m: Annotated[list[Length], OneOrMore] = key(
        "One length for all tracks, or a list with one for each", [750]
    )
    bays: int = key("The number of its dead-end tracks, which are numbered on from the others", 0, ge=0, le=100)
    bay_end: Annotated[list[Side], OneOrMore] = key(
        "The end from which trains reach the bays, or a list with one for each; by default near, if a line meets it", []
    )
    bay_length_m: Annotated[list[Length], OneOrMore] = key(
        "One length for all bays, or a list with one for each; by default that of track 1", []
    )
    km: KilometrePost | None = key("The kilometre post at its middle, for lines without length_km", None)
    speed_kmh: Speed | None = key("The speed limit; by default that of its fastest line", None)
    side_speed_kmh: Speed = key("The speed limit in bays, and on track 3 and higher", 60)
    crossovers: bool = key("Whether trains can change between the two tracks of a double line here", True)
    signalling: Name | None = key("Its signalling system, if not the scenario's", None)

    @model_validator(mode="after")
    def _a_length_for_each_track(self) -> Self:
        if len(self.track_length_m) not in (1, self.tracks):
            raise ValueError(f"track_length_m lists {len(self.track_length_m)} lengths for {self.tracks} tracks")
        for name, values in (("bay_end", self.bay_end), ("bay_length_m", self.bay_length_m)):
            if values and not self.bays:
                raise ValueError(f"{name} needs bays, the number of dead-end tracks")
            if len(values) not in (0, 1, self.bays):
                raise ValueError(f"{name} lists {len(values)} values, but bays is {self.bays}")
        return self


class Junction(Entry):
    name: Name = key("Unique among stations and junctions")
    km: KilometrePost | None = key("Its kilometre post, for lines without length_km", None)
    speed_kmh: Speed | None = key("The speed limit; by default that of its fastest line", None)
    signalling: Name | None = key("Its signalling system, if not the scenario's", None)


class Line(Entry):
    start: Annotated[list[Name], OneOrMore] = key(
        "The station or junction that it leaves, or an open end of the detailed form for each of its tracks",
        alias="from", min_length=1, max_length=4,
    )  # fmt: skip
    end: Annotated[list[Name], OneOrMore] = key(
        "The station or junction that it reaches, or an open end of the detailed form for each of its tracks",
        alias="to", min_length=1, max_length=4,
    )  # fmt: skip
    from_end: Side = key("The end of `from` that it leaves", "far")
    to_end: Side = key("The end of `to` that it reaches", "near")
    name: Name | None = key("By default FROM-TO", None)
    length_km: float | None = key(
        "With the throats at both ends; by default it follows from their km", None, ge=SHORTEST_LINE_KM, le=5000
    )
    tracks: int = key("1; 2 for one track each way; 3 or 4 with slow tracks beside those", 1, ge=1, le=4)
    speed_kmh: Speed = key("The speed limit", 120)
    slow_speed_kmh: Speed | None = key("The speed limit on tracks 3 and 4, if it is another", None)
    block_m: float = key("The line is divided into equal blocks no longer than this", 2000, ge=10, le=1e9)
    gradient_permille: Gradient = key("Positive rises towards `to`", 0)
    signalling: Name | None = key("Its signalling system, if not the scenario's", None)

    @model_validator(mode="after")
    def _has_slow_tracks(self) -> Self:
        if self.slow_speed_kmh and self.tracks < 3:
            raise ValueError("slow_speed_kmh is for a line of 3 or 4 tracks")
        return self

    def one_way(self, track: int) -> Direction | None:
        """Of a track, counted from 0. One that has no partner is signalled for both directions."""
        return "down" if track % 2 else "up" if track + 1 < self.tracks else None


class Extent(Entry):
    """A part of a track; the whole track unless stated."""

    from_m: Position = key("Where it starts, from the start of the track", 0)
    to_m: Position | None = key("Where it ends; by default at the end of the track", None)

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.to_m is not None and self.to_m <= self.from_m:
            raise ValueError(f"to_m ({self.to_m:g}) must be greater than from_m ({self.from_m:g})")
        return self


class SpeedRange(Extent):
    speed_kmh: Speed = key("The speed limit on this part")
    direction: Direction | None = key("The only direction for which it holds", None)


class GradientRange(Extent):
    permille: Gradient = key("Positive rises towards the track's end")


class Track(Entry):
    name: Name = key("Unique among tracks")
    length_m: Length = key("From its start to its end; `up` runs that way")
    speed_kmh: Speed = key("The speed limit", 160)
    speeds: list[SpeedRange] = key("Limits on parts of it; the lowest holds", [])
    gradients: list[GradientRange] = key("Gradients on parts of it; where they overlap they add up", [])
    one_way: Direction | None = key("The only direction in which trains may use it", None)
    preferred: Direction | None = key("The direction for which routes prefer it", None)
    line: Name | None = key("The line by which disturbances and decisions find it", None)
    line_offset_m: Position = key("Where on its line the track starts", 0)
    signalling: Name | None = key("Its signalling system, if not the scenario's", None)


class Switch(Entry):
    """Joins track ends, written `NAME.start` or `NAME.end`. Each pair is one way through."""

    name: Name = key("Unique among switches")
    connects: list[tuple[Name, Name]] = key("Pairs such as [main.end, loop.start]", min_length=1)


class Signal(Entry):
    """A main signal, for trains that run in `direction`."""

    name: Name | None = key("By default its track, position and direction", None)
    track: Name = key("The track at which it stands")
    at_m: Position = key("From the start of the track")
    direction: Direction = key("`up` runs from the track's start to its end")
    distant_m: Position | None = key("Replaces its system's distance to the distant signal", None)
    overlap_m: Position | None = key("Replaces its system's overlap", None)
    signalling: Name | None = key("Its signalling system, if not its track's", None)


class Detector(Entry):
    track: Name = key("The track on which it lies")
    at_m: Position = key("From the start of the track")


class Platform(Extent):
    """A station track: a part of a track, or the section around the point `at_m`."""

    station: Name = key("The name by which routes and stops find it")
    name: Name | None = key("Its name within the station; by default the track's", None)
    track: Name = key("The track on which it lies")
    at_m: Position | None = key("A stopping point, from the start of the track", None)
    preferred: Direction | None = key("The direction for which it is the planned track", None)
    planned_for: Literal["fast", "slow", "terminating"] | None = key(
        "The trains for which it is planned: by their runs_on, or those that start, end or reverse here", None
    )
    passing_only: bool = key("Routes can name it, but no train stops here", False)
