"""A railML file's signals and detectors, and defaults for a network that has none."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate, pairwise

import networkx as nx

from multiscale.formats.importing.placed_signals import PlacedSignal
from multiscale.formats.importing.stretches import End, Stretch
from multiscale.formats.railml.elements import Element, labels, note
from multiscale.formats.railml.topology import STATION_M, Topology
from multiscale.scenario.network.layout import DIRECTIONS, rounded
from multiscale.scenario.network.signalling import DEFAULT_SYSTEM

MAIN_TYPES = ("main", "combined")
ANNOUNCING_TYPES = ("distant", "combined")
MAIN_FUNCTIONS = ("home", "exit", "intermediate", "blocking")
DETECTORS = ("trainDetector", "trackCircuitBorder")
CLEARANCE_M = 30  # from a switch to where a train stands clear of it
FURTHEST_CLEARANCE_M = 150
SHORTEST_BLOCK_M = 150
LONGEST_BLOCK_M = 2000

Positions = Mapping[Stretch, list[float]]
Extents = Mapping[Stretch, list[tuple[float, float]]]


def read_signals(topology: Topology, notes: list[str]) -> list[PlacedSignal]:
    found = {
        element: track
        for track in topology.tracks
        for element in track.element.all("ocsElements", "signals", "signal")
        if track.stretches
    }
    kinds = {element: kind for element in found if (kind := _kind(element)) in MAIN_TYPES + ANNOUNCING_TYPES}
    signals, aimless = [], []
    for element, name in labels(list(kinds)).items():
        position = found[element].position(element)
        directions = [direction for direction in DIRECTIONS if element.get("dir") in (direction, "both")]
        aimless += [] if directions else [element]
        for direction in directions:
            stretch = found[element].stretch_at(position, direction)
            roles = kinds[element] in MAIN_TYPES, kinds[element] in ANNOUNCING_TYPES
            own_name = f"{name} {direction}" if directions[1:] else name
            signals.append(PlacedSignal(own_name, stretch, stretch.at(position), direction, DEFAULT_SYSTEM, *roles))
    if others := len(found) - len(kinds):
        notes.append(f"Shunting signals, repeaters and boards end no block and are left out: {others}.")
    note(notes, "A signal without a direction is left out", aimless)
    return signals


def _kind(signal: Element) -> str:
    return signal.get("type") or ("main" if signal.get("function") in MAIN_FUNCTIONS else "board")


def read_detectors(topology: Topology) -> dict[Stretch, list[float]]:
    detectors: dict[Stretch, list[float]] = {stretch: [] for stretch in topology.stretches}
    for track in topology.tracks:
        for tag in DETECTORS if track.stretches else ():
            for element in track.element.all("ocsElements", "trainDetectionElements", tag):
                position = track.position(element)
                stretch = track.stretch_at(position)
                detectors[stretch].append(stretch.at(position))
    return detectors


def clearance(end: End, detectors: Positions) -> float:
    """How far from the switch at this end its section reaches."""
    nearest = min((distance for at in detectors[end.stretch] if (distance := end.away(at))), default=math.inf)
    is_its_own = nearest <= min(FURTHEST_CLEARANCE_M, end.stretch.length / 2)
    return nearest if is_its_own else min(CLEARANCE_M, end.stretch.length / 3)


def unequipped(topology: Topology, equipped: Iterable[Stretch]) -> set[Stretch]:
    """The stretches of every connected network that has none of those given, and the tracks of macroscopic nodes."""
    graph = nx.Graph()
    graph.add_nodes_from(topology.stretches)
    graph.add_edges_from((end.stretch, other.stretch) for end, others in topology.joined.items() for other in others)
    have = set(equipped)
    bare = (network for network in nx.connected_components(graph) if have.isdisjoint(network))
    return set(topology.node_tracks).union(*bare)


def add_default_detectors(
    topology: Topology, detectors: dict[Stretch, list[float]], divided: set[Stretch], notes: list[str]
) -> None:
    """`divided` are the stretches on which a signal or a station track ends a section."""
    detected = {stretch for stretch, positions in detectors.items() if positions}
    bare = unequipped(topology, detected)
    bare |= _in_tangled_sections(topology, detected | divided | bare)
    ends = [end for end in topology.at_switch if end.stretch in bare and end.stretch not in topology.node_tracks]
    for end, distance in [(end, clearance(end, detectors)) for end in ends]:
        detectors[end.stretch].append(end.away(distance))
    if ends:
        where = f"{CLEARANCE_M} m from each switch, or nearer on short tracks"
        notes.append(f"Where train detection is missing, sections end {where}. Detectors added: {len(ends)}.")


def _in_tangled_sections(topology: Topology, divided: set[Stretch]) -> set[Stretch]:
    """Track that joins switches into a section which a train can leave and enter again: its detectors are missing."""
    graph = nx.MultiGraph()
    for run in topology.plain_runs():
        if topology.is_between_switches(run) and divided.isdisjoint(entry.stretch for entry in run):
            graph.add_edge(topology.at_switch[run[0]], topology.at_switch[run[-1].other], run=run)
    ends_of: dict[str, list[End]] = {}
    for end, switch in topology.at_switch.items():
        ends_of.setdefault(switch, []).append(end)
    tangled: set[Stretch] = set()
    for switches in nx.connected_components(graph):
        inside = {entry.stretch for *_, run in graph.edges(switches, data="run") for entry in run}
        around = {end for switch in switches for end in ends_of[switch] if end.stretch not in inside}
        stretches = {end.stretch for end in around}
        ahead = (x for end in around for x in (end, *topology.reached(end.other, stretches.__contains__, STATION_M)))
        if any(entry.other in around for entry in ahead):
            tangled |= inside
    return tangled


def default_signals(
    topology: Topology, signals: list[PlacedSignal], detectors: Positions, stations: Extents, notes: list[str]
) -> list[PlacedSignal]:
    bare = unequipped(topology, (signal.stretch for signal in signals if signal.is_main))
    added: list[PlacedSignal] = []
    for run in topology.plain_runs():
        if run[0].stretch in bare:
            for entries in (run, [entry.other for entry in reversed(run)]):
                added += _signals_along(entries, topology, detectors, stations)
    if added:
        where = f"before switches, at the ends of station tracks and at most {LONGEST_BLOCK_M} m apart"
        notes.append(f"Where a network has no main signals, they are put {where}. Signals added: {len(added)}.")
    return added


def _signals_along(
    entries: list[End], topology: Topology, detectors: Positions, stations: Extents
) -> Iterator[PlacedSignal]:
    """For one direction. Marks are distances from the start of the run."""
    *starts, length = accumulate((entry.stretch.length for entry in entries), initial=0.0)
    platforms = [
        sorted(start + entry.away(edge) for edge in extent)
        for start, entry in zip(starts, entries, strict=True)
        for extent in stations.get(entry.stretch, [])
    ]
    exit_end = entries[-1].other
    marks = sorted(far for _, far in platforms if far < length - 1e-3 or exit_end in topology.joined)
    if exit_end in topology.at_switch and length - max(marks, default=0) >= SHORTEST_BLOCK_M:
        marks.append(length - clearance(exit_end, detectors))
    for first, last in list(pairwise([0, *marks, length])):
        blocks = math.ceil((last - first) / LONGEST_BLOCK_M)
        for mark in (first + (last - first) * block / blocks for block in range(1, blocks)):
            marks.append(next((near for near, far in platforms if near < mark < far), mark))
    for mark in sorted(set(marks)):
        number = max(bisect_left(starts, rounded(mark) - 1e-4) - 1, 0)  # at a joint, the stretch before it
        entry = entries[number]
        at = entry.away(mark - starts[number])
        name = f"{entry.stretch.name} {at / 1000:.3f} km {entry.inwards}"
        yield PlacedSignal(name, entry.stretch, at, entry.inwards, DEFAULT_SYSTEM, is_main=True, announces=False)
