"""How finely each part of a network is simulated."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum

from networkx.utils import UnionFind

from multiscale.errors import InputError, unknown
from multiscale.scenario.network.model import Network, NodeKind, PlaceKind


class Level(IntEnum):
    MICRO = 0
    MESO = 1
    MACRO = 2

    @classmethod
    def named(cls, name: str) -> Level:
        if name.upper() not in cls.__members__:
            raise InputError(unknown("level", name, map(str, cls)))
        return cls[name.upper()]

    def __str__(self) -> str:
        return self.name.lower()


@dataclass(frozen=True)
class Unit:
    """An occupation unit of several sections, which admits `throughput` trains at a time."""

    sections: tuple[int, ...]
    throughput: int = 1


@dataclass(frozen=True)
class Resolution:
    """A level for each node, and the sections that are merged: in mesoscopic nodes and in macroscopic junctions."""

    levels: tuple[Level, ...]
    merged: tuple[Unit, ...] = ()

    @classmethod
    def uniform(cls, network: Network, level: Level = Level.MICRO) -> Resolution:
        return cls.of(network, (level,) * len(network.nodes))

    @classmethod
    def of(cls, network: Network, levels: Sequence[Level], switch_units: Sequence[Unit] = ()) -> Resolution:
        """On mesoscopic open track the sections of a block are always merged: they are only ever asked for together."""
        blocks = UnionFind()
        for pair in network.mergeable_pairs if Level.MESO in levels else []:
            place = network.places[network.sections[pair[0]].place]
            if place.kind == PlaceKind.OPEN_TRACK and levels[place.node] == Level.MESO:
                blocks.union(*pair)
        block_units = map(Unit, sorted(tuple(sorted(sections)) for sections in blocks.to_sets()))
        return cls(tuple(levels), (*block_units, *switch_units))

    def counts(self) -> dict[str, int]:
        return {str(level): self.levels.count(level) for level in Level}

    def units(self, network: Network) -> list[Unit]:
        """All occupation units. Macroscopic loops and open tracks have none: their places are the resources."""
        units = list(self.merged)
        covered = {section for unit in units for section in unit.sections}
        for number, (node, level) in enumerate(zip(network.nodes, self.levels, strict=True)):
            sections = [section for section in network.sections_of_node(number) if section not in covered]
            if level != Level.MACRO:
                units += [Unit((section,)) for section in sections]
            elif node.kind == NodeKind.JUNCTION and sections:
                units.append(Unit(tuple(sections), min(2, len(sections))))  # unless assessed: a train each way
        return units

    def is_timed(self, network: Network, unit: Unit) -> bool:
        """A merged switch area counts a train for its unhindered time only, so that merging cannot cause deadlock."""
        place = network.places[network.sections[unit.sections[0]].place]
        return place.kind == PlaceKind.SWITCH_AREA and (
            len(unit.sections) > 1 or self.levels[place.node] == Level.MACRO
        )


def resolve_level(network: Network, level: str | Mapping[str, str] | Resolution) -> Resolution:
    """One level for all nodes, or levels by node name with the other nodes microscopic."""
    if isinstance(level, str):
        return Resolution.uniform(network, Level.named(level))
    if isinstance(level, Resolution):
        if len(level.levels) != len(network.nodes):
            raise InputError("these levels were chosen for another network")
        return level
    names = dict.fromkeys(node.name for node in network.nodes)
    for name in level:
        if name not in names:
            raise InputError(unknown("node", name, names))
    return Resolution.of(network, [Level.named(level.get(name, "micro")) for name in names])


def unit_name(network: Network, unit: Unit) -> str:
    return " + ".join(network.sections[section].name for section in unit.sections)
