"""The small jobs: the facts of a valid scenario, and one train's running time."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from multiscale.engine.model import Model
from multiscale.errors import InputError
from multiscale.formats.loading import load
from multiscale.formats.railtoolkit.conversion import running_path_scenario
from multiscale.scenario.model import Scenario
from multiscale.scenario.trains.reversals import unasked_reversals

LEAST_LATE_S = 1.0


def validate(scenario: Scenario) -> dict[str, Any]:
    """Loading has checked all but what needs each train's lone run. Raises `InputError`."""
    if scenario.trains:
        Model(scenario)
    network = scenario.network
    return {
        "scenario": scenario.name,
        "valid": True,
        "trains": len(scenario.trains),
        "stations": list(network.stations),
        "track_km": round(sum(piece.length for piece in network.pieces) / 1000, 3),
        "signals": len(network.signals),
        "sections": len(network.sections),
        "nodes": len(network.nodes),
        "late_alone": _late_alone(scenario) if scenario.trains else [],
        "unasked_reversals": [reversal._asdict() for reversal in unasked_reversals(scenario.trains)],
    }


def _late_alone(scenario: Scenario) -> list[dict[str, Any]]:
    """The trains whose timetable is too tight, the latest first, each with its worst call."""
    model = Model(scenario.with_trains([train.undisturbed() for train in scenario.trains]))
    delays, rows = model.lone_delays.tolist(), []
    for train, first in zip(scenario.trains, model.traffic.trains["first_call"].tolist(), strict=True):
        own = delays[first : first + len(train.route)]
        if (worst := max(own)) >= LEAST_LATE_S:
            call = own.index(worst)
            rows.append(
                {"train": train.arrives_as(call), "station": train.route[call].station, "delay_s": round(worst)}
            )
    return sorted(rows, key=lambda row: -row["delay_s"])


def running_time(train: Path, path: Path) -> dict[str, Any]:
    """The shortest run from rest to rest, from two railtoolkit files. Raises `InputError`."""
    data = running_path_scenario(train, path)
    try:
        scenario = load(data)
        timetable = Model(scenario).timetable
    except InputError as error:
        raise InputError(error.cause, str(path)) from None
    seconds = round(float(timetable[-1, 0] - timetable[0, 1]), 2)
    return {"train": scenario.trains[0].name, "path": scenario.name, "running_time_s": seconds}
