"""Which station, and which of its tracks, each item of a train's path means."""

from __future__ import annotations

from collections.abc import Iterable
from enum import IntEnum
from typing import Any, NamedTuple

from multiscale.errors import InputError
from multiscale.formats.importing.imported import tidy
from multiscale.formats.railjson.schedule_schema import PathItem
from multiscale.formats.railjson.schema import Infrastructure, Location, OperationalPoint, Part
from multiscale.formats.railjson.topology import Topology
from multiscale.scenario.network.layout import STUB_M, rounded
from multiscale.scenario.network.model import Network, Piece, UniqueNames

PASSENGER_BUILDING = "BV"  # the secondary code of a station proper
SAME_STOP_M = 500  # a second platform any closer would cut a station's track too short for most trains
PASSING_POINT_M = 1


class Need(IntEnum):
    """What trains do at a spot, the most demanding first."""

    STOP = 0
    TIME = 1
    PASS = 2


class Spot(NamedTuple):
    track: str
    at: float

    @property
    def name(self) -> str:
        return f"{self.track} at {self.at:.0f} m"


class Target(NamedTuple):
    station: str
    tracks: tuple[str, ...] = ()  # none means any


def name_stations(infrastructure: Infrastructure) -> list[str]:
    """Rename points that share a name but not their codes, since they may lie kilometres apart. Gives the notes."""
    points = sorted(infrastructure.operational_points, key=lambda point: point.secondary != PASSENGER_BUILDING)
    namesakes: dict[str, dict[tuple[int | None, str], list[OperationalPoint]]] = {}
    for point in points:
        namesakes.setdefault(point.station, {}).setdefault((point.uic_code, point.secondary), []).append(point)
    unique = UniqueNames()
    for name in namesakes:
        unique(name)
    renamed = []
    for name, by_codes in namesakes.items():
        for (_, secondary), group in list(by_codes.items())[1:]:
            renamed.append(unique(f"{name} {secondary}".strip()))
            for point in group:
                point.name = renamed[-1]
    return [f"Named apart from an operational point of the same name: {', '.join(renamed)}."] if renamed else []


class Waypoints:
    """The methods raise `InputError` with the reason why a train cannot use a path item."""

    def __init__(self, infrastructure: Infrastructure, network: Network) -> None:
        self._topology = Topology(infrastructure)
        self._network = network
        self._track_names = {track.name: track.extensions.sncf.track_name for track in infrastructure.track_sections}
        self._points: dict[tuple[str, object], list[OperationalPoint]] = {}
        for point in infrastructure.operational_points:
            for key in (("id", point.id), ("UIC code", point.uic_code), ("code", point.trigram)):
                self._points.setdefault(key, []).append(point)

    def spot(self, item: PathItem) -> Spot:
        location = Location.model_construct(track=item.track, position=(item.offset or 0) / 1000)
        stretch, at = self._topology.locate(location, location)
        if stretch.name not in self._network.pieces_of_track:
            raise InputError(f"position {location.position:g} on track '{item.track}' lies behind a buffer stop")
        return Spot(stretch.name, at)

    def targets(self, item: PathItem) -> list[Target]:
        """Codes need not be unique, so several stations may match."""
        code = item.trigram or item.main_code
        key = ("id", item.operational_point) if item.operational_point else ("code", code) if code else None
        kind, value = key or ("UIC code", item.uic)
        points = [
            point
            for point in self._points.get((kind, value), [])
            if item.secondary_code in ("", point.secondary)
            and (item.country_code == point.country_code or not (item.country_code and point.country_code))
        ]
        words = f"{kind} '{value}'" + (f" and secondary code '{item.secondary_code}'" if item.secondary_code else "")
        if not points:
            raise InputError(f"no operational point has the {words}")
        found: dict[str, dict[str, None]] = {}
        for point in points:
            for part in point.parts:
                if self._is_meant(part, item):
                    found.setdefault(point.station, {})[self._topology.locate(part, point)[0].name] = None
        if not found:
            track = item.track_id or item.track_name or item.local_track_name
            raise InputError(f"the operational point with the {words} has no track{f' {track!r}' if track else ''}")
        return [self._target(station, tuple(tracks)) for station, tracks in found.items()]

    def _is_meant(self, part: Part, item: PathItem) -> bool:
        name = item.track_name or item.local_track_name
        is_named = not name or name == (part.local_track_name or self._track_names[part.track])
        return is_named and item.track_id in ("", part.track)

    def _target(self, station: str, tracks: tuple[str, ...]) -> Target:
        is_any = len(tracks) == len(self._network.stations.get(station, tracks))
        return Target(station, () if is_any else tracks)

    def settle(
        self, needs: Iterable[tuple[Need, Spot]], platforms: list[dict[str, Any]]
    ) -> tuple[dict[Spot, Target], list[dict[str, Any]]]:
        """A station for every spot, and the platforms with those that this adds."""
        unique = UniqueNames()
        for station in self._network.stations:
            unique(station)
        platforms = list(platforms)
        on_track: dict[str, list[dict[str, Any]]] = {}
        for item in platforms:
            on_track.setdefault(item["track"], []).append(item)
        targets: dict[Spot, Target] = {}
        for need, spot in sorted(set(needs)):
            if spot in targets:
                continue
            others = on_track.setdefault(spot.track, [])
            section = self._piece(spot).section
            beside = [item for item in others if self._piece(Spot(spot.track, _position(item))).section == section]
            platform = _serving(spot, need, beside)
            if not platform:
                name = {"station": unique(spot.name), "name": spot.track, "track": spot.track}
                has_platform = need == Need.STOP or any("at_m" in item for item in beside)
                platform = name | ({"at_m": spot.at} if has_platform else self._passing_point(spot))
                others.append(platform)
                platforms.append(platform)
            targets[spot] = self._target(platform["station"], (platform["name"],))
        return targets, platforms

    def _piece(self, spot: Spot) -> Piece:
        """The stub that may lie between a platform and a switch counts with the platform."""
        pieces = [self._network.pieces[number] for number in self._network.pieces_of_track[spot.track]]
        at = min(max(spot.at, STUB_M), pieces[-1].end - 2 * STUB_M)
        return next(piece for piece in pieces if at < piece.end)

    def _passing_point(self, spot: Spot) -> dict[str, Any]:
        """Unlike a platform, it leaves the sections as they are."""
        piece = self._piece(spot)
        start, end = max(piece.start, spot.at - PASSING_POINT_M / 2), min(piece.end, spot.at + PASSING_POINT_M / 2)
        return {"from_m": tidy(rounded(start)), "to_m": tidy(rounded(end)), "passing_only": True}


def _position(platform: dict[str, Any]) -> float:
    return float(platform["at_m"] if "at_m" in platform else (platform["from_m"] + platform["to_m"]) / 2)


def _serving(spot: Spot, need: Need, platforms: list[dict[str, Any]]) -> dict[str, Any] | None:
    """The nearest of the platforms in a spot's section, if it can stand in for the spot."""

    def distance(platform: dict[str, Any]) -> float:
        return abs(_position(platform) - spot.at)

    def serves(platform: dict[str, Any]) -> bool:
        if platform.get("passing_only"):
            return distance(platform) <= PASSING_POINT_M
        return need == Need.PASS or distance(platform) <= SAME_STOP_M

    return min(filter(serves, platforms), key=distance, default=None)
