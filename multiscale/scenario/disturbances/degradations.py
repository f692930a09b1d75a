"""Areas of degraded positioning and radio: from the names in a file to pieces."""

from __future__ import annotations

from dataclasses import dataclass

from multiscale.scenario.disturbances.blockages import Part, named_parts, period_of, pieces_of
from multiscale.scenario.network.layout import Layout
from multiscale.scenario.network.model import Network, NodeKind
from multiscale.scenario.schema.areas import DegradedArea
from multiscale.scenario.schema.file import ScenarioFile


@dataclass(frozen=True)
class Degradation:
    """What an area does in a period. A train's own values replace those that hold for all; None says nothing."""

    area: str
    pieces: tuple[int, ...]  # only those whose signalling needs radio
    start: float
    until: float
    position_error: float | None
    radio_delay: float | None
    train: int | None


def find_areas(file: ScenarioFile, layout: Layout) -> list[tuple[DegradedArea, list[Part]]]:
    return [(item, named_parts(item, file, layout)) for item in file.degraded_areas]


def place_areas(areas: list[tuple[DegradedArea, list[Part]]], network: Network, trains: list[str]) -> list[Degradation]:
    numbers = {name: number for number, name in enumerate(trains)}
    found = []
    for item, parts in areas:
        pieces = pieces_of(item, parts, network)
        if item.station and not item.track:
            pieces = _with_switches(pieces, network)
        on_radio = tuple(piece for piece in pieces if "radio" in network.system_of(network.pieces[piece].section).needs)
        name = item.name or " ".join(filter(None, (item.station, "-".join(item.line), item.track)))
        values = item.position_error_m, item.radio_delay_s
        found.append(
            Degradation(name, on_radio, *period_of(item), *values, numbers[item.train] if item.train else None)
        )
    return found


def _with_switches(pieces: list[int], network: Network) -> list[int]:
    nodes = [network.nodes[number] for number in {network.places[network.place_of_piece(p)].node for p in pieces}]
    places = [network.places[place] for node in nodes if node.kind != NodeKind.OPEN_TRACK for place in node.places]
    sections = [network.sections[section] for place in places for section in place.sections]
    return sorted({*pieces, *(piece for section in sections for piece in section.pieces)})
