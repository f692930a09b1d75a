"""Imported signals as main signals, and what they tell about the tracks on which they stand."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any

from multiscale.formats.importing.imported import tidy
from multiscale.formats.importing.stretches import End, Stretch
from multiscale.scenario.network.layout import DIRECTIONS, rounded
from multiscale.scenario.network.signalling import DEFAULT_SYSTEM

DENSER_BY = 1.5
MORE_SIGNALS = 2  # one signal more in one direction is only the entry to a terminus


@dataclass(frozen=True)
class PlacedSignal:
    name: str
    stretch: Stretch
    at: float
    direction: str
    system: str
    is_main: bool
    announces: bool = True  # the next main signal


class PlacedSignals:
    def __init__(
        self, signals: Iterable[PlacedSignal], stretches: Iterable[Stretch], joined: Mapping[End, list[End]]
    ) -> None:
        self._joined = joined
        self._on: dict[Stretch, list[PlacedSignal]] = {stretch: [] for stretch in stretches}
        for signal in signals:
            self._on[signal.stretch].append(signal)
        self.system = _commonest_system(signal for placed in self._on.values() for signal in placed) or DEFAULT_SYSTEM

    def entries(self, stretch: Stretch) -> list[dict[str, Any]]:
        track_system = self.system_on(stretch)
        entries = []
        for signal in self._main_signals(stretch):
            entry: dict[str, Any] = {"name": signal.name, "track": stretch.name, "at_m": signal.at}
            entry |= {"direction": signal.direction, "overlap_m": 0}
            if distance := self._distance_from_previous(signal):
                entry["distant_m"] = tidy(rounded(distance))
            if signal.system != track_system:
                entry["signalling"] = signal.system
            entries.append(entry)
        return entries

    def system_on(self, stretch: Stretch) -> str:
        return _commonest_system(self._on[stretch]) or self.system

    def usual_direction(self, stretch: Stretch) -> str | None:
        """Each track of a double line has short blocks for its own direction and long ones for the other."""
        signals = Counter(signal.direction for signal in self._main_signals(stretch))
        sparse, dense = sorted(DIRECTIONS, key=lambda direction: signals[direction])
        return dense if signals[dense] >= max(DENSER_BY * signals[sparse], signals[sparse] + MORE_SIGNALS) else None

    def _main_signals(self, stretch: Stretch) -> list[PlacedSignal]:
        return sorted((signal for signal in self._on[stretch] if signal.is_main), key=lambda signal: signal.at)

    def _distance_from_previous(self, signal: PlacedSignal) -> float | None:
        """How far back the signal before it stands, if that one announces it. Where lines merge, take the nearest."""
        entry = End(signal.stretch, signal.direction == "up")
        own = entry.away(signal.at)
        if behind := [item for item in self._signals_from(entry) if item[0] < own]:
            distance, announces = max(behind)
            return own - distance if announces else None
        tie_break = count()
        seen: set[End] = set()
        # Each item is the distance back to an end by which trains enter a stretch, or with None to a signal.
        frontier: list[tuple[float, int, End | None, bool]] = [(own, next(tie_break), entry, False)]
        while frontier:
            distance, _, end, announces = heapq.heappop(frontier)
            if end is None:
                return distance if announces else None
            for exit_end in self._joined.get(end, []) if end not in seen else []:
                signals = self._signals_from(exit_end.other)
                last, announces = max(signals, default=(0, False))
                further = distance + exit_end.stretch.length - last
                heapq.heappush(frontier, (further, next(tie_break), None if signals else exit_end.other, announces))
            seen.add(end)
        return None

    def _signals_from(self, entry: End) -> list[tuple[float, bool]]:
        """The signals that a train meets after entering by this end: how far in, and whether each announces."""
        met = (signal for signal in self._on[entry.stretch] if signal.direction == entry.inwards)
        return [(entry.away(signal.at), signal.announces) for signal in met]


def _commonest_system(signals: Iterable[PlacedSignal]) -> str | None:
    return next((system for system, _ in Counter(signal.system for signal in signals).most_common(1)), None)
