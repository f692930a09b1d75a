"""Import the infrastructure of a railML 2 file."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from multiscale.errors import InputError
from multiscale.formats.importing.imported import Imported, tidy
from multiscale.formats.importing.placed_signals import PlacedSignals
from multiscale.formats.importing.stretches import Stretch
from multiscale.formats.railml.elements import Element, by_id, note, read_xml
from multiscale.formats.railml.gradients import gradients
from multiscale.formats.railml.signals import add_default_detectors, default_signals, read_detectors, read_signals
from multiscale.formats.railml.speeds import Speeds
from multiscale.formats.railml.stations import Stations
from multiscale.formats.railml.topology import Topology
from multiscale.scenario.network.layout import DIRECTIONS, rounded
from multiscale.scenario.schema.file import FORMAT

LEFT_OUT = {
    "radiusChange": "curve resistance",
    "tunnel": "tunnel resistance",
    "electrificationChange": "electrification",
    "gaugeChange": "gauges",
    "axleWeightChange": "axle loads",
    "levelCrossing": "level crossings",
    "derailer": "derailers",
    "stopPost": "stop posts",
    "balise": "balises",
    "trainProtectionChange": "train protection",
    "trainProtectionElement": "train protection",
    "mileageChange": "mileage",
    "state": "states, so that disabled and planned track can be used",
    "route": "routes",
    "vehicle": "rolling stock",
    "trainPart": "the timetable",
}


def import_railml(path: Path) -> Imported:
    """Convert a railML 2 file's infrastructure to the detailed form of a network. Raises `InputError`."""
    root = read_xml(path)
    parts = _infrastructure(root)
    tracks = [track for part in parts for track in part.all("tracks", "track")]
    points = by_id([point for part in parts for point in part.all("operationControlPoints", "ocp")])
    notes: list[str] = []
    topology = Topology(tracks, points, notes)
    if not topology.stretches:
        raise InputError("the infrastructure has no tracks" + " with a length" * bool(tracks), root.file, parts[0].line)
    network = _network(root, topology, points, notes)
    loose = [item for track in tracks for item in track.walk() if item.tag in ("switch", "crossing")]
    note(notes, "A switch or crossing without connections is left out", [x for x in loose if not x.all("connection")])
    pointlike = [track.element for track in topology.tracks if not track.stretches]
    note(notes, "A track without a length only joins others, and what stands on it is left out", pointlike)
    tags = {element.tag for element in root.walk()}
    if left_out := dict.fromkeys(words for tag, words in LEFT_OUT.items() if tag in tags):
        notes.append(f"Left out: {'; '.join(left_out)}.")
    return Imported({"format": FORMAT} | {key: value for key, value in network.items() if value}, notes)


def _infrastructure(root: Element) -> list[Element]:
    if root.tag.lower() not in ("railml", "infrastructure"):
        raise InputError(f"this is not railML: it starts with <{root.tag}>, not <railml>", root.file, root.line)
    parts = [root] if root.tag == "infrastructure" else root.all("infrastructure")
    namespaces = " ".join(value for key, value in root.attributes.items() if key.startswith("xmlns"))
    version = root.get("version") if root.tag != "infrastructure" else ""
    if not version and (named := re.search(r"railml\.org/schemas/(3\.\d+)", namespaces)):
        version = named[1]
    if any(part.all("topology", "netElements") for part in parts) and not version.startswith("3"):
        version = "3"
    if re.match(r"[13-9](\.|$)", version):
        cause = f"railML {version[:20]} is not supported; export the infrastructure as railML 2 (2.0 to 2.5)"
        raise InputError(cause, root.file, root.line)
    if not parts:
        cause = "the file has no <infrastructure>; timetables and rolling stock are not imported from railML"
        raise InputError(cause, root.file, root.line)
    return parts


def _network(root: Element, topology: Topology, points: dict[str, Element], notes: list[str]) -> dict[str, Any]:
    if cut := sum(len(track.stretches) > 1 for track in topology.tracks):
        notes.append(f"Tracks that are cut at their switches into NAME/1, NAME/2 and so on: {cut}.")
    signals, detectors = read_signals(topology, notes), read_detectors(topology)
    stations = Stations(topology, points, signals, detectors)
    stations.add_points(notes)
    stations.add_ends(notes)
    own = PlacedSignals(signals, topology.stretches, topology.joined)
    signals = signals + default_signals(topology, signals, detectors, stations.extents, notes)
    divided = {signal.stretch for signal in signals if signal.is_main}
    divided.update(stretch for stretch, extents in stations.extents.items() if extents)
    add_default_detectors(topology, detectors, divided, notes)
    stations.add_loops(signals, notes)
    placed = PlacedSignals(signals, topology.stretches, topology.joined)
    entries = [entry for stretch in topology.stretches for entry in placed.entries(stretch)]
    if entries:
        notes.append("Signals are intermittent and have no overlap. A train may take any way that the switches allow.")
    if unannounced := sum("distant_m" not in entry for entry in entries):
        notes.append(f"Main signals that get the signalling system's distant signal, as they have none: {unannounced}.")
    speeds = Speeds(root, topology, notes)
    slopes = {stretch: ranges for track in topology.tracks for stretch, ranges in gradients(track).items()}
    if not any(slopes.values()):
        notes.append("There are no gradients, so all track is level.")
    return {
        "tracks": [
            _track(stretch, speeds.keys(stretch) | {"gradients": slopes.get(stretch)}, own, topology)
            for stretch in topology.stretches
        ],
        "switches": topology.switches,
        "signals": entries,
        "detectors": [{"track": key.name, "at_m": at} for key, found in detectors.items() for at in sorted(set(found))],
        "platforms": stations.entries(),
    }


def _track(stretch: Stretch, profile: dict[str, Any], signals: PlacedSignals, topology: Topology) -> dict[str, Any]:
    """The parts of a cut track keep its name as their line, so that a disturbance can name it whole."""
    track = stretch.section
    entry = {"name": stretch.name, "length_m": stretch.length} | profile
    if stretch in topology.node_tracks:
        entry["preferred"] = "up" if track.name == "1" else "down"
    else:
        main_direction = track.element.get("mainDir")
        entry["preferred"] = main_direction if main_direction in DIRECTIONS else signals.usual_direction(stretch)
        entry |= {"line": track.name, "line_offset_m": tidy(rounded(stretch.begin - track.begin))}
    return {key: value for key, value in entry.items() if value}
