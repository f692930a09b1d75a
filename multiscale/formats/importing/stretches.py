"""The parts into which an importer cuts another tool's tracks."""

from __future__ import annotations

import heapq
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any, Generic, NamedTuple, TypeVar

from multiscale.formats.importing.imported import tidy
from multiscale.scenario.network.layout import rounded

SectionT = TypeVar("SectionT")
Span = tuple[float, float, float]  # from, to, and the value that holds there


@dataclass(frozen=True, eq=False)
class Stretch(Generic[SectionT]):
    """A track of the scenario: a track of the imported file, or a part of one."""

    name: str
    section: SectionT
    begin: float
    end: float

    @property
    def length(self) -> float:
        return self.at(self.end)

    def at(self, position: float) -> float:
        """The nearest position on this stretch, measured from its own start."""
        return tidy(rounded(min(max(position, self.begin), self.end) - self.begin))


class End(NamedTuple):
    stretch: Stretch
    is_start: bool

    def __str__(self) -> str:
        return f"{self.stretch.name}.{'start' if self.is_start else 'end'}"

    @property
    def other(self) -> End:
        return End(self.stretch, not self.is_start)

    @property
    def inwards(self) -> str:
        """The direction of a train that enters by this end."""
        return "up" if self.is_start else "down"

    def away(self, value: float) -> float:
        """Turns a position on the stretch into its distance from this end, and the other way round."""
        return tidy(rounded(value if self.is_start else self.stretch.length - value))


def overlaid(spans: Sequence[Span]) -> list[Span]:
    """By rising position and without overlaps: a later span replaces what lies under it."""
    starting = sorted(range(len(spans)), key=lambda number: -spans[number][0])
    begun: list[int] = []  # a heap, with the latest on top
    pieces: list[Span] = []
    last = None
    for start, end in pairwise(sorted({edge for span in spans for edge in span[:2]})):
        while starting and spans[starting[-1]][0] <= start:
            heapq.heappush(begun, -starting.pop())
        while begun and spans[-begun[0]][1] <= start:
            heapq.heappop(begun)
        if begun:
            pieces.append((pieces.pop()[0] if begun[0] == last else start, end, spans[-begun[0]][2]))
            last = begun[0]
    return pieces


def gradient_ranges(stretches: Sequence[Stretch], slopes: Sequence[Span]) -> dict[Stretch, list[dict[str, float]]]:
    """The `gradients` of a track's stretches, from slopes along the whole track. A later one replaces an earlier."""
    pieces = [piece for piece in overlaid(slopes) if piece[2]]
    ranges = {}
    for stretch in stretches:
        first = bisect_right(pieces, stretch.begin, key=lambda piece: piece[1])
        touching = pieces[first : bisect_left(pieces, stretch.end, key=lambda piece: piece[0])]
        clipped = ((stretch.at(start), stretch.at(end), slope) for start, end, slope in touching)
        ranges[stretch] = [{"from_m": a, "to_m": b, "permille": slope} for a, b, slope in clipped if a < b]
    return ranges


def speed_keys(length: float, limits: Mapping[str, Sequence[Span]], default: float) -> dict[str, Any]:
    """A track's `speed_kmh` and `speeds`, from limits by direction. The lowest holds, and `default` where none does."""
    directions: dict[Span, list[str]] = {}
    for direction, spans in limits.items():
        lowest = overlaid([(0, length, default), *sorted(spans, key=lambda span: -span[2])])
        for kmh, group in groupby(lowest, key=lambda piece: piece[2]):
            pieces = list(group)
            directions.setdefault((pieces[0][0], pieces[-1][1], kmh), []).append(direction)
    # A track's own speed caps all its ranges, so it has to be the highest.
    highest = max(kmh for *_, kmh in directions)
    slower = sorted(span for span in directions if span[2] < highest)
    speeds: list[dict[str, Any]] = [dict(zip(("from_m", "to_m", "speed_kmh"), span, strict=True)) for span in slower]
    for entry, span in zip(speeds, slower, strict=True):
        if len(directions[span]) == 1:
            entry["direction"] = directions[span][0]
    return {"speed_kmh": highest, "speeds": speeds}
