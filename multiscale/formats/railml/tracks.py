"""railML tracks, and the connections by which trains leave them."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from typing import NamedTuple

from multiscale.formats.importing.stretches import End, Stretch
from multiscale.formats.railml.elements import Element, by_id, note
from multiscale.scenario.network.layout import rounded

TOLERANCE_M = 0.5  # some tools round positions to the metre and lengths more finely
FURTHEST_M = 1e8
LONGEST_TRACK_M = 5_000_000
SLIPS = {"simpleCrossing": 0, "simpleSwitchCrossing": 1, "doubleSwitchCrossing": 2}


@dataclass(eq=False)
class Track:
    element: Element
    name: str
    begin: float
    end: float
    stretches: list[Stretch] = field(default_factory=list)  # none if it has no length

    def position(self, element: Element) -> float:
        position = element.number("pos")
        if not self.begin - TOLERANCE_M <= position <= self.end + TOLERANCE_M:
            extent = f"which runs from {self.begin:.10g} to {self.end:.10g}"
            raise element.error(f"pos {position:.10g} lies outside track '{self.name}', {extent}")
        return min(max(rounded(position), self.begin), self.end)

    def stretch_at(self, position: float, direction: str = "up") -> Stretch:
        """At a switch, the stretch on which a train in this direction comes."""
        search = bisect_left if direction == "up" else bisect_right
        return self.stretches[min(search(self.stretches, position, key=lambda item: item.end), len(self.stretches) - 1)]

    def limits(self) -> dict[float, Element]:
        """The trackBegin and the trackEnd, by position."""
        return {self.begin: _limit(self.element, "trackBegin"), self.end: _limit(self.element, "trackEnd")}

    def end_at(self, position: float, is_start: bool) -> End | None:
        if position == (self.end if is_start else self.begin):
            return None
        return End(self.stretch_at(position, "down" if is_start else "up"), is_start)


class Spot(NamedTuple):
    track: Track
    position: float


@dataclass(eq=False)
class Port:
    """A connection, by which trains leave a track or come onto it."""

    element: Element
    spot: Spot
    leaves_up: bool  # the direction of the trains that can leave by it
    turns: bool = True  # whether a train gets from it to its own track; not so on a plain crossing
    across: Port | None = None  # the other side of a crossing
    partner: Port | None = None


def read_ports(tracks: list[Track], notes: list[str]) -> tuple[dict[Spot, list[Port]], dict[Spot, Element]]:
    """The connections at each track's ends and switches, paired; and the first switch or crossing at each spot."""
    ports_at: dict[Spot, list[Port]] = {}
    switch_at: dict[Spot, Element] = {}
    elements = [item for track in tracks for item in track.element.walk() if item.tag == "connection"]
    connections = by_id(elements)
    at_begin = {item for track in tracks for item in _limit(track.element, "trackBegin").all("connection")}
    guessed: list[Element] = []
    for track in tracks:
        for tag, position in (("trackBegin", track.begin), ("trackEnd", track.end)):
            spot, found = Spot(track, position), _limit(track.element, tag).all("connection")
            ports_at.setdefault(spot, []).extend(Port(item, spot, tag == "trackEnd") for item in found)
        for switch in _switches(track):
            spot = Spot(track, track.position(switch))
            ports = [
                Port(item, spot, _is_outgoing(item, connections.get(item.get("ref")) in at_begin))
                for item in switch.all("connection")
            ]
            _set_turns(switch, ports, guessed)
            ports_at.setdefault(spot, []).extend(ports)
            switch_at.setdefault(spot, switch)
    ports_of = {port.element: port for ports in ports_at.values() for port in ports}
    _pair(ports_of, connections)
    note(notes, "Which slip a single slip has is not stated, so its first connection gets it", guessed)
    vague = [
        port.element
        for spot, switch in switch_at.items()
        for port in ports_at[spot]
        if port.turns and port.element in switch.children
        if port.element.get("orientation") not in ("incoming", "outgoing")
    ]
    note(notes, "A branch without an orientation is taken to run in the direction of its switch's track", vague)
    return ports_at, switch_at


def _limit(track: Element, tag: str) -> Element:
    found = track.all("trackTopology", tag)
    if len(found) != 1:
        raise track.error(f"its trackTopology should have one {tag}, but has {len(found)}")
    return found[0]


def read_track(element: Element, name: str) -> Track:
    first, last = _limit(element, "trackBegin"), _limit(element, "trackEnd")
    begin, end = (rounded(limit.number("pos", -FURTHEST_M, FURTHEST_M)) for limit in (first, last))
    if end < begin:
        raise last.error(f"track '{name}' ends at pos {end:.10g}, before it begins at {begin:.10g}")
    if end - begin > LONGEST_TRACK_M:
        raise last.error(f"track '{name}' is longer than {LONGEST_TRACK_M // 1000:,} km")
    return Track(element, name, begin, end)


def _switches(track: Track) -> list[Element]:
    listed = (item for group in track.element.all("trackTopology", "connections") for item in group.children)
    return [item for item in listed if item.tag in ("switch", "crossing") and item.all("connection")]


def _is_outgoing(connection: Element, branch_begins: bool) -> bool:
    return {"outgoing": True, "incoming": False}.get(connection.get("orientation"), branch_begins)


def _set_turns(switch: Element, ports: list[Port], guessed: list[Element]) -> None:
    """`passable` says whether trains get between a connection and the track on which the switch or crossing lies."""
    for port in ports:
        port.turns = port.element.get("passable") not in ("false", "0")
    if switch.tag != "crossing":
        return
    # A crossing at the end of a track may list that track's own continuation as a third connection.
    sides = [port for port in ports if len(ports) < 3 or port.element.get("course") != "straight"]
    if len(sides) > 2 or not sides:
        raise switch.error("a crossing has two connections, and perhaps a third with course 'straight'")
    if sides[1:]:
        sides[0].across, sides[1].across = sides[1], sides[0]
    stated = [port for port in sides if port.element.get("passable") in ("true", "1")]
    possible = [port for port in sides if port.turns]
    slips = SLIPS.get(switch.get("type"), len(stated))
    if slips == 1 and len(stated or possible) > 1:
        guessed.append(switch)
    turning = list(dict.fromkeys(stated + possible))[:slips]
    for port in sides:
        port.turns = port in turning


def _pair(ports: dict[Element, Port], connections: dict[str, Element]) -> None:
    """Two connections refer to each other. It is enough if one does and the other names none."""
    for element, port in ports.items():
        if not (key := element.get("ref")):
            continue
        if key not in connections or connections[key] not in ports:
            raise element.error(f"it refers to '{key}', but no connection has that id")
        other = ports[connections[key]]
        if other is port:
            raise element.error("it refers to itself")
        port.partner = other
    for element, port in ports.items():
        if port.partner and port.partner.partner is None:
            port.partner.partner = port
        elif port.partner and (third := port.partner.partner) and third is not port:
            other = port.partner
            cause = f"it refers to {other.element} (line {other.element.line}), which is joined to {third.element}"
            raise element.error(cause)
    for element, port in ports.items():
        if not port.partner:
            raise element.error("the attribute 'ref' is missing")
