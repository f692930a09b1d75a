"""A scenario: a network, its trains and what disturbs them, checked and ready to run."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from multiscale.arguments import checked
from multiscale.files.area_schema import Thresholds
from multiscale.files.entries import parse
from multiscale.files.scenario_file import read_scenario_file
from multiscale.files.schema import ScenarioFile
from multiscale.files.source import Source
from multiscale.network.blockages import Closure, Restriction, find_blockages, place_blockages
from multiscale.network.degradations import Degradation, find_areas, place_areas
from multiscale.network.hierarchy import add_hierarchy
from multiscale.network.layout import Layout, lay_out
from multiscale.network.legs import Legs
from multiscale.network.markers import Border, add_markers, virtual_borders
from multiscale.network.model import Network
from multiscale.network.routing import Router
from multiscale.network.sections import cut_into_sections
from multiscale.network.short_form import expand
from multiscale.network.signalling import Signalling
from multiscale.trains.decisions import Connection, FixedTrack, Order
from multiscale.trains.numbering import NumberedDecisions
from multiscale.trains.timetable import TrainRun, check_repeats, plan_runs
from multiscale.trains.turns import join_turns, unknown_unit

ALWAYS = (0.0, math.inf)


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """What `load` returns and every job takes. Only `name` and `description` are public."""

    name: str
    description: str
    signalling: str | None  # where one system was imposed on the whole network
    network: Network
    legs: Legs
    trains: list[TrainRun]
    closures: list[Closure]
    restrictions: list[Restriction]
    scored: tuple[float, float]  # by planned entry
    orders: list[Order] = field(default_factory=list)
    connections: list[Connection] = field(default_factory=list)
    fixed_tracks: list[FixedTrack] = field(default_factory=list)
    degradations: list[Degradation] = field(default_factory=list)
    thresholds: Thresholds = field(default_factory=Thresholds)
    files: tuple[Path, ...] = ()  # that it was read from

    def with_trains(self, trains: list[TrainRun]) -> Scenario:
        """The same network with other trains, without disturbances, degraded areas, decisions or a scored period."""
        return Scenario(self.name, self.description, self.signalling, self.network, self.legs, trains, [], [], ALWAYS)

    def __repr__(self) -> str:
        return f"<Scenario {self.name}: {len(self.network.stations)} points, {len(self.trains)} trains>"


@checked
def load(source: str | os.PathLike[str] | Mapping[str, Any], *, signalling: str | None = None) -> Scenario:
    """Read and check a scenario file, or a mapping with the same keys.

    `signalling` names a system that replaces all others. Raises `InputError`.
    """
    files: tuple[Path, ...] = ()
    if isinstance(source, Mapping):
        name = str(source.get("name", "scenario"))
        file = parse(ScenarioFile, dict(source), Source(name))
        if file.include or file.timetable or file.delays:
            raise file.error("only a scenario file can refer to other files")
    else:
        name = Path(source).stem
        file, files = read_scenario_file(Path(source))
    return replace(_build(file, file.name or name, signalling), files=files)


def _network(layout: Layout, signalling: Signalling, marks: list[Border]) -> Network:
    """Virtual borders depend on the sections and their places, so a network that has any is cut twice."""

    def cut(points: Iterable[Border]) -> Network:
        network = cut_into_sections(layout, signalling, points)
        add_hierarchy(network)
        return network

    network = cut(marks)
    if borders := virtual_borders(network):
        network = cut([*marks, *borders])
    add_markers(network, borders)
    return network


def _build(file: ScenarioFile, name: str, everywhere: str | None) -> Scenario:
    check_repeats(file)
    signalling = Signalling(file, everywhere)
    layout = lay_out(expand(file), signalling)
    blockages, areas = find_blockages(file, layout), find_areas(file, layout)
    parts = [part for _, named in (*blockages, *areas) for part in named]
    network = _network(layout, signalling, [(part.track, at) for part in parts for at in (part.start, part.end)])
    router = Router(network)
    trains = join_turns(file, network, router, plan_runs(file, network, router))
    closures, restrictions = place_blockages(blockages, network)
    if file.scored and file.scored.until <= file.scored.start:
        raise file.error("scored: 'until' must be later than 'from'", "scored")
    scored = (file.scored.start, file.scored.until) if file.scored else ALWAYS
    names = [train.name for train in trains]
    for area in (area for area in file.degraded_areas if area.train and area.train not in names):
        raise area.error(unknown_unit(area.train or "", trains), "train")
    decided = NumberedDecisions(file, layout, network, router.legs, trains)
    return Scenario(
        name, file.description, everywhere, network, router.legs, trains, closures, restrictions, scored,
        decided.orders, decided.connections, decided.fixed_tracks,
        place_areas(areas, network, names), file.warning_thresholds or Thresholds(),
    )  # fmt: skip
