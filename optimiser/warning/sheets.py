"""Predictions, warnings and holds as tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from multiscale.clock import format_clock
from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import NONE
from multiscale.results.columns import Sheet, rows_of, sheet_of
from multiscale.scenario.model import Scenario
from optimiser.warning.conflicts import Cause, Conflict
from optimiser.warning.exposure import Exposure
from optimiser.warning.observations import Observation

_PREDICTION = ("train", "area", "time_s", "position_error_m", "radio_delay_s", "basis", "critical")
_WARNING = ("time_s", "train", "hindered_by", "place", "delay_s", "area", "position_error_m", "radio_delay_s", "cause")

Passages = Mapping[tuple[int, str], Exposure]


def prediction_sheet(
    scenario: Scenario, predicted: Passages, forecast: Passages, observations: Sequence[Observation]
) -> Sheet:
    observed, limits, rows = {(item.train, item.area) for item in observations}, scenario.thresholds, []
    for key, item in predicted.items():
        error, delay = item.position_error, item.radio_delay
        is_forecast = (error, delay) == (forecast[key].position_error, forecast[key].radio_delay)
        basis = "observed" if key in observed else "forecast" if is_forecast else "corrected"
        is_critical = error > limits.position_error_m or delay > limits.radio_delay_s
        rows.append((scenario.trains[item.train].name, item.area, round(item.start), error, delay, basis, +is_critical))
    return sheet_of(_PREDICTION, rows)


def warning_rows(scenario: Scenario, conflicts: Sequence[Conflict], causes: Sequence[Cause]) -> list[dict[str, Any]]:
    names = [*(train.name for train in scenario.trains), ""]  # the last is for NONE
    places, rows = scenario.network.places, []
    for conflict, (met, after) in zip(conflicts, causes, strict=True):
        words = "trains run later than planned, which cannot be traced to one area"
        if met:
            values = [f"a position error of {met.position_error:g} m"] * (met.position_error > 0)
            values += [f"a radio delay of {met.radio_delay:g} s"] * (met.radio_delay > 0)
            words = f"{names[met.train]} meets {' and '.join(values)} at {met.area}"
        if after:
            words = f"{names[after.train]} is held up at {places[after.place].name}"
            words += f", which goes back to the reception at {met.area}" if met else ""
        cells = conflict.time, names[conflict.train], names[conflict.hinderer], places[conflict.place].name
        origin = (met.area, met.position_error, met.radio_delay) if met else ("", None, None)
        rows.append(dict(zip(_WARNING, (*cells, conflict.delay, *origin, words), strict=True)))
    return rows


def warning_sheet(warnings: Sequence[Mapping[str, Any]]) -> Sheet:
    return sheet_of(_WARNING, [list(row.values()) for row in warnings])


def with_holds(decisions: Sheet, before: Simulator, after: Simulator) -> Sheet:
    """Add each stop at which the mended plan holds a train, and the other did not."""
    trains, calls, rows = after.scenario.trains, after.state.calls, list(rows_of(decisions))
    ready = np.maximum(calls["arrival"] + calls["dwell"], calls["earliest"])
    was_held = before.state.calls["held_until"] > ready
    for index in np.flatnonzero(calls["stops"] & (calls["held_until"] > ready) & ~was_held).tolist():
        number, call = after.locate_call(index)
        train, other, until = trains[number], calls["held_for"][index], calls["held_until"][index]
        station = train.route[call].station
        ahead = "" if other == NONE else trains[other].name
        words = f"{train.name} stays at {station} until {format_clock(until)}, so that it need not brake"
        rows.append((round(ready[index]), train.name, ahead, 0.0, words + f" for {ahead}" * bool(ahead)))
    return sheet_of(decisions, sorted(rows, key=lambda row: row[0]))
