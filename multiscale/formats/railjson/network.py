"""From a RailJSON infrastructure to the detailed form of a network."""

from __future__ import annotations

from typing import Any

from multiscale.formats.importing.imported import Imported, tidy
from multiscale.formats.importing.stretches import Span, gradient_ranges, speed_keys
from multiscale.formats.railjson.schema import Infrastructure, TrackRange
from multiscale.formats.railjson.signals import DIRECTIONS, Signals, unknown_systems
from multiscale.formats.railjson.topology import End, Stretch, Topology
from multiscale.units import KMH

DEFAULT_SPEED_KMH = 160
STATION_SPACING_M = 1  # between two stations at one spot, since each needs a section of its own

Limit = tuple[TrackRange, float]  # km/h


def convert_network(infrastructure: Infrastructure) -> Imported:
    notes: list[str] = []
    topology = Topology(infrastructure)
    signals = Signals(infrastructure.signals, topology)
    detectors = [topology.locate(detector, detector) for detector in infrastructure.detectors]
    platforms = _platforms(infrastructure, topology, notes)
    stretches = _usable_stretches(topology, {platform["track"] for platform in platforms}, notes)
    limits = _limits_by_track(infrastructure, topology)
    profiles = {
        stretch: {DIRECTIONS[way]: _spans(stretch, limits.get(stretch.section.name, []), way) for way in DIRECTIONS}
        for stretch in stretches
    }
    if any(_has_gap(stretch, spans) for stretch, profile in profiles.items() for spans in profile.values()):
        notes.append(f"Where no speed limit is given, {DEFAULT_SPEED_KMH} km/h is assumed.")
    tracks = [_track(stretch, profile, signals) for stretch, profile in profiles.items()]
    if preferred := sum("preferred" in track for track in tracks):
        notes.append(f"Tracks whose preferred direction is taken from the density of their signals: {preferred}.")
    network = {
        "signalling": signals.system,
        "tracks": tracks,
        "switches": topology.switches,
        "signals": [entry for stretch in stretches for entry in signals.entries(stretch)],
        "detectors": [{"track": stretch.name, "at_m": at} for stretch, at in detectors if stretch in profiles],
        "platforms": platforms,
    }
    return Imported({key: value for key, value in network.items() if value}, notes + _general_notes(infrastructure))


def _usable_stretches(topology: Topology, with_platform: set[str], notes: list[str]) -> list[Stretch]:
    """All but the dead track behind a buffer stop."""
    usable = []
    for stretch in topology.stretches:
        connected = End(stretch, True) in topology.joined or End(stretch, False) in topology.joined
        is_usable = connected or stretch.name in with_platform or stretch.name == stretch.section.name
        if is_usable:
            usable.append(stretch)
        if stretch.end - stretch.begin < stretch.section.length:
            fate = f"is now track '{stretch.name}', measured from 0" if is_usable else "is left out"
            part = f"{stretch.begin:g} to {stretch.end:g} m"
            notes.append(f"A buffer stop cuts track '{stretch.section.name}': the part from {part} {fate}.")
    return usable


def _track(stretch: Stretch, profile: dict[str, list[Span]], signals: Signals) -> dict[str, Any]:
    slopes = [slope.span for slope in stretch.section.slopes if slope.gradient]  # in OSRD a level one replaces none
    system = signals.system_on(stretch)
    optional = {
        "gradients": gradient_ranges([stretch], slopes)[stretch],
        "preferred": signals.usual_direction(stretch),
        "line": stretch.section.extensions.sncf.line_name,
        "signalling": system if system != signals.system else None,
    }
    speeds = speed_keys(stretch.length, profile, DEFAULT_SPEED_KMH)
    track = {"name": stretch.name, "length_m": stretch.length} | speeds | optional
    return {key: value for key, value in track.items() if value}


def _limits_by_track(infrastructure: Infrastructure, topology: Topology) -> dict[str, list[Limit]]:
    limits: dict[str, list[Limit]] = {}
    for section in infrastructure.speed_sections:
        for number, extent in enumerate(section.track_ranges):
            track = topology.section(extent.track, section, "track_ranges", number)
            if section.speed_limit is not None and not section.on_routes:
                limits.setdefault(track.name, []).append((extent, tidy(section.speed_limit / KMH)))
    return limits


def _spans(stretch: Stretch, limits: list[Limit], direction: str) -> list[Span]:
    return [
        (stretch.at(extent.begin), stretch.at(extent.end), kmh)
        for extent, kmh in limits
        if extent.applicable_directions in (direction, "BOTH")
    ]


def _has_gap(stretch: Stretch, spans: list[Span]) -> bool:
    edges = {0, *(end for _, end, _ in spans)} - {stretch.length}
    return any(not any(start <= edge < end for start, end, _ in spans) for edge in edges)


def _platforms(infrastructure: Infrastructure, topology: Topology, notes: list[str]) -> list[dict[str, Any]]:
    """Operational points with one name are one station."""
    platforms: dict[tuple[str, str], dict[str, Any]] = {}
    taken: dict[Stretch, list[float]] = {}
    for point in infrastructure.operational_points:
        for number, part in enumerate(point.parts):
            stretch, at = topology.locate(part, point, "parts", number)
            if (point.station, stretch.name) in platforms:
                notes.append(f"'{point.station}' has several points on track '{stretch.name}'; the first is kept.")
                continue
            others = taken.setdefault(stretch, [])
            step = STATION_SPACING_M if at < stretch.length / 2 else -STATION_SPACING_M
            if at in others:
                while at in others:
                    at = tidy(at + step)
                notes.append(f"'{point.station}' shares a spot on track '{stretch.name}' and is moved to {at:g} m.")
            others.append(at)
            platform = {"station": point.station, "name": stretch.name, "track": stretch.name, "at_m": at}
            platforms[point.station, stretch.name] = platform
    return list(platforms.values())


def _general_notes(infrastructure: Infrastructure) -> list[str]:
    signals, speed_sections = infrastructure.signals, infrastructure.speed_sections
    left_out = {
        "curve resistance": any(curve.radius for track in infrastructure.track_sections for curve in track.curves),
        "speed limits by train category": any(section.speed_limit_by_tag for section in speed_sections),
        "speed limits for single routes": any(section.on_routes for section in speed_sections),
        "switch throwing times": any(switch.group_change_delay for switch in infrastructure.switches),
        "signals without a signalling system": any(not signal.logical_signals for signal in signals),
        "sight distances": signals,
        "electrification": infrastructure.electrifications or infrastructure.neutral_sections,
        "level crossings": infrastructure.level_crossings,
    }
    omitted, unknown = (", ".join(names) for names in (filter(left_out.get, left_out), unknown_systems(signals)))
    notes = {
        "Signals have no overlap, and each is announced by the nearest signal before it.": signals,
        f"Unknown signalling systems are taken as intermittent: {unknown}.": unknown,
        "Routes are not read: a train may take any way that the switches allow.": infrastructure.routes,
        "A station track is the detection section around its operational point.": infrastructure.operational_points,
        "There are no operational points: add platforms before adding trains.": not infrastructure.operational_points,
        f"Left out: {omitted}.": omitted,
    }
    return [note for note, applies in notes.items() if applies]
