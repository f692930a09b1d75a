"""A train's alternative ways as block sections with fixed times, read from its unhindered microscopic runs."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise, permutations
from typing import NamedTuple

import numpy as np

from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import EPSILON, FREE, NONE, State, Table
from optimiser.graph.model.kernels.aspects import time_cautions
from optimiser.graph.model.operations import Use

START, END = "start", "end"
DETOUR_GAP = 2  # calls; beyond so many, one detour is taken not to slow the train in the next


class Departure(NamedTuple):
    call: int
    asks_after: int  # how long after leaving the stop the train asks for its next block
    is_at_signal: bool  # it cannot move off without that block


@dataclass
class Block:
    """It lasts from the train's request for it to the next request. Its resources are sections."""

    signals: tuple[Hashable, Hashable]  # at its two ends
    duration: int
    least_wait: int  # what the train loses if it is refused at all
    passed: tuple[Use, ...]  # cleared whatever the next signal shows; the release counts from the request
    kept: tuple[Use, ...]  # under the train at the next signal; the release counts from the next request
    places: tuple[int, ...]
    profiles: tuple[tuple[int, int], ...]  # on which its times depend, by call; none for a train without a choice
    penalty: float  # for the profiles on the way to the calls within it
    choices: dict[int, int]  # the option at each of those calls
    arrivals: dict[int, int]  # at those calls, in seconds after the request
    departure: Departure | None  # from the stop just before it
    next_departure: Departure | None  # from the last stop within it
    is_restricted: bool

    def bare(self) -> Block:
        """Without turning times and a least wait."""
        passed, kept = (tuple(Use(use.resource, use.release) for use in uses) for uses in (self.passed, self.kept))
        return replace(self, least_wait=0, passed=passed, kept=kept)


def alternative_blocks(simulator: Simulator, numbers: list[int]) -> list[list[Block]]:
    """For each of these trains, first the blocks of its planned course, then those of other tracks and profiles."""
    state, planned = simulator.state, simulator.model.planned_choices
    found: dict[int, dict[Hashable, Block]] = {number: {} for number in numbers}
    pending = {number: _variants(state, number, found[number]) for number in numbers}
    while variants := {number: options for number in pending if (options := next(pending[number], None))}:
        choices = planned.copy()
        for number, options in variants.items():
            choices[simulator.calls_of(number)] = options
        simulator.lay_courses(choices)
        for number in variants:
            if state.trains["is_laid"][number]:
                _add_course(found[number], list(_Course(state, number).blocks()))
    return [list(blocks.values()) for blocks in found.values()]


def profile_counts(state: State, calls: Table) -> Table:
    """A call's options list all its tracks once for each speed profile."""
    return state.options["profile"][calls["first_option"] + calls["options"] - 1] + 1


def _add_course(known: dict[Hashable, Block], course: list[Block]) -> None:
    """A slower track or a change of speed also costs time in the shared blocks around. The nearest new one bears it."""
    kept = [known.setdefault((block.signals, block.places, block.profiles), block) for block in course]
    new = [index for index, block in enumerate(course) if kept[index] is block]
    for index, block in enumerate(course if new else ()):
        if extra := block.duration - kept[index].duration:
            nearest = min(new, key=lambda other: abs(other - index))
            course[nearest].duration += extra
            for call in course[nearest].arrivals if index < nearest else ():
                course[nearest].arrivals[call] += extra
    for index in new:
        course[index].duration = max(0, course[index].duration)


def _variants(state: State, number: int, known: dict[Hashable, Block]) -> Iterator[list[int]]:
    """Each choice of tracks with each profile; then with each two in turn, if a `known` block depends on two."""
    calls = state.calls[state.trains["first_call"][number] : state.trains["end_call"][number]]
    profiles = profile_counts(state, calls)
    tracks = calls["options"] // profiles
    routes = _track_choices(state, calls, tracks.tolist())

    def in_turn(*pattern: int) -> list[list[int]]:
        return (routes + tracks * (np.resize(pattern, len(calls)) % profiles)).tolist()

    for profile in range(profiles.max()):
        yield from in_turn(profile)
    if any(len(block.profiles) > 1 for block in known.values()):
        for pair in permutations(range(profiles.max()), 2):
            yield from in_turn(*pair)


