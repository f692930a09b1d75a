"""The conflicts that a run has beyond those of the same plan with good reception, and their causes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import ACTUAL, NONE, STALLED, Record
from optimiser.warning.exposure import Exposure

LEAST_DELAY_S = 1.0  # the interlocking counts in whole seconds
LEAST_CAUSE_S = 0.5


class Conflict(NamedTuple):
    """One train in the way of another, between two points of that one's route."""

    time: int
    until: int
    train: int
    hinderer: int  # NONE for a closure
    leg: int  # the call of `train` that lies ahead
    place: int
    block: int
    delay: float | None  # beyond that in the plan; None if the train never gets on
    brakes: bool  # rather than waits where it stops anyway


class Cause(NamedTuple):
    exposure: Exposure | None  # where it all began, if that can be told
    after: Conflict | None  # the one that it is a knock-on of


def new_conflicts(planned: Simulator, degraded: Simulator) -> list[Conflict]:
    """In the order of time. A wait that moves to another signal of the same leg is not new."""
    if not degraded.is_complete:
        return sorted(_deadlocks(degraded), key=lambda item: item.time)
    return _longer_waits(planned, degraded, LEAST_DELAY_S, by_block=False)


def _longer_waits(planned: Simulator, degraded: Simulator, least: float, by_block: bool) -> list[Conflict]:
    before, found = _hindrances(planned, by_block), []
    for key, rows in _hindrances(degraded, by_block).items():
        growth: defaultdict[int, float] = defaultdict(float)
        for sign, those in ((1, rows), (-1, before.get(key, []))):
            for row in those:
                growth[int(row["place"])] += sign * float(row["loss"])
        if (delay := round(sum(growth.values()), 2)) >= least:
            place = max((int(row["place"]) for row in rows), key=growth.__getitem__)
            row = max((row for row in rows if row["place"] == place), key=lambda row: row["loss"])
            brakes = any(_is_under_way(degraded, other) for other in rows)
            times = int(row["since"]), int(row["until"])
            found.append(Conflict(*times, key[0], key[1], key[2], place, int(row["block"]), delay, brakes))
    return sorted(found, key=lambda item: item.time)


def _hindrances(simulator: Simulator, by_block: bool) -> dict[tuple[int, int, int, int], list[Record]]:
    """By train, hinderer, leg and perhaps block."""
    rows, grouped = simulator.hindrances(), defaultdict(list)
    legs = np.searchsorted(simulator.state.calls["end_block"], rows["block"], "right")
    for row, leg in zip(rows, legs.tolist(), strict=True):
        grouped[int(row["train"]), int(row["hinderer"]), leg, int(row["block"]) if by_block else NONE].append(row)
    return grouped


def _is_under_way(simulator: Simulator, hindrance: Record) -> bool:
    state, block = simulator.state, hindrance["block"]
    if _held_stop(simulator, block, hindrance["until"]) != NONE:
        return False
    return bool(state.blocks["is_moving"][block] or state.approaches["brake_speed"][block, ACTUAL] > 0)


def _held_stop(simulator: Simulator, block: int, until: int) -> int:
    """The stop before this block, if the plan holds its train there up to this second."""
    calls = simulator.state.calls
    before = range(*np.searchsorted(calls["end_block"], [block, block + 1]))
    return next((call for call in before if calls["held_until"][call] >= until), NONE)


def _deadlocks(simulator: Simulator) -> list[Conflict]:
    """Only the trains that wait in a circle, or the one that stalls; all others follow from them."""
    state, now = simulator.state, int(simulator.state.clock["now"][0])
    stuck = np.flatnonzero(state.trains["stop"] < state.trains["end_call"]).tolist()
    waits = nx.DiGraph((number, int(state.trains["blocker"][number])) for number in stuck)
    numbers = [number for circle in nx.simple_cycles(waits) for number in circle]
    if state.clock["status"][0] == STALLED:
        numbers = [int(state.clock["culprit"][0])]
    if not numbers:
        simulator.require_complete()
    return [
        Conflict(min(now, asked_at), now, number, blocker, stop, place, block, None, True)
        for number in numbers
        for asked_at, blocker, stop, place, block in [
            state.trains[["asked_at", "blocker", "stop", "waits_for", "block"]][number].tolist()
        ]
    ]


