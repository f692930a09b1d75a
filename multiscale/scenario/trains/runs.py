"""One run of a train: its route, and what it does at each call."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace

from multiscale.errors import InputError
from multiscale.scenario.network.routing import Route
from multiscale.scenario.schema.trains import SpeedProfile, Train
from multiscale.scenario.trains.rolling_stock import RollingStock


@dataclass(frozen=True, slots=True)
class Timing:
    """What a train does at one call of its route."""

    stops: bool = False
    dwell: float = 0.0
    extra_dwell: float = 0.0
    arrival: float | None = None
    departure: float | None = None
    max_dwell: float = math.inf  # without the extra dwell
    service: str = ""  # the name under which a train that turns leaves this call; empty while that is the run's own
    tracks: tuple[str, ...] = ()  # those permitted; empty for all


@dataclass(frozen=True, slots=True)
class TrainRun:
    name: str
    stock: RollingStock
    length: float
    max_speed: float
    weight: float
    route: Route
    timings: tuple[Timing, ...]
    departure: float
    delay: float
    supplement: float  # a share of the running time
    entry: Train
    has_integrity: bool = True  # it knows that it is complete, and so can give back part of a detection section
    profiles: tuple[SpeedProfile, ...] = ()
    returns: tuple[Train, ...] = ()  # the entries of the services into which it turns

    @property
    def rank(self) -> tuple[float, float, str]:
        """The order in which trains win a tie."""
        return -self.weight, self.departure, self.name

    @property
    def driving(self) -> Hashable:
        """The same for trains that have the same options, with the same cruising speeds."""
        profiles = ((item.speed_percent, item.penalty_s, *item.running_s.items()) for item in self.profiles)
        return id(self.route), self.stock, self.length, self.max_speed, *profiles

    @property
    def kind(self) -> Hashable:
        """Trains of one kind have the same unhindered runs."""
        dwells = (timing.dwell + timing.extra_dwell if timing.stops else None for timing in self.timings)
        return self.driving, self.has_integrity, *dwells

    @property
    def services(self) -> dict[str, range]:
        """The calls of each service. That of a turn belongs to both."""
        starts: dict[str, int] = {}
        for number, timing in enumerate(self.timings):
            starts.setdefault(timing.service or self.name, number)
        ends = [*starts.values(), len(self.timings) - 1][1:]
        return {name: range(start, end + 1) for (name, start), end in zip(starts.items(), ends, strict=True)}

    def arrives_as(self, call: int) -> str:
        """The name of the service."""
        return self.timings[max(0, call - 1)].service or self.name

    def shifted(self, name: str, seconds: float) -> TrainRun:
        def later(time: float | None) -> float | None:
            return None if time is None else time + seconds

        timings = tuple(
            timing
            if timing.arrival is None and timing.departure is None
            else replace(timing, arrival=later(timing.arrival), departure=later(timing.departure))
            for timing in self.timings
        )
        return replace(self, name=name, departure=self.departure + seconds, timings=timings)

    def undisturbed(self) -> TrainRun:
        return replace(self, delay=0.0, timings=tuple(replace(timing, extra_dwell=0.0) for timing in self.timings))

    def error(self, cause: str, *keys: str | int) -> InputError:
        return self.entry.error(f"train '{self.name}': {cause}", *keys)


def train_error(entry: Train, cause: str, *keys: str | int) -> InputError:
    return entry.error(f"train '{entry.name}': {cause}", *keys)