def _track_choices(state: State, calls: Table, tracks: list[int]) -> Table:
    """The planned tracks, and then choices that cover all others. Detours that lie far apart share a choice."""
    planned = calls["planned"].tolist()
    choices: list[list[int]] = []
    ends: list[int] = []
    for detour in _detours(state, calls, tracks):
        room = next((n for n, end in enumerate(ends) if end + DETOUR_GAP < min(detour)), len(ends))
        if room == len(ends):
            choices.append(planned.copy())
            ends.append(0)
        ends[room] = max(detour)
        for call, option in detour.items():
            choices[room][call] = option
    return np.array([planned, *choices])


def _detours(state: State, calls: Table, tracks: list[int]) -> Iterator[dict[int, int]]:
    """For each track that is not planned, the fewest changes of track around it by which a train gets there."""
    planned, counts = calls["planned"].tolist(), calls["options"].tolist()
    links = [
        (state.links[first : first + tracks[n - 1] * counts[n]].reshape(-1, counts[n])[:, : tracks[n]] != NONE).tolist()
        for n, first in enumerate(calls["first_link"][1:].tolist(), start=1)
    ]

    def rejoin(detour: dict[int, int], call: int, step: int) -> bool:
        while 0 <= call + step < len(planned):
            reachable = links[call][detour[call]] if step > 0 else [row[detour[call]] for row in links[call - 1]]
            call += step
            if reachable[planned[call]] or not any(reachable):
                return any(reachable)
            detour[call] = reachable.index(True)
        return True

    for call, count in enumerate(tracks):
        for option in range(count):
            detour = {call: option}
            if option != planned[call] and rejoin(detour, call, 1) and rejoin(detour, call, -1):
                yield detour


class _Call(NamedTuple):
    x: float
    stops: bool
    choice: int
    free_arrival: float
    dwell: float


