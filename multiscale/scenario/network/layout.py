"""Check the detailed form, and settle where on each track sections end, signals stand and platforms lie."""

from __future__ import annotations

from bisect import bisect_left, bisect_right, insort
from dataclasses import dataclass, field
from typing import NamedTuple

from multiscale.errors import unknown
from multiscale.files.entries import Entry, by_name
from multiscale.scenario.network.model import DOWN, UP, MainSignal
from multiscale.scenario.network.signalling import Signalling
from multiscale.scenario.schema.file import ScenarioFile
from multiscale.scenario.schema.network import Platform, Signal, Switch, Track

DIRECTIONS = {"up": UP, "down": DOWN}
PROTECTED_DETECTOR_M = 50  # a signal this close before a detector protects the track from there on
STUB_M = 0.1


@dataclass(eq=False)
class TrackLayout:
    track: Track
    borders: list[float] = field(default_factory=list)  # between sections, in order
    signals: dict[tuple[float, int], MainSignal] = field(default_factory=dict)  # by position and direction
    platforms: list[tuple[Platform, float, float]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.length = rounded(self.track.length_m)

    def position(self, entry: Entry, key: str, value: float | None) -> float:
        """A position on this track; None is its end."""
        if value is not None and value > self.length + 1e-3:
            cause = f"{key} {value:g} lies beyond the end of track '{self.track.name}' ({self.length:g} m)"
            raise entry.error(cause, key)
        return self.length if value is None else min(rounded(value), self.length)

    def has_border(self, one: float, other: float) -> bool:
        low, high = (one, other) if one < other else (other, one)
        return bisect_left(self.borders, low) < bisect_right(self.borders, high)

    def add_border(self, position: float) -> None:
        if not self.has_border(position, position):
            insort(self.borders, position)


class TrackEnd(NamedTuple):
    layout: TrackLayout
    is_start: bool

    @property
    def position(self) -> float:
        return 0.0 if self.is_start else self.layout.length

    @property
    def is_border(self) -> bool:
        return self.layout.has_border(self.position, self.position)


@dataclass
class Layout:
    tracks: dict[str, TrackLayout]
    switches: dict[str, list[tuple[TrackEnd, TrackEnd]]] = field(default_factory=dict)

    def track(self, name: str, entry: Entry, *keys: str | int) -> TrackLayout:
        if name not in self.tracks:
            raise entry.error(unknown("track", name, self.tracks), *keys)
        return self.tracks[name]


def rounded(position: float) -> float:
    """To the millimetre, so that equal positions compare equal."""
    return round(position, 3)


def lay_out(file: ScenarioFile, signalling: Signalling) -> Layout:
    layout = Layout({name: TrackLayout(track) for name, track in by_name(file.tracks, "tracks").items()})
    for name, switch in by_name(file.switches, "switches").items():
        layout.switches[name] = [
            (_track_end(layout, switch, number, one), _track_end(layout, switch, number, other))
            for number, (one, other) in enumerate(switch.connects)
        ]
    _check_one_switch_to_an_end(file.switches, layout)
    for detector in file.detectors:
        track = layout.track(detector.track, detector, "track")
        track.add_border(track.position(detector, "at_m", detector.at_m))
    for signal in file.signals:
        _add_signal(layout.track(signal.track, signal, "track"), signal, signalling)
    platforms: dict[str, list[Platform]] = {}
    for platform in file.platforms:
        platforms.setdefault(layout.track(platform.track, platform, "track").track.name, []).append(platform)
    for name, track in layout.tracks.items():
        _add_platforms(track, platforms.get(name, []))
        _add_clearing_points(track)
    _give_switches_a_section(layout)
    return layout


def _track_end(layout: Layout, switch: Switch, number: int, text: str) -> TrackEnd:
    name, _, end = text.rpartition(".")
    if end not in ("start", "end"):
        raise switch.error(f"switch '{switch.name}': '{text}' should be TRACK.start or TRACK.end", "connects", number)
    return TrackEnd(layout.track(name, switch, "connects", number), end == "start")


def _check_one_switch_to_an_end(switches: list[Switch], layout: Layout) -> None:
    owners: dict[TrackEnd, str] = {}
    for switch in switches:
        for one, other in layout.switches[switch.name]:
            if one == other:
                raise switch.error(f"switch '{switch.name}' joins a track end to itself", "connects")
            for end in (one, other):
                if owners.setdefault(end, switch.name) != switch.name:
                    cause = f"switches '{owners[end]}' and '{switch.name}' share an end of '{end.layout.track.name}'"
                    raise switch.error(cause, "connects")


def _add_signal(track: TrackLayout, signal: Signal, signalling: Signalling) -> None:
    direction = DIRECTIONS[signal.direction]
    position = track.position(signal, "at_m", signal.at_m)
    stub = min(STUB_M, track.length)  # a signal needs some of its own track in front of it
    position = max(position, stub) if direction == UP else min(position, rounded(track.length - stub))
    own_system = signal.signalling is not None
    system = signalling.system(signal.signalling or track.track.signalling, signal if own_system else track.track)
    track.signals[position, direction] = MainSignal(
        name=signal.name or f"{track.track.name} {position / 1000:.3f} km {signal.direction}",
        system=system,
        distant=system.distant_m if signal.distant_m is None or not system.distant_m else signal.distant_m,
        overlap=system.overlap_m if signal.overlap_m is None or not system.overlap_m else signal.overlap_m,
    )
    if not track.has_border(position, _ahead(position, direction, PROTECTED_DETECTOR_M)):
        track.add_border(position)


def _ahead(position: float, direction: int, distance: float) -> float:
    return rounded(position + distance if direction == UP else position - distance)


def _add_platforms(track: TrackLayout, platforms: list[Platform]) -> None:
    """A platform is one section, so that it holds one train."""
    points = sorted(track.position(item, "at_m", item.at_m) for item in platforms if item.at_m is not None)
    for index in range(1, len(points)):
        if not track.has_border(points[index - 1] + 1e-3, min(points[index], track.length - 1e-3)):
            track.add_border(rounded((points[index - 1] + points[index]) / 2))
    for platform in platforms:
        start, end = _span(track, platform)
        for other, other_start, other_end in track.platforms:
            if start < other_end and other_start < end:
                cause = f"platforms of '{other.station}' and '{platform.station}' overlap on track '{platform.track}'"
                raise platform.error(cause)
        if not platform.passing_only:
            track.borders[bisect_left(track.borders, start) : bisect_right(track.borders, end)] = start, end
        track.platforms.append((platform, start, end))


def _span(track: TrackLayout, platform: Platform) -> tuple[float, float]:
    if platform.at_m is None or platform.to_m is not None:
        start, end = (
            track.position(platform, "from_m", platform.from_m),
            track.position(platform, "to_m", platform.to_m),
        )
        if start >= end:
            raise platform.error(f"the platform of '{platform.station}' has no length", "from_m")
        return start, end
    point = min(rounded(platform.at_m), track.length - 1e-4)
    return (
        max((border for border in track.borders if border <= point), default=0.0),
        min((border for border in track.borders if border > point), default=track.length),
    )


def _add_clearing_points(track: TrackLayout) -> None:
    """End each overlap with a section of its own. One that leaves the track ends with the section it reaches."""
    for (position, direction), signal in track.signals.items():
        point = _ahead(position, direction, signal.overlap)
        on_platform = any(start < point < end for _, start, end in track.platforms)
        near_border = track.has_border(point, _ahead(point, direction, PROTECTED_DETECTOR_M))
        if signal.overlap and 0 < point < track.length and not on_platform and not near_border:
            track.add_border(point)


def _give_switches_a_section(layout: Layout) -> None:
    """With a border on both sides of a switch, crossing trains would share no section. Move one inwards."""
    for ways_through in layout.switches.values():
        for one, other in ways_through if len(ways_through) > 1 else []:
            if one.is_border and other.is_border:
                end = min(one, other, key=lambda end: len(end.layout.platforms))
                track, stub = end.layout, min(STUB_M, end.layout.length / 4)
                inside = rounded(stub if end.is_start else track.length - stub)
                track.borders.remove(end.position)
                track.add_border(inside)
                track.platforms = [
                    (platform, *(inside if edge == end.position else edge for edge in (start, stop)))  # type: ignore[misc]
                    for platform, start, stop in track.platforms
                ]
