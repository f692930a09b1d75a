"""What a train must hold to use each section, at the levels of a result, and what it did hold."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from enum import Enum, auto
from itertools import repeat
from typing import NamedTuple

import numpy as np

from multiscale.results.checker.trajectory import TIME_S, Column
from multiscale.scenario.network.model import Network, NodeKind, Place, PlaceKind, opposite

NO_RESOURCE = -1


class Use(Enum):
    ALONE = auto()
    IN_FILE = auto()  # macroscopic open track: trains follow each other
    MOVING = auto()  # moving block: trains keep their distance
    COUNTED = auto()  # a merged switch area, which counts a train for its unhindered time only


class Resource(NamedTuple):
    name: str
    use: Use
    throughput: int = 1
    release_s: int = 0  # for how long it stays blocked behind a train


class Resources:
    """They are numbered, so that a rule can judge a whole path at once."""

    def __init__(self, network: Network, levels: Mapping[str, Column], units: Mapping[str, Column]) -> None:
        level_of = dict(zip(levels["node"], levels["level"], strict=True))
        unit_of = dict(zip(units["section"], zip(units["unit"], units["throughput"], strict=True), strict=True))
        sizes = Counter(units["unit"])
        is_microscopic, of_section = [], []
        whole_places = [_whole_place(network, place) for place in network.places]
        for number, section in enumerate(network.sections):
            place = network.places[section.place]
            node = network.nodes[place.node]
            level = level_of[node.name]
            release_s = network.system_of(number).release_s if level == "micro" else 0
            resource: Resource | None = Resource(section.name, Use.ALONE, release_s=release_s)
            if place.is_moving:
                level, resource = "micro", Resource(place.name, Use.MOVING)
            elif level == "macro" and node.kind != NodeKind.JUNCTION:
                resource = whole_places[section.place]
            elif section.name in unit_of and level != "micro":
                name, throughput = unit_of[section.name]
                is_counted = place.kind == PlaceKind.SWITCH_AREA and (sizes[name] > 1 or level == "macro")
                resource = Resource(name, Use.COUNTED, int(throughput)) if is_counted else Resource(name, Use.ALONE)
            is_microscopic.append(level == "micro")
            of_section.append(resource)
        self.all = list({resource.name: resource for resource in of_section if resource}.values())
        self.numbers = {resource.name: number for number, resource in enumerate(self.all)}
        self.is_microscopic = np.array(is_microscopic, bool)  # this and the next: by section
        self.of_section = np.array([self.numbers[one.name] if one else NO_RESOURCE for one in of_section], int)
        self.release_s = np.array([resource.release_s for resource in self.all])  # this and the next: by resource
        self.is_counted = np.array([resource.use == Use.COUNTED for resource in self.all], bool)

    def use(self, number: int) -> Use | None:
        return None if number == NO_RESOURCE else self.all[number].use


def _whole_place(network: Network, place: Place) -> Resource | None:
    if place.kind == PlaceKind.OPEN_TRACK:
        signals = max(
            sum(edge in network.signals for edge in edges) for edges in (place.edges, map(opposite, place.edges))
        )
        return Resource(place.name, Use.IN_FILE, signals + 1)
    return Resource(place.name, Use.ALONE) if place.kind == PlaceKind.LOOP_TRACK else None


def paired(resources: Column, times: Column) -> Column:
    """As complex numbers, which numpy sorts, searches and compares by resource first and then by time."""
    return np.column_stack([resources, times]).astype(float).view(complex).ravel()


def held_until(resources: Column, ends: Column) -> Column:
    """For occupations in the order of their resources: the latest end among those before, on the same resource."""
    latest = np.roll(np.maximum.accumulate(paired(resources, ends)).imag, 1)
    return np.where(np.diff(resources, prepend=np.nan) == 0, latest, -np.inf)


class Holds:
    """One train's occupations, by resource and time. Those that touch are joined, as a train may overlap itself."""

    def __init__(self, resources: Resources, names: Column, starts: Column, ends: Column) -> None:
        numbers = np.fromiter(map(resources.numbers.get, names.tolist(), repeat(NO_RESOURCE)), int)
        self.unknown: list[str] = sorted(set(names[numbers == NO_RESOURCE]))
        rows = np.lexsort((ends, starts, numbers))
        firsts = np.flatnonzero(starts[rows] > held_until(numbers[rows], ends[rows]))
        self.resources, self.starts = numbers[rows[firsts]], starts[rows[firsts]]
        self.ends = np.maximum.reduceat(ends[rows], firsts)
        self._keys = paired(self.resources, self.starts)

    def latest(self, resources: Column, times: Column) -> tuple[Column, Column]:
        """Start and end of the last occupation of each resource that began by its time, or NaN if there is none."""
        rows = np.searchsorted(self._keys, paired(resources, times + TIME_S)) - 1
        exists = (rows >= 0) & (self.resources[rows] == resources) & (resources != NO_RESOURCE)
        return np.where(exists, self.starts[rows], np.nan), np.where(exists, self.ends[rows], np.nan)