class _Course:
    """One train's rows in the course tables, as lists."""

    def __init__(self, state: State, number: int) -> None:
        train = state.trains[number]
        first, end = train["first_block"], train["end_block"]
        blocks, approaches = state.blocks[first : end + 1], state.approaches[first:end, FREE]
        self._starts, self._restricted = blocks["start"].tolist(), blocks["is_restricted"].tolist()
        self._first_claims = (blocks["first_claim"] - train["first_claim"]).tolist()
        self._end_overlaps = (blocks["end_overlap"] - train["first_claim"]).tolist()
        self._places = [state.visits["place"][slice(*ends)] for ends in pairwise(blocks["first_visit"].tolist())]
        self._read_calls(state, state.calls[train["first_call"] : train["end_call"]], first)
        # What a block's setup takes beyond its system's is the run over the safety margin: a part of the approach.
        setups = state.systems["setup"][blocks["system"][:-1]]
        asks = np.minimum(approaches["distant_time"], approaches["brake_time"]) - (blocks["setup"][:-1] - setups)
        self._asks = [round(time) for time in accumulate([*asks.tolist(), self._calls[-1].free_arrival], max)]
        self._speeds = approaches["brake_speed"].tolist()
        claims = slice(train["first_claim"], train["end_claim"])
        self._read_claims(state, claims, np.repeat(setups, np.diff(self._first_claims)))
        losses = np.zeros(end - first)
        if state.systems["aspects"].any():
            time_cautions(state, number, losses)
        self._losses = losses.tolist()

    def _read_calls(self, state: State, calls: Table, first_block: int) -> None:
        self._calls = [*map(_Call._make, calls[list(_Call._fields)].tolist())]
        self._call_positions = calls["x"].tolist()
        self._block_calls: dict[int, list[int]] = defaultdict(list)
        for call, block in enumerate(np.maximum(calls["end_block"] - 1 - first_block, 0).tolist()):
            self._block_calls[block].append(call)
        options = state.options[calls["first_option"] + calls["choice"]]
        self._penalties = options["penalty"].tolist()
        self._profiles, self._least_cruise = {}, {}
        for call in np.flatnonzero(profile_counts(state, calls) > 1).tolist():
            self._profiles[call] = int(options["profile"][call])
            first = calls["first_option"][call]
            self._least_cruise[call] = state.options["cruise"][first : first + calls["options"][call]].min()

    def _read_claims(self, state: State, rows: slice, setups: Table) -> None:
        """A follower's setup and its switches' evaluation come before its request, so they count as release time."""
        claims = state.claims[rows]
        systems = state.systems[claims["system"]]
        self._units, self._clears, self._is_gate = (claims[key].tolist() for key in ("unit", "clear", "is_gate"))
        self._cleared = state.cleared[rows, FREE].tolist()
        if self._is_gate[-1]:  # a train that ends in moving block has its last place to itself until it vanishes
            self._cleared[-1] = self._calls[-1].free_arrival + self._calls[-1].dwell
        releases = systems["release"] + claims["delay"]  # a degraded area is at its worst
        self._releases = (releases + setups + systems["evaluation"] * (claims["switch_position"] > 0)).tolist()
        self._switch_positions, self._turnings = (
            claims["switch_position"].tolist(),
            (systems["turning"] * (claims["switch_position"] > 0)).tolist(),
        )

    def blocks(self) -> Iterator[Block]:
        signal: Hashable = START
        seen: Counter[Hashable] = Counter()
        held: list[int] = []
        departure = None
        for index, end in enumerate(self._starts[1:]):
            asked, next_asked = self._asks[index : index + 2]
            calls = {n: self._calls[n] for n in self._block_calls[index]}
            passed, kept, held = self._share_out(index, held, [call for n, call in calls.items() if call.stops and n])
            next_departure = self._departure(index)
            ahead = bisect_right(self._call_positions, end)
            profiles = self._profiles_in(index, ahead, next_departure) if self._profiles else {}
            # Courses join only at a signal at which they have the same track under them, and the same profile.
            stand = ahead, *(self._units[claim] for claim in held)
            seen[stand] += 1
            signals = signal, (stand, seen[stand], profiles.get(ahead)) if end < math.inf else END
            yield Block(
                signals=signals,
                duration=next_asked - asked,
                least_wait=round(self._losses[index]),
                passed=passed,
                kept=kept,
                places=tuple(self._places[index].tolist()),
                profiles=tuple(profiles.items()),
                penalty=sum(self._penalties[n] for n in calls),
                choices={n: call.choice for n, call in calls.items()},
                arrivals={n: round(call.free_arrival) - asked for n, call in calls.items()},
                departure=departure,
                next_departure=next_departure,
                is_restricted=self._restricted[index],
            )
            signal, departure = signals[1], next_departure

    def _share_out(
        self, index: int, held: list[int], stops: list[_Call]
    ) -> tuple[tuple[Use, ...], tuple[Use, ...], list[int]]:
        """A block's passed and kept uses, and the claims that are still held at its end."""
        end, (asked, next_asked) = self._starts[index + 1], self._asks[index : index + 2]
        rests_at, rest_time = (stops[0].x, stops[0].free_arrival) if stops else (end, next_asked)
        first, following = self._first_claims[index : index + 2]
        passed, kept, still_held = [], [], []
        for claim in [*held, *range(first, following)]:
            if self._clears[claim] > end + EPSILON:
                still_held.append(claim)
                kept.append(self._use(claim, 0))
            # A train keeps its last gate until it has the next, or else others could pass it in between.
            elif self._clears[claim] > rests_at + EPSILON or (self._is_gate[claim] and claim >= first):
                kept.append(self._use(claim, self._cleared[claim] - next_asked))
            else:
                passed.append(self._use(claim, self._cleared[claim] - asked))
        for claim in range(following, self._end_overlaps[index]):
            passed.append(self._use(claim, rest_time - asked)._replace(switch_position=0, turning=0))
        return _longest(passed), _longest(kept), still_held

    def _use(self, claim: int, cleared_after: float) -> Use:
        release = max(0, round(cleared_after) + self._releases[claim])
        return Use(self._units[claim], release, None, self._switch_positions[claim], self._turnings[claim])

    def _departure(self, index: int) -> Departure | None:
        for number in reversed(self._block_calls[index]):
            call = self._calls[number]
            if call.stops:
                asks_after = self._asks[index + 1] - round(call.free_arrival + call.dwell)
                return Departure(number, asks_after, self._starts[index + 1] <= call.x + EPSILON)
        return None

    def _profiles_in(self, index: int, ahead: int, departure: Departure | None) -> dict[int, int]:
        """The profile after a stop is left open if the train asks for its next block before any holds it back."""
        calls = range(bisect_right(self._call_positions, self._starts[index]), ahead + 1)
        profiles = {call: self._profiles[call] for call in calls if call in self._profiles}
        if departure and departure.call == ahead - 1 and len(profiles) > 1 and ahead in profiles:
            is_slow = departure.asks_after <= 0 or self._speeds[index + 1] < self._least_cruise[ahead]
            return {call: profile for call, profile in profiles.items() if call != ahead or not is_slow}
        return profiles


def _longest(uses: list[Use]) -> tuple[Use, ...]:
    """A train that reverses may claim a section twice in one block."""
    return tuple({use.resource: use for use in sorted(uses)}.values())
