"""A finished run as tables of names and numbers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import NONE, Table
from multiscale.results.aspects import aspect_sheet, has_aspects
from multiscale.results.columns import Sheet, slices_of, text_column, tidy
from multiscale.results.courses import Courses
from multiscale.results.energy import traction_energy
from multiscale.results.network_sheets import network_sheets
from multiscale.results.objectives import Objective, final_delays, knock_on_delays
from multiscale.scenario.network.resolution import unit_name
from multiscale.units import KMH

INITIAL = "initial_"  # before the names of the sheets of the run that a search started from
ONLY_CHANGES = ("timetable", "occupations", "trajectories")  # of that run, these list only the trains that differ


def run_sheets(simulator: Simulator, objective: Objective, initial: Simulator | None = None) -> dict[str, Sheet]:
    courses = Courses()
    sheets = _traffic(simulator, objective, courses)
    if initial:
        for name, sheet in _traffic(initial, objective, courses).items():
            sheets[INITIAL + name] = _changes(sheet, sheets[name]) if name in ONLY_CHANGES else sheet
    sheets |= {"planned": _planned(simulator), "levels": _levels(simulator), "units": _units(simulator)}
    if has_aspects(simulator):
        sheets["aspects"] = aspect_sheet(simulator)
    return sheets | courses.sheets() | network_sheets(simulator.scenario.network)


def _traffic(simulator: Simulator, objective: Objective, courses: Courses) -> dict[str, Sheet]:
    points, passages = simulator.trace()
    names = text_column(train.name for train in simulator.scenario.trains)
    labels, held = _holdings(simulator)
    energy = traction_energy(simulator, points)
    return {
        "timetable": _timetable(simulator, names, passages),
        "trains": _trains(simulator, names, objective)
        | {"course": courses.of_trains(simulator, labels[held]), "energy_kwh": tidy(energy, 3)},
        "occupations": _occupations(simulator, names, labels, held),
        "knock_on": knock_on_sheet(simulator),
        "trajectories": {
            "train": names[points["train"]],
            "time_s": tidy(points["time"], 3),
            "position_m": tidy(points["x"], 3),
            "speed_kmh": tidy(points["speed"] / KMH, 3),
        },
    }


def _changes(sheet: Sheet, other: Sheet) -> Sheet:
    """Without the trains whose rows are the same in the other sheet."""
    others = slices_of(other["train"])
    differs = np.zeros(len(sheet["train"]), bool)
    for train, rows in slices_of(sheet["train"]).items():
        differs[rows] = any(sheet[key][rows].tolist() != other[key][others[train]].tolist() for key in sheet)
    return {key: column[differs] for key, column in sheet.items()}


def _planned(simulator: Simulator) -> Sheet:
    trains, times = simulator.scenario.trains, simulator.model.timetable
    return {
        "train": text_column(train.name for train in trains for _ in train.route),
        "point": text_column(call.station for train in trains for call in train.route),
        "arrival_s": tidy(times[:, 0]),
        "departure_s": tidy(times[:, 1]),
    }


def _timetable(simulator: Simulator, names: Table, passages: Table) -> Sheet:
    state, tracks = simulator.state, simulator.scenario.network.station_tracks
    calls = [call for train in simulator.scenario.trains for call in train.route]
    used = np.array([call.berths[n].track for call, n in zip(calls, state.calls["choice"].tolist(), strict=True)], int)
    first, last = state.trains["first_call"], simulator.last_calls()
    delays = passages[:, 1] - simulator.model.timetable[:, 1]
    delays[last] = passages[last, 0] - simulator.model.timetable[last, 0]
    is_listed = ~np.array([track.passing_only for track in tracks], bool)[used]
    is_listed[first] = is_listed[last] = True
    sheet = {
        "train": np.repeat(names, last + 1 - first),
        "station": text_column(track.station for track in tracks)[used],
        "track": text_column(track.name for track in tracks)[used],
        "arrival_s": tidy(passages[:, 0]),
        "departure_s": tidy(passages[:, 1]),
        "delay_s": tidy(delays),
    }
    if any(train.timings[-1].service for train in simulator.scenario.trains):
        trains = simulator.scenario.trains
        sheet["service"] = text_column(timing.service or train.name for train in trains for timing in train.timings)
    if any(train.profiles for train in simulator.scenario.trains):
        sheet["profile"] = text_column(_profiles(simulator))
    return {key: column[is_listed] for key, column in sheet.items()}


def _profiles(simulator: Simulator) -> Iterator[str]:
    """The speed profile on the way to each call."""
    choices = iter(simulator.state.calls["choice"].tolist())
    for train in simulator.scenario.trains:
        for number, (call, choice) in enumerate(zip(train.route, choices, strict=False)):
            yield train.profiles[call.profile(choice)].name if train.profiles and number else ""


def _trains(simulator: Simulator, names: Table, objective: Objective) -> Sheet:
    trains = simulator.scenario.trains
    return {
        "train": names,
        "type": text_column(train.stock.name for train in trains),
        "weight": np.array([train.weight for train in trains]),
        "scored": objective.scored.astype(int),
        "knock_on_s": tidy(knock_on_delays(simulator)),
        "delay_s": tidy(final_delays(simulator)),
        "cost": tidy(objective.costs(simulator)),
    }


def _holdings(simulator: Simulator) -> tuple[Table, Table]:
    """The names of all that can be held, and which of them each claim holds.

    Macroscopic track has no units, so there it is the place itself.
    """
    state, network = simulator.state, simulator.scenario.network
    labels = text_column([""] * len(state.units) + [place.name for place in network.places])
    for row, unit in simulator.track.unit_of_row.items():
        labels[row] = unit_name(network, unit)
    units = state.claims["unit"]
    return labels, np.where(units == NONE, len(state.units) + state.visits["place"][state.claims["leaves"]], units)


def _occupations(simulator: Simulator, names: Table, labels: Table, held: Table) -> Sheet:
    rows, trains = simulator.rows("claim"), simulator.owners("claim")
    claims, held = simulator.state.claims.take(rows), held[rows]
    # An overlap that was given back before the train moved on is an occupation of its own.
    is_used = np.column_stack([claims["overlap_unit"] != NONE, claims["opens"] == NONE])
    return {
        "train": names[np.column_stack([trains, trains])[is_used]],
        "section": labels[np.column_stack([claims["overlap_unit"], held])[is_used]],
        "start_s": np.column_stack([claims["overlap_since"], claims["since"]])[is_used],
        "end_s": np.column_stack([claims["overlap_until"], claims["until"]])[is_used],
    }


def knock_on_sheet(simulator: Simulator) -> Sheet:
    rows, names = simulator.hindrances(), text_column(train.name for train in simulator.scenario.trains)
    rows = rows[rows["hinderer"] != NONE]
    rows = np.concatenate([rows, _detours(simulator, rows)])
    rows = rows[np.argsort(rows["since"], kind="stable")]
    rows = rows[rows["loss"] >= 0.005]
    return {
        "train": names[rows["train"]],
        "hindered_by": np.append(names, "")[rows["hinderer"]],
        "place": text_column(place.name for place in simulator.scenario.network.places)[rows["place"]],
        "start_s": rows["since"],
        "end_s": rows["until"],
        "knock_on_s": tidy(rows["loss"]),
    }


def _detours(simulator: Simulator, hindrances: Table) -> Table:
    """What a train lost beyond its hindrances is put down to the first track that it was not planned to use."""
    state = simulator.state
    taken, planned = (simulator.chosen_options("inbound", state.calls[key]) for key in ("choice", "planned"))
    changed = np.flatnonzero(taken != planned)
    trains, first = np.unique(simulator.callers(changed), return_index=True)
    calls = state.calls[changed[first]]
    unexplained = knock_on_delays(simulator) - np.bincount(hindrances["train"], hindrances["loss"], len(state.trains))
    rows = np.zeros(len(trains), hindrances.dtype)
    rows["train"], rows["hinderer"], rows["loss"] = trains, NONE, unexplained[trains]
    rows["place"] = simulator.chosen_options("place")[changed[first]]
    entered = np.maximum(calls["end_block"] - 1, state.trains["first_block"][trains])
    rows["since"] = rows["until"] = state.blocks["granted_at"][entered]
    return rows


def _levels(simulator: Simulator) -> Sheet:
    nodes = simulator.scenario.network.nodes
    return {
        "node": text_column(node.name for node in nodes),
        "kind": text_column(str(node.kind) for node in nodes),
        "level": text_column(map(str, simulator.resolution.levels)),
    }


def _units(simulator: Simulator) -> Sheet:
    """The occupation units that are more than one plain section."""
    network, resolution = simulator.scenario.network, simulator.resolution
    units = simulator.track.unit_of_row.values()
    members = [
        (unit, section)
        for unit in units
        if len(unit.sections) > 1 or resolution.is_timed(network, unit)
        for section in unit.sections
    ]
    return {
        "unit": text_column(unit_name(network, unit) for unit, _ in members),
        "section": text_column(network.sections[section].name for _, section in members),
        "throughput": np.array([unit.throughput for unit, _ in members], int),
    }
