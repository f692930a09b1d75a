"""Reversals that a route does not ask for. They cost minutes, and often mean that a line meets the wrong end."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from multiscale.scenario.network.routing import Call
from multiscale.scenario.trains.runs import TrainRun

MOST_NOTICES = 5


class Reversal(NamedTuple):
    """Of all trains of one type that have the same route."""

    train: str  # the first of them
    runs: int
    station: str
    before: str  # the point that the route names before the station
    after: str

    @property
    def words(self) -> str:
        others = f" (and {self.runs - 1:,} more like it)" * (self.runs > 1)
        return f"{self.train}{others} reverses at {self.station} on its way from {self.before} to {self.after}"


def unasked_reversals(trains: Iterable[TrainRun]) -> list[Reversal]:
    found: dict[tuple[object, ...], Reversal] = {}
    reverses: dict[int, bool] = {}  # by route; trains share theirs
    for run in trains:
        if id(run.route) not in reverses:
            reverses[id(run.route)] = any(call.reverses for call in run.route)
        if not reverses[id(run.route)]:
            continue
        for entry, (name, calls) in zip((run.entry, *run.returns), run.services.items(), strict=True):
            for where in dict.fromkeys(_unasked(entry.route, run.route[calls.start + 1 : calls.stop - 1])):
                known = found.get(kind := (entry.type, *entry.route, where), Reversal(name, 0, *where))
                found[kind] = known._replace(runs=known.runs + 1)
    return list(found.values())


def _unasked(points: Sequence[str], calls: Sequence[Call]) -> Iterator[tuple[str, str, str]]:
    """`calls` are those between the first and the last."""
    reached = 0
    for call in calls:
        reached += call.station == points[reached + 1]
        if call.reverses and call.station != points[reached]:
            yield call.station, points[reached], points[reached + 1]


def reversal_notices(reversals: Sequence[Reversal]) -> list[str]:
    if not reversals:
        return []
    more = len(reversals) - MOST_NOTICES
    return [
        "Trains reverse where their routes do not ask for it:",
        *(f"  {reversal.words}" for reversal in reversals[:MOST_NOTICES]),
        *[f"  and {more:,} more, which `validate --json` lists"] * (more > 0),
        "If that is meant, name the station in the route. If not, check from_end and to_end of the lines on the way.",
    ]
