"""The advice as a table: what each driver is to do, where, and for which goal."""

from __future__ import annotations

import math

import numpy as np

from multiscale.engine.tables import Record
from multiscale.results.columns import Sheet, sheet_of
from multiscale.units import KMH
from optimiser.advice.advised_run import AdvisedRun
from optimiser.advice.kernels.analysis import LEAST_PACE_MS
from optimiser.advice.kernels.tables import FOLLOW, LEAD, STOP, WAIT

SHORTEST_M = 1  # a shorter step is counted with the next
_GOALS = {STOP: "stop", WAIT: "wait", FOLLOW: "follow", LEAD: "lead"}
_HEADER = (
    *("train", "from_m", "to_m", "action", "speed_kmh"),
    *("goal", "place", "other_train", "goal_m", "earliest_s", "latest_s", "least_kmh", "most_kmh"),
)


def advice_sheet(advised: AdvisedRun) -> Sheet:
    steps = advised.advice[abs(np.diff(advised.advice["end"], prepend=-math.inf)) >= SHORTEST_M]
    starts = np.where(np.diff(steps["train"], prepend=-1), 0.0, np.roll(steps["end"], 1))
    rows = []
    for start, step in zip(starts.tolist(), steps, strict=True):
        name = advised.scenario.trains[step["train"]].name
        rows.append((name, _shown(start), _shown(step["end"]), *_action(step), *_goal(advised, step)))
    return sheet_of(_HEADER, rows)


def _action(step: Record) -> tuple[str, float | None]:
    action = "full speed" if step["speed"] == math.inf else "coast" if step["coasts"] else "cruise"
    return action, _shown(step["speed"] / KMH)


def _goal(advised: AdvisedRun, step: Record) -> tuple[str | float | None, ...]:
    scenario, train, kind = advised.scenario, advised.state.trains[step["train"]], step["kind"]
    speeds = 0.0, 0.0
    if kind == STOP:
        place, other = scenario.trains[step["train"]].route[step["row"] - train["first_call"]].station, ""
    else:
        precedence = advised.advisor.precedences[step["row"]]
        place = scenario.network.places[precedence["place"]].name
        other = scenario.trains[precedence["follower" if kind == LEAD else "leader"]].name
    if kind in (FOLLOW, LEAD):
        stretches = advised.state.stretches[
            train["first_stretch"] : advised.state.calls["end_stretch"][train["end_call"] - 1]
        ]
        speeds = LEAST_PACE_MS, stretches["limit"][np.searchsorted(stretches["end"], step["end"])]
    numbers = step["x"], step["earliest"], step["latest"], *(speed / KMH for speed in speeds)
    return _GOALS[kind], place, other, *map(_shown, numbers)


def _shown(value: float) -> float | None:
    """An open end is an empty cell."""
    return round(float(value), 1) if math.isfinite(value) else None
