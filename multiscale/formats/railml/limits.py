"""railML's speed changes, and the limits that a train is under once it has passed some."""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

from multiscale.formats.importing.imported import tidy
from multiscale.formats.railml.elements import Element, by_id, note
from multiscale.formats.railml.tracks import Track
from multiscale.scenario.network.layout import DIRECTIONS

DEFAULT_SPEED_KMH = 160
END_OF_LIMIT_KMH = 999  # how versions before 2.3 write vMax="end"
MOST_ENDS = 8  # in a row that each bring back an earlier limit
CONDITIONS = (
    *("maxAxleLoad", "maxMeterLoad", "trainProtectionSystem", "etcsTrainCategory"),
    *("verbalConstraint", "operatingPeriodRef"),
)


class Role(Enum):
    LINE = auto()  # the line speed of ordinary trains
    CATEGORY = auto()  # that of one category of trains
    RAISING = auto()  # a higher one, for trains that meet a condition
    RESTRICTING = auto()


class Layer(NamedTuple):
    """Each profile and category has limits of its own."""

    role: Role
    names: tuple[str, ...]


class Change(NamedTuple):
    position: float
    layer: Layer
    kmh: float | None  # None ends a limit
    direction: str = ""  # none if it holds both ways
    from_behind: bool = False  # it holds both ways, and `kmh` is the limit on its far side
    yields: bool = False  # it comes from another track, and gives way to a limit that the train is under

    @property
    def is_end(self) -> bool:
        return self.kmh is None and not self.from_behind


class Limit(NamedTuple):
    kmh: float
    both_ways: bool


@dataclass(frozen=True)
class Limits:
    layers: Mapping[Layer, tuple[Limit, ...]] = field(default_factory=dict)  # in each the last holds
    general: float | None = None  # from a track's attributes

    def of(self, layer: Layer) -> float | None:
        return self.layers[layer][-1].kmh if layer in self.layers else None

    def _in_role(self, role: Role) -> list[float]:
        return [limits[-1].kmh for layer, limits in self.layers.items() if layer.role is role]

    @property
    def ordinary(self) -> float | None:
        """The line speed, unless only trains that meet a condition have one."""
        for_all = self._in_role(Role.LINE) or ([self.general] if self.general else [])
        return min(for_all + self._in_role(Role.CATEGORY), default=None)

    @property
    def line_speed(self) -> float | None:
        return self.ordinary or min(self._in_role(Role.RAISING), default=None)

    def kmh(self, default: float = DEFAULT_SPEED_KMH) -> float:
        return min([self.line_speed or default, *self._in_role(Role.RESTRICTING)])

    def is_restricted(self, layer: Layer) -> bool:
        """Whether the end of this layer's limit would let the train run faster."""
        if layer not in self.layers or layer.role is Role.RESTRICTING:
            return layer in self.layers
        *earlier, last = self.layers[layer]
        return last.kmh < (earlier[-1].kmh if earlier else self.general or 0)

    def after(self, change: Change) -> Limits:
        limits = self.layers.get(change.layer, ())
        if change.yields and limits:
            return self
        if change.from_behind:
            limits = tuple(limit for limit in limits if not limit.both_ways)
        elif change.kmh is None:
            limits = () if change.layer.role is Role.RESTRICTING else limits[:-1]
        if change.kmh:
            limits = (*limits[-MOST_ENDS:], Limit(change.kmh, not change.direction))
        return replace(self, layers={key: held for key, held in {**self.layers, change.layer: limits}.items() if held})

    def with_line_speeds(self, kept: Container[Layer]) -> Limits:
        """Restrictions stay too: only their own end lifts them."""
        layers = {key: held for key, held in self.layers.items() if key in kept or key.role is Role.RESTRICTING}
        return replace(self, layers=layers)

    def capped(self, kmh: float) -> Limits:
        layers = {
            layer: tuple(limit._replace(kmh=min(limit.kmh, kmh)) for limit in limits)
            for layer, limits in self.layers.items()
            if layer.role is not Role.RESTRICTING
        }
        return Limits({**self.layers, **layers}, self.general and min(self.general, kmh))


class SpeedReader:
    def __init__(self, root: Element) -> None:
        self._groups = by_id([item for item in root.walk() if item.tag == "infraAttributes"])
        self._profiles = by_id([item for item in root.walk() if item.tag == "speedProfile"])
        self._layers: set[Layer] = set()
        self._unknown: list[Element] = []
        self._standstill: list[Element] = []
        self._stops: list[Element] = []

    def general(self, track: Track) -> float | None:
        references = track.element.all("infraAttrGroupRefs", "infraAttrGroupRef")
        return min((kmh for reference in references for kmh in self._group_speeds(reference, "ref")), default=None)

    def changes(self, track: Track) -> list[Change]:
        """By rising position."""
        changes = []
        for element in track.element.all("trackElements", "speedChanges", "speedChange"):
            if element.get("mandatoryStop") in ("true", "1"):
                self._stops.append(element)
            kmh = min(self._group_speeds(element, "profileRef"), default=None) or read_kmh(element)
            if kmh is not None and kmh < 1:
                self._standstill.append(element)
                continue
            profile = self._profiles.get(element.get("profileRef"))
            self._layers.add(layer := _layer(element, profile))
            if kmh and profile and layer.role is Role.RAISING and _tilts(profile):
                kmh = min(kmh, DEFAULT_SPEED_KMH)  # it may lower what is assumed for ordinary trains, but not raise it
            direction = element.get("dir") if element.get("dir") in DIRECTIONS else ""
            changes.append(Change(element.number("pos"), layer, kmh, direction))
        return sorted(changes, key=lambda change: change.position)

    def add_notes(self, notes: list[str]) -> None:
        raising = {layer.names[0] for layer in self._layers if layer.role is Role.RAISING}
        if sum(layer.role is not Role.RAISING for layer in self._layers) > 1:
            notes.append("Of several speed profiles or train categories, the lowest limit holds for all trains.")
        profiles = [profile for key, profile in self._profiles.items() if key in raising]
        note(notes, "A speed profile for trains that meet a condition counts only where no other limit does", profiles)
        note(notes, "A reference to a speed profile or to attributes that the file lacks is ignored", self._unknown)
        note(notes, "A speed below 1 km/h is left out", self._standstill)
        note(notes, "A mandatory stop is left out; add a platform there, and a stop for each train", self._stops)

    def _group_speeds(self, element: Element, key: str) -> list[float]:
        reference = element.get(key)
        if reference in self._groups:
            speeds = map(read_kmh, self._groups[reference].all("speeds", "speed"))
            return [kmh for kmh in speeds if kmh and kmh >= 1]
        if reference and reference not in self._profiles:
            self._unknown.append(element)
        return []


def read_kmh(element: Element, key: str = "vMax") -> float | None:
    """None for the end of a limit."""
    if element.get(key) == "end" or element.number(key) >= END_OF_LIMIT_KMH:
        return None
    return tidy(element.number(key, 0, END_OF_LIMIT_KMH))


def _layer(change: Element, profile: Element | None) -> Layer:
    categories = change.get("trainCategory"), change.get("etcsTrainCategory")
    if profile and profile.get("influence") == "decreasing":
        role = Role.RESTRICTING
    elif profile and (_tilts(profile) or profile.all("braking") or any(map(profile.get, CONDITIONS))):
        role = Role.RAISING
    else:
        role = Role.CATEGORY if any(categories) else Role.LINE
    return Layer(role, (profile.get("id") if profile else "", *categories))


def _tilts(profile: Element) -> bool:
    return any(tilting.get("actuation") != "none" for tilting in profile.all("tilting"))
