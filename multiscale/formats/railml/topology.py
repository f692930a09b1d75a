"""Cut railML tracks at their switches and crossings, and find the ways through these.

A switch may stand anywhere on a track, also at its very end, and may lead straight into another. So the ways through
are found by following a train across everything that has no length, from the end of one stretch to the next.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise, product
from typing import Any

from networkx.utils import UnionFind

from multiscale.errors import unknown
from multiscale.formats.importing.stretches import End, Stretch
from multiscale.formats.railml.elements import Element, by_id, labels, note
from multiscale.formats.railml.tracks import Port, Spot, Track, read_ports, read_track
from multiscale.scenario.network.model import UniqueNames

STATION_M = 2000  # what lies further apart is not in one station
NODE_TRACKS, NODE_TRACK_M = 2, 750  # as for a station of the short form


class Topology:
    def __init__(self, tracks: list[Element], points: dict[str, Element], notes: list[str]) -> None:
        by_id(tracks)
        self._unique = UniqueNames()
        self.tracks = [read_track(element, name) for element, name in labels(tracks, self._unique).items()]
        self.switches: list[dict[str, Any]] = []
        self.joined: dict[End, list[End]] = {}
        self.at_switch: dict[End, str] = {}  # with its name; not the ends at a plain joint
        self.branch_speeds: list[tuple[End, Element]] = []
        self.node_tracks: dict[Stretch, Element] = {}  # with their operation point
        self._switch_names = UniqueNames()
        self._ports, self._switch_at = read_ports(self.tracks, notes)
        self._cut_tracks()
        self._add_switches()
        self._add_nodes(points, notes)

    @property
    def stretches(self) -> list[Stretch]:
        return [*(stretch for track in self.tracks for stretch in track.stretches), *self.node_tracks]

    def free_ends(self) -> Iterator[tuple[End, Element]]:
        """Where the network ends, with the trackBegin or trackEnd."""
        for track in self.tracks:
            for position, limit in track.limits().items():
                end = track.end_at(position, position == track.begin)
                if end and end not in self.joined:
                    # The branch of a switch at the very edge of the network ends where that switch's track does.
                    spots = [port.partner.spot for port in self._ports[Spot(track, position)] if port.partner]
                    is_branch = spots and limit.all("connection")
                    yield end, spots[0].track.limits().get(spots[0].position, limit) if is_branch else limit

    def plain_runs(self) -> Iterator[list[End]]:
        """The track from each switch or end to the next, as the ends by which a train enters its stretches."""
        seen: set[Stretch] = set()

        def follow(entry: End) -> list[End]:
            entries = []
            while entry.other in self.joined and entry.other not in self.at_switch:
                entry = self.joined[entry.other][0]
                if entry.stretch in seen:
                    break
                seen.add(entry.stretch)
                entries.append(entry)
            return entries

        for stretch in self.stretches:
            if stretch not in seen:
                seen.add(stretch)
                behind = [entry.other for entry in reversed(follow(End(stretch, False)))]
                yield [*behind, End(stretch, True), *follow(End(stretch, True))]

    def is_between_switches(self, run: list[End]) -> bool:
        return run[0] in self.at_switch and run[-1].other in self.at_switch

    def reached(self, exit_end: End, is_goal: Callable[[Stretch], bool], within: float = float("inf")) -> set[End]:
        """Where a train that leaves by this end first enters a goal, or comes to an end of the network."""
        reached, least = set(), {exit_end: 0.0}
        waiting = [exit_end]
        while waiting:
            end = waiting.pop()
            for entry in self.joined.get(end, []):
                distance = least[end] + entry.stretch.length
                if is_goal(entry.stretch) or entry.other not in self.joined:
                    reached.add(entry)
                elif distance < least.get(entry.other, within):
                    least[entry.other] = distance
                    waiting.append(entry.other)
        return reached

    def _cut_tracks(self) -> None:
        cuts: dict[Track, list[float]] = {}
        for track, position in self._ports:
            cuts.setdefault(track, []).append(position)
        for track, positions in cuts.items():
            spans = list(pairwise(sorted(positions)))
            for number, span in enumerate(spans, start=1):
                name = self._unique(f"{track.name}/{number}") if spans[1:] else track.name
                track.stretches.append(Stretch(name, track, *span))

    def _add_switches(self) -> None:
        """All that is connected with no track in between is one switch, so that it is one section."""
        linked = UnionFind(self._ports)
        for spot, ports in self._ports.items():
            linked.union(spot, *(port.partner.spot for port in ports if port.partner))
        groups: dict[Spot, list[Spot]] = {}
        for spot in self._ports:
            groups.setdefault(linked[spot], []).append(spot)
        names = labels(list(self._switch_at.values()), self._switch_names)
        for spots in groups.values():
            ways: dict[frozenset[End], tuple[End, End]] = {}
            for spot, up in product(spots, (True, False)):
                if origin := spot.track.end_at(spot.position, not up):
                    for target in self._onward(spot, up, set()):
                        ways.setdefault(frozenset((origin, target)), (origin, target))
            if through := [way for key, way in ways.items() if len(key) == 2]:
                name = next((names[self._switch_at[spot]] for spot in spots if spot in self._switch_at), None)
                self._join(name or self._switch_names(f"{through[0][0].stretch.name} joint"), through)
        for port in (port for ports in self._ports.values() for port in ports):
            if port.turns and port.partner and port.element.get("maxSpeed"):
                spot, up = port.partner.spot, not port.partner.leaves_up
                if end := spot.track.end_at(spot.position, up):
                    self.branch_speeds.append((end, port.element))

    def _onward(self, spot: Spot, up: bool, seen: set[Port]) -> Iterator[End]:
        """The ends by which a train at this spot can enter its next stretch."""
        places = [(spot, up)]
        while places:
            spot, up = places.pop()
            if end := spot.track.end_at(spot.position, up):
                yield end
            exits = [port for port in self._ports[spot] if port.turns and port.leaves_up == up]
            while exits:
                port = exits.pop()
                if port not in seen and (entry := port.partner):
                    seen.add(port)
                    places += [(entry.spot, not entry.leaves_up)] if entry.turns else []
                    exits += [entry.across] if entry.across else []

    def _join(self, name: str, ways: list[tuple[End, End]]) -> None:
        for one, other in ways:
            self.joined.setdefault(one, []).append(other)
            self.joined.setdefault(other, []).append(one)
            self.at_switch |= {one: name, other: name} if ways[1:] else {}
        self.switches.append({"name": name, "connects": [[str(end) for end in way] for way in ways]})

    def _add_nodes(self, points: dict[str, Element], notes: list[str]) -> None:
        """Tracks that end at one macroscopic node meet in a station, whose layout the file does not give."""
        node_at = {
            end: point_of(node, points) for end, limit in self.free_ends() for node in limit.all("macroscopicNode")
        }
        lines: dict[Element, dict[object, list[End]]] = {}
        for end, point in node_at.items():
            if point:
                lines.setdefault(point, {}).setdefault(node_at.get(end.other) or end.stretch, []).append(end)
        names = labels(list(points.values()))
        for point, by_neighbour in lines.items():
            if sum(map(len, by_neighbour.values())) > 1:
                self._add_node(point, names[point], list(by_neighbour.values()))
        layout = f"{NODE_TRACKS} tracks of {NODE_TRACK_M} m, which add to the lines' length"
        note(notes, f"A macroscopic node gets {layout}", list(self.node_tracks.values()))

    def _add_node(self, point: Element, name: str, lines: list[list[End]]) -> None:
        """Lines that end here reach one side, and lines that begin here the other."""
        sides = [line[0].is_start for line in lines]
        if len(lines) > 1 and len(set(sides)) == 1:
            sides[-1] = not sides[-1]  # or every train would have to reverse
        tracks = [
            Stretch(self._unique(f"{name} track {number + 1}"), Track(point, str(number + 1), 0, 0), 0, NODE_TRACK_M)
            for number in range(NODE_TRACKS)
        ]
        self.node_tracks |= dict.fromkeys(tracks, point)
        for far in sorted(set(sides)):
            ends = [end for line, side in zip(lines, sides, strict=True) if side == far for end in line]
            ways = [(end, End(track, not far)) for end in ends for track in tracks]
            self._join(self._switch_names(f"{name} {'far' if far else 'near'} throat"), ways)


def point_of(element: Element, points: dict[str, Element]) -> Element | None:
    """The operation point that an element refers to, if it refers to one."""
    key = element.get("ocpRef")
    if key and key not in points:
        raise element.error(unknown("ocp", key, points))
    return points.get(key)
