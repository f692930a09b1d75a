"""The switches between the lines and the tracks at one end of a station or junction.

A throat has a lane for each track of its widest line, so that trains on different tracks do not hinder each other,
and crossovers between them. With four, the slow lanes 3 and 4 lie outside.

    line, towards the station  ------+---lane 1---+------  tracks 1, 3, ...
                                      >----------<
    line, away from it         ------+---lane 2---+------  tracks 2, 4, ...
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import product

from multiscale.scenario.network.line_ends import PointEnd, Port
from multiscale.scenario.schema.network import Detector, Station, Switch, Track

ACROSS = (2, 0, 1, 3)  # the lanes from one side to the other


def lane_of(track: int, lanes: int) -> int:
    """Of a line's or a station's track, counted from 0. One without a lane of its own shares that of its direction."""
    if track < lanes:
        return track
    slow = 2 + track % 2
    return slow if slow < lanes else track % 2 % lanes


def add_ports(end: PointEnd, track_ends: list[str], is_turned: bool) -> None:
    """Of one line. It `is_turned` if its track 1 runs through the point from the far end to the near one."""
    lanes, ports = end.lanes, []
    for number, track_end in enumerate(track_ends):
        keeps_lane = len(track_ends) == 1 or (number == 2 and len(track_ends) == lanes == 3)
        ports.append(Port(track_end, lane_of(number if keeps_lane else number ^ is_turned, lanes)))
    end.ports += sorted(ports, key=lambda port: ACROSS.index(port.lane))


class Throat:
    """Every track here starts on the line's side and ends on the station's. `add` takes a kind of entry and keys."""

    def __init__(self, end: PointEnd, speed: float, add: Callable[..., None]) -> None:
        self._end, self._speed, self._add, self._lanes = end, speed, add, end.lanes

    def build(self, track_ends: list[str]) -> None:
        end, lanes = self._end, range(self._lanes)
        outer = [[port.track_end for port in end.ports if port.lane == lane] for lane in lanes]
        if crossing := self._crossing_ports():
            self._add_diamond(crossing, outer)
        starts: list[list[str]] = [[] for _ in lanes]
        ends: list[list[str]] = [[] for _ in lanes]
        across: list[list[tuple[str, str]]] = [[] for _ in lanes]
        has_crossovers = not isinstance(end.point, Station) or end.point.crossovers
        for first, last in product(lanes, repeat=2) if has_crossovers else zip(lanes, lanes, strict=True):
            parts = self._add_way(first, last, across)
            starts[first].append(f"{parts[0]}.start")
            ends[last].append(f"{parts[-1]}.end")
        for lane in lanes:
            name = f"{end.name} throat" + (f" {lane + 1}" if self._lanes > 1 else "")
            inner = [track_end for n, track_end in enumerate(track_ends) if lane_of(n, self._lanes) == lane]
            self._add(Switch, name=name, connects=list(product(ends[lane], inner)))
            self._add(Switch, name=f"{name} entry", connects=[*product(outer[lane], starts[lane]), *across[lane]])

    def _add_way(self, first: int, last: int, across: list[list[tuple[str, str]]]) -> list[str]:
        """A lane or a crossover. That has a joint in the section of each lane that it crosses, and so blocks it."""
        name = f"{self._end.name} lane {first + 1}" + ("" if first == last else f" to {last + 1}")
        one, other = ACROSS.index(first), ACROSS.index(last)
        crossed = ACROSS[one + 1 : other] if one <= other else ACROSS[other + 1 : one][::-1]
        parts = [name, *(f"{name} beyond {lane + 1}" for lane in crossed)]
        length = self._end.throat_m / len(parts)
        for part in parts:
            self._add_track(part, length)
            if first != last:
                self._add(Detector, track=part, at_m=length / 2)
        for number, lane in enumerate(crossed):
            across[lane].append((f"{parts[number]}.end", f"{parts[number + 1]}.start"))
        return parts

    def _crossing_ports(self) -> list[Port]:
        """With the lines side by side, two tracks cross if their lanes lie the other way round."""
        sides = [ACROSS.index(port.lane) for port in self._end.ports]
        return [
            port
            for number, port in enumerate(self._end.ports)
            if min(sides[number:]) < sides[number] or max(sides[: number + 1]) > sides[number]
        ]

    def _add_diamond(self, ports: list[Port], outer: list[list[str]]) -> None:
        connects = []
        for number, port in enumerate(ports):
            lead = f"{self._end.name} crossing {number + 1}"
            self._add_track(lead, 1)
            self._add(Detector, track=lead, at_m=1)
            connects.append((port.track_end, f"{lead}.start"))
            outer[port.lane][outer[port.lane].index(port.track_end)] = f"{lead}.end"
        self._add(Switch, name=f"{self._end.name} crossing", connects=connects)

    def _add_track(self, name: str, length: float) -> None:
        self._add(Track, name=name, length_m=length, speed_kmh=self._speed, signalling=self._end.point.signalling)
