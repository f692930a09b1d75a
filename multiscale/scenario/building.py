"""From the entries of a file to a scenario that is ready to run."""

from __future__ import annotations

from collections.abc import Iterable

from multiscale.scenario.disturbances.blockages import find_blockages, place_blockages
from multiscale.scenario.disturbances.degradations import find_areas, place_areas
from multiscale.scenario.model import ALWAYS, Scenario
from multiscale.scenario.network.hierarchy import add_hierarchy
from multiscale.scenario.network.layout import Layout, lay_out
from multiscale.scenario.network.markers import Border, add_markers, virtual_borders
from multiscale.scenario.network.model import Network
from multiscale.scenario.network.routing import Router
from multiscale.scenario.network.sections import cut_into_sections
from multiscale.scenario.network.short_form import expand
from multiscale.scenario.network.signalling import Signalling
from multiscale.scenario.schema.areas import Thresholds
from multiscale.scenario.schema.file import ScenarioFile
from multiscale.scenario.trains.numbering import NumberedDecisions
from multiscale.scenario.trains.timetable import check_repeats, plan_runs
from multiscale.scenario.trains.turns import join_turns, unknown_unit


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


def build_scenario(file: ScenarioFile, name: str, everywhere: str | None) -> Scenario:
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
