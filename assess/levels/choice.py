"""Choose each node's level under a budget of occupation units, in Liang's two steps (4.1)."""

from __future__ import annotations

import heapq
from dataclasses import dataclass
from itertools import count

import numpy as np

from assess.levels.aggregation import Aggregator
from multiscale.engine.tables import Table
from multiscale.scenario.network.model import Network, NodeKind, PlaceKind
from multiscale.scenario.network.resolution import Level, Resolution, Unit

SPARE_MESO_PERCENT = 10
NO_TOLERANCE = -1.0  # even a node without an error stays microscopic if it is in the scope


@dataclass(frozen=True)
class Budget:
    """How many occupation units each level may have, in per cent of the network's basic structures.

    Without a microscopic budget, the scope is microscopic but for nodes whose errors add up to `tolerance_s` at most.
    Without a mesoscopic one, the rest of the scope is mesoscopic, and a tenth of the network more.
    """

    micro: float | None = None
    meso: float | None = None
    tolerance_s: float = 0.0


def fine_nodes(in_scope: Table, errors: Table, tolerance_s: float) -> Table:
    """The scope, without its least significant nodes as far as their errors add up to the tolerance."""
    ranking = np.lexsort((-errors, ~in_scope))[: np.count_nonzero(in_scope)]
    return ranking[np.cumsum(errors[ranking][::-1])[::-1] > tolerance_s]


def choose_levels(network: Network, in_scope: Table, errors: Table, budget: Budget, merger: Aggregator) -> Resolution:
    ranking = np.lexsort((-errors, ~in_scope))
    percent = len(network.sections) / 100
    if budget.micro is None:
        fine = len(fine_nodes(in_scope, errors, budget.tolerance_s))
    else:
        fine = _fitting(_unit_counts(network, Level.MICRO)[ranking], budget.micro * percent)
    coarse = ranking[fine:]
    sizes = _unit_counts(network, Level.MESO)
    room = sizes[coarse][in_scope[coarse]].sum() + SPARE_MESO_PERCENT * percent
    if budget.meso is not None:
        room = budget.meso * percent

    levels = np.full(len(network.nodes), Level.MACRO)
    levels[ranking[:fine]] = Level.MICRO
    switch_areas = _SwitchAreas(network, in_scope, merger)
    merged: list[Unit] = []
    for node in coarse.tolist():
        # The first step ends when the room is used up. The second makes more, by merging.
        room -= sizes[node]
        needs_merging = room < -1e-9
        while room < -1e-9 and switch_areas.merge_least_significant(in_scope[node]):
            room += 1
        if room < -1e-9:
            break
        levels[node] = Level.MESO
        merged = switch_areas.merged() if needs_merging else merged
        switch_areas.add(node)
    for node in np.flatnonzero(levels == Level.MACRO).tolist():
        if network.nodes[node].kind == NodeKind.JUNCTION:
            merged.append(merger.merge([Unit((section,)) for section in network.sections_of_node(node)])[0])
    return Resolution.of(network, [Level(level) for level in levels], merged)


def _fitting(sizes: Table, room: float) -> int:
    return int((np.cumsum(sizes) <= room + 1e-9).sum())


def _unit_counts(network: Network, level: Level) -> Table:
    units = Resolution.uniform(network, level).units(network)
    nodes = [network.places[network.sections[unit.sections[0]].place].node for unit in units]
    return np.bincount(nodes, minlength=len(network.nodes))


class _SwitchAreas:
    """The switch areas of the mesoscopic nodes, and their possible mergers in order of significance (4-4)."""

    def __init__(self, network: Network, in_scope: Table, merger: Aggregator) -> None:
        self._in_scope, self._merger = in_scope, merger
        self._pairs: dict[int, list[tuple[int, int]]] = {}
        for pair in network.mergeable_pairs:
            place = network.places[network.sections[pair[0]].place]
            if place.kind == PlaceKind.SWITCH_AREA:
                self._pairs.setdefault(place.node, []).append(pair)
        self._unit_of: dict[int, Unit] = {}
        self._unpriced: list[int] = []
        self._offers: list[tuple[bool, float, int, int, Unit, list[Unit]]] = []
        self._serial = count()

    def add(self, node: int) -> None:
        self._unit_of |= {section: Unit((section,)) for pair in self._pairs.get(node, []) for section in pair}
        self._unpriced.append(node)

    def merged(self) -> list[Unit]:
        return [unit for unit in dict.fromkeys(self._unit_of.values()) if len(unit.sections) > 1]

    def merge_least_significant(self, even_in_scope: bool) -> bool:
        while self._unpriced:
            self._price(self._unpriced.pop())
        while self._offers and self._offers[0][0] <= even_in_scope:
            *_, node, unit, parts = heapq.heappop(self._offers)
            if all(self._unit_of[part.sections[0]] == part for part in parts):
                self._unit_of |= dict.fromkeys(unit.sections, unit)
                self._price(node, unit)
                return True
        return False

    def _price(self, node: int, changed: Unit | None = None) -> None:
        for pair in self._pairs.get(node, []):
            parts = [self._unit_of[section] for section in pair]
            if parts[0] != parts[1] and (changed is None or changed in parts):
                unit, error = self._merger.merge(parts)
                heapq.heappush(self._offers, (self._in_scope[node], error, next(self._serial), node, unit, parts))
