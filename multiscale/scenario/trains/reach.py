"""How far a timetable reaches: in time, and in the rows that the simulator needs for it."""

from __future__ import annotations

from itertools import pairwise

from multiscale.clock import LATEST_S, format_clock
from multiscale.files.entries import Entry
from multiscale.files.limits import MAX_PASSAGES
from multiscale.scenario.network.legs import Leg, Legs
from multiscale.scenario.network.model import Network
from multiscale.scenario.trains.runs import TrainRun


class Reach:
    """Refuses what goes beyond the limits, from the planned routes alone."""

    def __init__(self, network: Network, legs: Legs) -> None:
        self._network, self._legs, self._passages = network, legs, 0
        self._leg_times: dict[tuple[int, float], float] = {}
        self._known: dict[tuple[int, float], tuple[list[float], int]] = {}

    def check_end(self, run: TrainRun, entry: Entry, shift: float = 0) -> None:
        time = run.departure + run.delay
        for timing, seconds in zip(run.timings[1:], self._measure(run)[0], strict=True):
            time = max(time + seconds + timing.dwell + timing.extra_dwell, timing.departure or 0)
        if time + shift > LATEST_S:
            cause = f"cannot finish before {format_clock(time + shift)}, and a run may last {LATEST_S // 86_400} days"
            raise entry.error(f"train '{run.name}' {cause}; check its times, delays, distances and speeds")

    def count_passages(self, run: TrainRun) -> None:
        self._passages += run.entry.count * self._measure(run)[1]
        if self._passages > MAX_PASSAGES:
            cause = f"the trains up to this one pass more than {MAX_PASSAGES:,} pieces of track in all"
            raise run.error(f"{cause}; use fewer trains or longer blocks", "count")

    def _measure(self, run: TrainRun) -> tuple[list[float], int]:
        """The least time between its stations, at the speed limits, and the number of pieces on its way."""
        key = id(run.route), run.max_speed  # the router keeps each route
        if key not in self._known:
            times, passages = [], 0
            for call, following in pairwise(run.route):
                leg = self._legs.leaving(call.exit(call.planned))[following.berths[following.planned]]
                times.append(self._least_time(leg, run.max_speed))
                passages += len(leg.edges) + 1
            self._known[key] = times, passages
        return self._known[key]

    def _least_time(self, leg: Leg, max_speed: float) -> float:
        key = id(leg), max_speed  # each leg is kept too
        if key not in self._leg_times:
            pieces = ((self._network.pieces[edge // 2], edge % 2) for edge in leg.edges)
            self._leg_times[key] = sum(piece.length / min(piece.speeds[side], max_speed) for piece, side in pieces)
        return self._leg_times[key]