def find_causes(
    planned: Simulator, degraded: Simulator, conflicts: Sequence[Conflict], exposed: Sequence[Exposure]
) -> list[Cause]:
    """A conflict on track with longer blocking times is their doing. Any other is passed on by a train that is late.

    That train may make up for it before its leg ends, so its waits are compared signal by signal.
    """
    simulator = degraded if degraded.is_complete else planned
    waits = _longer_waits(planned, degraded, LEAST_CAUSE_S, by_block=True) if degraded.is_complete else conflicts
    by_train, suffered = defaultdict(list), defaultdict(list)
    for item in exposed:
        if item.position_error or item.radio_delay:
            by_train[item.train].append(item)
    for conflict in waits:
        suffered[conflict.train].append(conflict)
    causes = {}
    for conflict in (*waits, *conflicts):
        direct = _longer_blocking(simulator, conflict, by_train[conflict.hinderer], by_train[conflict.train])
        late = conflict.train if conflict.hinderer == NONE else conflict.hinderer
        earlier = [other for other in suffered[late] if other.time <= conflict.until and other.block != conflict.block]
        latest = [other for other in earlier if other.leg == earlier[-1].leg and not direct]
        causes[conflict] = Cause(direct, max(latest, key=lambda other: other.delay or 0, default=None))
    return [Cause(_origin(causes, conflict), causes[conflict].after) for conflict in conflicts]


def _origin(causes: dict[Conflict, Cause], conflict: Conflict) -> Exposure | None:
    cause = causes[conflict]
    for _ in causes:  # the chain may run in a circle
        if cause.after is None:
            break
        cause = causes[cause.after]
    return cause.exposure


def _longer_blocking(
    simulator: Simulator, conflict: Conflict, ahead: Sequence[Exposure], own: Sequence[Exposure]
) -> Exposure | None:
    """The train ahead gives back the wanted track later, or else this train's authority for it takes longer."""
    if conflict.hinderer == NONE:
        return None
    state, first, end = simulator.state, conflict.block, conflict.block + 1
    if (stop := _held_stop(simulator, first, conflict.until)) != NONE:  # it waits here for all up to its next stop
        later = state.calls[stop + 1 : state.trains["end_call"][conflict.train]]
        end = int(later["end_block"][later["stops"]][0]) if len(later) else end
    units = state.claims["unit"][state.blocks["first_claim"][first] : state.blocks["first_claim"][end]].tolist()
    visits = state.visits[state.blocks["first_visit"][first] : state.blocks["first_visit"][end]]
    headings = dict(visits[["place", "heading"]].tolist())

    def is_in_the_way(item: Exposure) -> bool:
        later = state.claims[item.claim : state.trains["end_claim"][item.train]]
        # Track is cleared in order, so a position error also holds back what lies just beyond the area.
        count = np.searchsorted(later["clear"], later["clear"][0], "right") if item.position_error else 1
        return any(is_awaited(item, claim) for claim in later[: max(1, count)])

    def is_awaited(item: Exposure, claim: Record) -> bool:
        if claim["leaves"] == NONE:
            return claim["unit"] in units
        visit = state.visits[claim["leaves"]]
        place, heading = int(visit["place"]), int(visit["heading"])
        if claim["unit"] == NONE:  # moving block
            is_then = item.start <= conflict.until and conflict.time <= item.end + state.systems["setup"].max()
            return bool(is_then) and place in (conflict.place, *headings)
        is_alone = visit["throughput"] == 1 or visit["reverses"] or headings.get(place) != heading
        return claim["unit"] in units or (place in headings and bool(is_alone))

    def is_wanted(item: Exposure) -> bool:
        is_there = first <= item.block < end and item.radio_delay > 0
        return is_there and (state.claims["unit"][item.claim] != NONE or item.start <= conflict.until)

    return next(filter(is_in_the_way, ahead), None) or next(filter(is_wanted, own), None)
