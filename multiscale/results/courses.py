"""The ways that trains took, measured in the distance run. Trains that took the same share one course."""

from __future__ import annotations

import numpy as np

from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import NONE, Table
from multiscale.results.columns import Sheet, tidy
from multiscale.units import KMH

_COLUMNS = {
    "courses": ("course", "point", "position_m", "track_length_m", "arrives_at_m", "leaves_at_m"),
    "course_sections": ("course", "section", "from_m", "to_m"),
    "speed_limits": ("course", "to_m", "limit_kmh"),
}


class Courses:
    """Numbers the courses of any runs of one scenario at one resolution."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[bytes, int, float], int] = {}
        self._parts: dict[str, list[tuple[Table, ...]]] = {name: [] for name in _COLUMNS}

    def of_trains(self, simulator: Simulator, held: Table) -> Table:
        """Each train's course in the latest run. `held` names what each row of the claims holds."""
        state, numbers = simulator.state, []
        fields = state.trains[["first_stretch", "end_call", "course", "length"]].tolist()
        for train, (first, end_call, edges, length) in enumerate(fields):
            stretches = state.stretches[first : state.calls["end_stretch"][end_call - 1]]
            key = (stretches["end"].tobytes() + stretches["limit"].tobytes(), edges, length)
            if key not in self._numbers:
                course = self._numbers[key] = len(self._numbers) + 1
                self._add("courses", course, *_points(simulator, train))
                self._add("course_sections", course, *_sections(simulator, train, held))
                self._add("speed_limits", course, *_limits(stretches))
            numbers.append(self._numbers[key])
        return np.array(numbers, int)

    def sheets(self) -> dict[str, Sheet]:
        return {
            name: {
                key: np.concatenate([part[number] for part in self._parts[name]] or [np.zeros(0)])
                for number, key in enumerate(keys)
            }
            for name, keys in _COLUMNS.items()
        }

    def _add(self, sheet: str, course: int, *columns: Table) -> None:
        self._parts[sheet].append((np.full(len(columns[0]), course), *columns))


def _points(simulator: Simulator, number: int) -> tuple[Table, ...]:
    state, train = simulator.state, simulator.state.trains[number]
    calls = state.calls[simulator.calls_of(number)]
    options = state.options.take(calls["first_option"] + calls["choice"])
    lengths, arrives = options["length"], options["stop"]
    leaves = np.where(calls["reverses"], lengths - arrives + train["length"], arrives)  # the tail becomes the head
    names = np.array([call.station for call in simulator.scenario.trains[number].route], object)
    return names, tidy(calls["x"]), tidy(lengths), tidy(arrives), tidy(leaves)


def _sections(simulator: Simulator, number: int, held: Table) -> tuple[Table, ...]:
    train = simulator.state.trains[number]
    rows = slice(train["first_claim"], train["end_claim"])
    claims = simulator.state.claims[rows]
    is_held = claims["opens"] == NONE
    return held[rows][is_held], tidy(claims["start"][is_held]), tidy(claims["clear"][is_held] - train["length"])


def _limits(stretches: Table) -> tuple[Table, ...]:
    is_last = np.diff(stretches["limit"], append=np.inf) != 0
    return tidy(stretches["end"][is_last]), tidy(stretches["limit"][is_last] / KMH)
