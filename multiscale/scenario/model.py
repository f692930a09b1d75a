"""A scenario: a network, its trains and what disturbs them, checked and ready to run."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from pathlib import Path

from multiscale.scenario.disturbances.blockages import Closure, Restriction
from multiscale.scenario.disturbances.degradations import Degradation
from multiscale.scenario.network.legs import Legs
from multiscale.scenario.network.model import Network
from multiscale.scenario.schema.areas import Thresholds
from multiscale.scenario.trains.decisions import Connection, FixedTrack, Order
from multiscale.scenario.trains.runs import TrainRun

ALWAYS = (0.0, math.inf)


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """What `load` returns and every job takes. Only `name` and `description` are public."""

    name: str
    description: str
    signalling: str | None  # where one system was imposed on the whole network
    network: Network
    legs: Legs
    trains: list[TrainRun]
    closures: list[Closure]
    restrictions: list[Restriction]
    scored: tuple[float, float]  # by planned entry
    orders: list[Order] = field(default_factory=list)
    connections: list[Connection] = field(default_factory=list)
    fixed_tracks: list[FixedTrack] = field(default_factory=list)
    degradations: list[Degradation] = field(default_factory=list)
    thresholds: Thresholds = field(default_factory=Thresholds)
    files: tuple[Path, ...] = ()  # that it was read from

    def with_trains(self, trains: list[TrainRun]) -> Scenario:
        """The same network with other trains, without disturbances, degraded areas, decisions or a scored period."""
        return Scenario(self.name, self.description, self.signalling, self.network, self.legs, trains, [], [], ALWAYS)

    def __repr__(self) -> str:
        return f"<Scenario {self.name}: {len(self.network.stations)} points, {len(self.trains)} trains>"
