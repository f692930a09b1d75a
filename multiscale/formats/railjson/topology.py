"""Which RailJSON tracks there are, where buffer stops cut them, and how switches join them."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

from multiscale.errors import unknown
from multiscale.files.entries import Entry, by_name
from multiscale.formats.importing.stretches import End, Stretch
from multiscale.formats.railjson.schema import Infrastructure, Location, Switch, TrackSection
from multiscale.scenario.network.model import UniqueNames

WAYS_THROUGH = {
    "link": [("A", "B")],
    "point_switch": [("A", "B1"), ("A", "B2")],
    "crossing": [("A1", "B1"), ("A2", "B2")],
    "single_slip_switch": [("A1", "B1"), ("A2", "B2"), ("A1", "B2")],
    "double_slip_switch": [("A1", "B1"), ("A1", "B2"), ("A2", "B1"), ("A2", "B2")],
}
TOLERANCE_M = 0.01  # lengths and positions are rounded separately by the tools that write them


class Topology:
    def __init__(self, infrastructure: Infrastructure) -> None:
        self._sections = by_name(infrastructure.track_sections, "track sections")
        self._stretches: dict[str, list[Stretch]] = {}
        self._cut_at_buffer_stops(infrastructure)
        self.switches: list[dict[str, Any]] = []
        self.joined: dict[End, list[End]] = {}
        types = WAYS_THROUGH | {
            name: [(way.src, way.dst) for group in switch_type.groups.values() for way in group]
            for name, switch_type in by_name(infrastructure.extended_switch_types, "switch types").items()
        }
        for switch in by_name(infrastructure.switches, "switches").values():
            self._add_switch(switch, types)

    @property
    def stretches(self) -> list[Stretch]:
        return [stretch for stretches in self._stretches.values() for stretch in stretches]

    def section(self, name: str, entry: Entry, *keys: str | int) -> TrackSection:
        if name not in self._sections:
            raise entry.error(unknown("track", name, self._sections), *keys, "track")
        return self._sections[name]

    def locate(self, location: Location, entry: Entry, *keys: str | int) -> tuple[Stretch, float]:
        """The stretch that holds a location, and the position on it. At a buffer stop the longer side has it."""
        position = self._position(location, entry, *keys)
        holders = (stretch for stretch in self._stretches[location.track] if stretch.begin <= position <= stretch.end)
        stretch = max(holders, key=lambda stretch: stretch.length)
        return stretch, stretch.at(position)

    def _position(self, location: Location, entry: Entry, *keys: str | int) -> float:
        length = self.section(location.track, entry, *keys).length
        if location.position > length + TOLERANCE_M:
            cause = f"position {location.position:g} lies beyond the end of track '{location.track}' ({length:g} m)"
            raise entry.error(cause, *keys, "position")
        return min(location.position, length)

    def _cut_at_buffer_stops(self, infrastructure: Infrastructure) -> None:
        """The longest part keeps the track's name."""
        cuts = {name: {0.0, section.length} for name, section in self._sections.items()}
        for buffer_stop in infrastructure.buffer_stops:
            position = self._position(buffer_stop, buffer_stop)
            if all(abs(position - cut) > TOLERANCE_M for cut in cuts[buffer_stop.track]):
                cuts[buffer_stop.track].add(position)
        unique = UniqueNames()
        for name in self._sections:
            unique(name)
        for name, section in self._sections.items():
            spans = list(pairwise(sorted(cuts[name])))
            longest = max(spans, key=lambda span: span[1] - span[0])
            self._stretches[name] = [
                Stretch(name if span == longest else unique(name), section, *span) for span in spans
            ]

    def _add_switch(self, switch: Switch, types: dict[str, list[tuple[str, str]]]) -> None:
        if switch.switch_type not in types:
            cause = unknown("switch type", switch.switch_type, types)
            raise switch.error(f"switch '{switch.name}': {cause}", "switch_type")
        ways = sorted({tuple(sorted(way)) for way in types[switch.switch_type]})  # groups may share a way
        ends: dict[str, End] = {}
        for port in sorted({port for way in ways for port in way}):
            end = self._end_at(switch, port)
            if end in self.joined:
                cause = f"the {'start' if end.is_start else 'end'} of track '{end.stretch.name}' is connected twice"
                raise switch.error(f"switch '{switch.name}': {cause}", "ports", port)
            ends[port], self.joined[end] = end, []
        for one, other in ways:
            self.joined[ends[one]].append(ends[other])
            self.joined[ends[other]].append(ends[one])
        self.switches.append({"name": switch.name, "connects": [[str(ends[port]) for port in way] for way in ways]})

    def _end_at(self, switch: Switch, name: str) -> End:
        if name not in switch.ports:
            raise switch.error(f"switch '{switch.name}' is a {switch.switch_type} but has no port '{name}'", "ports")
        port = switch.ports[name]
        stretches = self._stretches[self.section(port.track, switch, "ports", name).name]
        return End(stretches[0], True) if port.endpoint == "BEGIN" else End(stretches[-1], False)
