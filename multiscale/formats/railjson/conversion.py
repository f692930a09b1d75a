"""Import OSRD's RailJSON: one infrastructure and any number of rolling stock and train schedule files."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from multiscale.errors import InputError
from multiscale.files.entries import parse
from multiscale.files.source import Document
from multiscale.formats.importing.imported import Imported
from multiscale.formats.loading import load
from multiscale.formats.railjson.network import convert_network
from multiscale.formats.railjson.schedule_schema import TrainSchedule
from multiscale.formats.railjson.schema import Infrastructure, RollingStock
from multiscale.formats.railjson.services import holds_schedules, read_schedules
from multiscale.formats.railjson.stock import Fleet
from multiscale.formats.railjson.trains import add_trains
from multiscale.formats.railjson.waypoints import name_stations
from multiscale.scenario.schema.file import FORMAT

INFRASTRUCTURE_KEYS = {"track_sections", "switches", "operational_points"}
ROLLING_STOCK_KEYS = {"effort_curves", "rolling_resistance", "railjson_version"}


def import_railjson(paths: Sequence[Path]) -> Imported:
    """Convert RailJSON files, which are told apart by their content. Raises `InputError`."""
    if not paths:
        raise InputError("name a RailJSON infrastructure or rolling stock file")
    imported = Imported({"format": FORMAT})
    infrastructure: Infrastructure | None = None
    stock: list[RollingStock] = []
    timetables: dict[Path, list[TrainSchedule]] = {}
    for path in paths:
        content = _read(Document(path))
        if isinstance(content, list):
            timetables[path] = content
        elif isinstance(content, RollingStock):
            stock.append(content)
        elif infrastructure:
            raise content.error("this is a second infrastructure; import one at a time")
        else:
            infrastructure, imported = content, _network(content, path)
    fleet = Fleet(stock)
    if fleet.types:
        imported.scenario["train_types"] = list(fleet.types.values())
        imported.notes += fleet.notes
    if timetables:
        if not infrastructure:
            raise InputError(
                "train schedules need their infrastructure; name its file too", str(next(iter(timetables))), 1
            )
        add_trains(imported, infrastructure, [train for trains in timetables.values() for train in trains], fleet)
    return imported


def _read(document: Document) -> Infrastructure | RollingStock | list[TrainSchedule]:
    data = document.data
    if isinstance(data, dict) and INFRASTRUCTURE_KEYS & data.keys():
        return parse(Infrastructure, data, document)
    if holds_schedules(data):
        return read_schedules(document)
    if isinstance(data, dict) and ROLLING_STOCK_KEYS & data.keys():
        return parse(RollingStock, data, document)
    raise document.error(
        "this is neither a RailJSON infrastructure (track_sections), nor rolling stock (effort_curves), "
        "nor train schedules (train_name)"
    )


def _network(infrastructure: Infrastructure, path: Path) -> Imported:
    """Load the network once, so that a fault is blamed on the RailJSON file and not on the file written from it."""
    renamed = name_stations(infrastructure)
    network = convert_network(infrastructure)
    scenario = {"format": FORMAT} | network.scenario
    try:
        load(scenario)
    except InputError as error:
        raise InputError(f"this gives no valid network: {error.cause}", str(path)) from None
    return Imported(scenario, renamed + network.notes)
