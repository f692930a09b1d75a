"""Put each train's journey together from a result, and apply every rule."""

from __future__ import annotations

from typing import Any, Protocol

from multiscale.results.checker.calls import GreatestDwells, check_calls
from multiscale.results.checker.decisions import check_decisions, trains_named
from multiscale.results.checker.driving import check_driving
from multiscale.results.checker.equipment import check_equipment
from multiscale.results.checker.holding import check_holding
from multiscale.results.checker.journey import Journey, by_train
from multiscale.results.checker.paths import Paths, RouteError
from multiscale.results.checker.resources import Holds, Resources
from multiscale.results.checker.traffic import Traffic
from multiscale.results.checker.trajectory import Trajectory
from multiscale.scenario.model import Scenario


class Evidence(Protocol):
    """All that the checker reads of a result."""

    @property
    def summary(self) -> dict[str, Any]: ...
    @property
    def tables(self) -> dict[str, Any]: ...
    @property
    def plan(self) -> Any: ...


def check(scenario: Scenario, result: Evidence) -> list[str]:
    """Everything in a result that could not have happened on the scenario's railway; empty if it is sound."""
    tables = result.tables
    resources = Resources(scenario.network, tables["levels"], tables["units"])
    paths, traffic = Paths(scenario, resources), Traffic(scenario, resources)
    points = by_train(tables["trajectories"], "time_s", "position_m", "speed_kmh")
    rows = by_train(tables["timetable"], "station", "track", "arrival_s", "departure_s", "delay_s")
    occupations = by_train(tables["occupations"], "section", "start_s", "end_s")
    strangers = {*points, *rows, *occupations, *result.plan.routes} - {train.name for train in scenario.trains}
    findings = [f"{name} is not a train of this scenario" for name in sorted(strangers)]
    planned, dwells = by_train(tables["planned"], "arrival_s"), GreatestDwells()
    named, journeys = trains_named(scenario), {}
    for number, train in enumerate(scenario.trains):
        if any(train.name not in table for table in (points, rows, occupations, result.plan.routes)):
            findings.append(f"{train.name} is missing from the result")
            continue
        try:
            path = paths.of(train, [waypoint[:3] for waypoint in result.plan.routes[train.name]])
        except RouteError as error:
            findings.append(f"{train.name} {error}")
            continue
        journey = Journey(train, path, Trajectory(*points[train.name]), Holds(resources, *occupations[train.name]))
        if faults := list(journey.check_continuity()):
            findings += faults  # the other rules need to know where the train is
            continue
        findings += check_calls(journey, scenario.network, rows[train.name])
        findings += check_driving(journey, traffic.restrictions)
        findings += check_holding(journey, resources)
        findings += check_equipment(journey, scenario.network, resources)
        traffic.add(journey)
        dwells.add(journey, planned)
        if number in named:
            journeys[number] = journey
    findings += dwells.check(result.summary.get("long_dwells", 0))
    findings += check_decisions(scenario, journeys)
    return list(dict.fromkeys([*findings, *traffic.check(result.plan.orders)]))
