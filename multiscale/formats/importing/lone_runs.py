"""Try imported trains one by one, so that a train that cannot run does not take the others with it."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby, pairwise
from typing import Any

from multiscale.errors import InputError, StuckError
from multiscale.files.entries import parse
from multiscale.files.source import Source
from multiscale.formats.loading import load
from multiscale.scenario.network.routing import Route, Router
from multiscale.scenario.schema.file import FORMAT, ScenarioFile
from multiscale.scenario.schema.trains import Train, TrainType
from multiscale.scenario.trains.runs import TrainRun
from multiscale.scenario.trains.timetable import plan_runs


class LoneRuns:
    def __init__(self, scenario: dict[str, Any]) -> None:
        """`scenario` has the network and the train types."""
        self._scenario = load(scenario)
        self.router = Router(self._scenario.network)
        self._types = [TrainType.model_validate(entry) for entry in scenario.get("train_types", [])]
        self._is_blocked: dict[tuple[Route, float], bool] = {}

    def plan(self, entry: dict[str, Any]) -> TrainRun:
        """Route an entry of `trains`. Raises `InputError` with the bare reason."""
        train = parse(Train, entry, Source(entry["name"]))
        types = [item for item in self._types if item.name == train.type]
        file = ScenarioFile.model_validate({"format": FORMAT, "train_types": types, "trains": [train]})
        try:
            return plan_runs(file, self._scenario.network, self.router)[0]
        except InputError as error:
            raise _bare(error, train.name) from None

    def running_times(self, runs: list[TrainRun]) -> list[list[float] | InputError]:
        """For each run the time from every call to the next, or the reason why it does not get there."""
        from multiscale.engine.model import Model  # here, so that a wrong file is refused without waiting for numba

        if not runs:
            return []
        try:
            rows = iter(Model(replace(self._scenario, trains=runs)).timetable.tolist())
        except InputError as error:
            if len(runs) == 1:
                return [_bare(error, runs[0].name)]
            return self.running_times(runs[: len(runs) // 2]) + self.running_times(runs[len(runs) // 2 :])
        timetables = [[next(rows) for _ in run.route] for run in runs]
        return [
            InputError("it is too long for the loop that it runs, and blocks its own way")
            if self._blocks_itself(run)
            else [arrival - departure for (_, departure), (arrival, _) in pairwise(times)]
            for run, times in zip(runs, timetables, strict=True)
        ]

    def _blocks_itself(self, run: TrainRun) -> bool:
        """Running times ignore who holds a section, so a train that comes to one twice needs a real run."""
        from multiscale.simulation import simulate

        key = (run.route, run.length)
        if key not in self._is_blocked:
            self._is_blocked[key] = False
            if self._returns(run):
                try:
                    simulate(replace(self._scenario, trains=[run]))
                except StuckError:
                    self._is_blocked[key] = True
        return self._is_blocked[key]

    def _returns(self, run: TrainRun) -> bool:
        legs, berths = self.router.legs, [call.berths[call.planned] for call in run.route]
        edges = [*legs.behind(berths[0], run.length), *legs.edges(berths[0])]
        for call, berth in zip(run.route, berths[1:], strict=False):
            edges += [*legs.leaving(call.exit(call.planned))[berth].edges, *legs.edges(berth)]
        sections = [
            section for section, _ in groupby(self._scenario.network.pieces[edge // 2].section for edge in edges)
        ]
        return len(set(sections)) < len(sections)

    def distances(self, route: Route, length: float) -> list[float]:
        """How far a train of this length runs from every call to the next."""
        network = self._scenario.network
        distances = []
        for call, following in pairwise(route):
            here, there = call.berths[call.planned], following.berths[following.planned]
            track = network.station_tracks[here.track]
            head = track.stop_offset(here.direction, length)
            to_exit = head - length if call.reverses else track.span[1] - track.span[0] - head
            edges = self.router.legs.leaving(call.exit(call.planned))[there].edges
            to_stop = network.station_tracks[there.track].stop_offset(there.direction, length)
            distances.append(to_exit + sum(network.pieces[edge // 2].length for edge in edges) + to_stop)
        return distances


def _bare(error: InputError, name: str) -> InputError:
    return InputError(error.cause.removeprefix(f"train '{name}': "))
