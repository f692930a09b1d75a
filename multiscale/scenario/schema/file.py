"""The scenario file as a whole."""

from __future__ import annotations

from typing import Annotated, Literal

from multiscale.files.entries import Entry, Name, OneOrMore, entry_list, key
from multiscale.scenario.schema.areas import DegradedArea, Thresholds
from multiscale.scenario.schema.network import (
    Detector,
    Junction,
    Line,
    Platform,
    Signal,
    SignallingSystem,
    Station,
    Switch,
    Track,
)
from multiscale.scenario.schema.trains import Decision, Disturbance, Period, Train, TrainType

FORMAT = "railscale/1"


class ScenarioFile(Entry):
    """A railway network, its trains, and what disturbs them."""

    json_schema: str | None = key("Where an editor finds this schema", None, alias="$schema")
    format: Literal["railscale/1"] = key("The version of the file format")
    name: Name | None = key("Shown with the results; by default the file's", None)
    description: str = key("Shown with the results", "")
    include: Annotated[list[str], OneOrMore] = key("Other scenario files, relative to this one", [])
    signalling: Name | None = key("A built-in system, by default intermittent, or one of signalling_systems", None)
    signalling_systems: list[SignallingSystem] = entry_list("Further signalling systems")

    stations: list[Station] = entry_list("The short form's stations")
    junctions: list[Junction] = entry_list("The short form's junctions")
    lines: list[Line] = entry_list("The short form's lines")

    tracks: list[Track] = entry_list("The detailed form's tracks")
    switches: list[Switch] = entry_list("The detailed form's switches and joints")
    signals: list[Signal] = entry_list("The detailed form's main signals")
    detectors: list[Detector] = entry_list("The detailed form's borders between sections")
    platforms: list[Platform] = entry_list("The detailed form's station tracks")

    train_types: list[TrainType] = entry_list("Further types of train, and changes to the built-in ones")
    trains: list[Train] = entry_list("The timetable")
    timetable: str | None = key("A CSV file with further trains, relative to this file", None)
    delays: str | None = key("A CSV file with delays, relative to this file", None)
    disturbances: list[Disturbance] = entry_list("Delays, longer dwells, closed tracks and speed restrictions")
    degraded_areas: list[DegradedArea] = entry_list("Where satellite positioning or radio is forecast to be bad")
    warning_thresholds: Thresholds | None = key("The values above which `warn` looks for conflicts", None)
    decisions: list[Decision] = entry_list("Orders, fixed tracks and connections that every run keeps")
    scored: Period | None = key("Only trains that are planned to enter in this period count", None)
