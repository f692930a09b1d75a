"""Ways that come back to track which they have used, and the longest train that can take them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from multiscale.scenario.network.legs import Berth, Legs
from multiscale.scenario.network.model import Network


class Loop(NamedTuple):
    room: float  # metres, from where the tail clears the section to where the head must wait for it
    section: str


class TurningLoops:
    def __init__(self, network: Network, legs: Legs) -> None:
        self._network, self._legs = network, legs
        self._entered: dict[tuple[Berth, Berth], list[int]] = {}

    def tightest(self, berths: Sequence[Berth]) -> Loop | None:
        """On the way through these berths, at none of which the train reverses."""
        sections = self._sections(self._legs.edges(berths[0]))
        for ends in pairwise(berths):
            if ends not in self._entered:
                self._entered[ends] = self._sections([self._legs.edges(ends[0])[-1], *self._edges(*ends)])[1:]
            sections += self._entered[ends]
        if len(set(sections)) == len(sections):
            return None
        onward = (edge for ends in pairwise(berths) for edge in self._edges(*ends))
        return min(self._loops([*self._legs.edges(berths[0]), *onward]))

    def straightened(self, start: Berth, planned: Berth, end: Berth, others: Iterable[Berth]) -> Berth:
        """A track of a junction. Over the `planned` one a train may cross over and back, and so wait for itself."""
        if self.tightest([start, planned, end]):
            for other in others:
                leads_there = other in self._legs.leaving(start) and end in self._legs.leaving(other)
                if leads_there and not self.tightest([start, other, end]):
                    return other
        return planned

    def _edges(self, start: Berth, end: Berth) -> tuple[int, ...]:
        return self._legs.leaving(start)[end].edges + self._legs.edges(end)

    def _sections(self, edges: Sequence[int]) -> list[int]:
        return [section for section, _ in groupby(self._network.pieces[edge // 2].section for edge in edges)]

    def _loops(self, edges: list[int]) -> list[Loop]:
        """A train waits at the last signal, or just before the section if it has passed none since it entered that."""
        network, loops = self._network, []
        used: dict[int, tuple[float, float]] = {}  # where the head last entered and left each section
        x, waits_at = 0.0, -math.inf
        for section, run in groupby(edges, lambda edge: network.pieces[edge // 2].section):
            if section in used:
                entered, left = used[section]
                waits_at = waits_at if waits_at > entered else x
                loops.append(Loop(max(0.0, round(waits_at - left, 3)), network.sections[section].name))
            start = x
            for edge in run:
                x += network.pieces[edge // 2].length
                waits_at = x if edge in network.signals else waits_at
            used[section] = start, x
        return loops
