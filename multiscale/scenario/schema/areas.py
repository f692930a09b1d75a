"""The part of a scenario file on degraded satellite positioning and radio."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import Field, model_validator

from multiscale.files.entries import Clock, Entry, Name, OneOrMore, Position, key

PositionError = Annotated[float, Field(ge=0, le=2000)]
RadioDelay = Annotated[float, Field(ge=0, le=600)]


class DegradedArea(Entry):
    """Where and when trains are located less exactly, or their radio is slower."""

    name: Name | None = key("For warnings and observations; entries that share a name are one area", None)
    station: Name | None = key("A station with its switches, or a junction", None)
    line: Annotated[list[Name], OneOrMore] = key("A line's name, or its two ends", [], max_length=2)
    track: Name | None = key("One track of the station or line, or a track of the detailed form", None)
    from_m: Position | None = key("Where it starts on the line or track", None)
    to_m: Position | None = key("Where it ends on the line or track", None)
    start: Clock | None = key("When it begins", None, alias="from")
    until: Clock | None = key("When it ends", None)
    position_error_m: PositionError | None = key("How much longer a train seems where it clears track", None)
    radio_delay_s: RadioDelay | None = key("Added to setup and to release, rounded up to whole seconds", None)
    train: Name | None = key("The values are this train's alone, and replace those that hold for all", None)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.position_error_m is None and self.radio_delay_s is None:
            raise ValueError("a degraded area needs position_error_m, radio_delay_s or both")
        if not (self.station or self.line or self.track) or (self.station and self.line):
            raise ValueError("a degraded area names a station, a line or a track")
        if self.station and (self.from_m is not None or self.to_m is not None):
            raise ValueError("from_m and to_m are positions on a line or a track, not in a station")
        return self


class Thresholds(Entry):
    """Only values above these lead to a warning. The defaults are the nominal values in Versluis 5.4.2."""

    position_error_m: PositionError = key("The greatest position error that is not critical", 2)
    radio_delay_s: RadioDelay = key("The longest radio delay that is not critical", 0.5)
