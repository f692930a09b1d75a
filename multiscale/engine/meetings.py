"""Station tracks on which trains can keep their orders and connections without one waiting far back for the other."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import networkx as nx
import numpy as np

from multiscale.engine.decision_tables import waiting_graph
from multiscale.engine.kernels.loop import simulate
from multiscale.engine.tables import FCFS, NONE, RUNNING, Record, State, Table

MOST_TRIALS = 1000
MOST_VISITS_TRIED = 4_000_000  # a large scenario gets fewer trials


def meeting_choices(alone: State) -> Table:
    """The planned tracks; but a train that would wait in the way of the one that it waits for takes another, or else
    that one does.

    `alone` holds the finished runs of all trains on their own, and is used up. Its table `bound` may be reordered.
    """
    tracks = _Tracks(alone)
    for connection in alone.connections:
        own, feeder = connection["call"], connection["feeder_call"]
        waits_inside = own != alone.trains["first_call"][connection["train"]]
        if waits_inside and alone.calls["arrival"][own] <= alone.calls["arrival"][feeder]:
            tracks.set_apart(own, feeder)
    for order in alone.orders[~alone.orders["at_start"]]:
        for own, other in _stations_before(alone, order):
            if tracks.set_apart(own, other):
                break
    _untangle(alone, tracks)
    return tracks.choices


def _untangle(state: State, tracks: _Tracks) -> None:
    """Trains that wait for each other in a ring may need more. Draw their tracks, and the order in which deadlock
    avoidance takes them up, until it can fit them all in."""
    graph, rng = waiting_graph(state.connections, state.orders), np.random.default_rng(0)
    left_out = _left_out(state, tracks.choices)
    for _ in range(min(MOST_TRIALS, MOST_VISITS_TRIED // len(state.visits))):
        if not len(left_out):
            return
        choices, bound = tracks.choices.copy(), state.bound.copy()
        is_near = np.isin(bound, list(nx.ego_graph(graph, rng.choice(left_out), rng.integers(1, 5), undirected=True)))
        state.bound[is_near] = rng.permutation(bound[is_near])
        for train in state.trains[bound[is_near]]:
            for call in range(train["first_call"], train["end_call"]):
                tracks.take_if_open(call, rng.integers(state.calls["options"][call]))
        if len(now_left_out := _left_out(state, tracks.choices)) >= len(left_out):
            tracks.choices, state.bound[:] = choices, bound
            continue
        left_out = now_left_out
        for call in np.flatnonzero(tracks.choices != choices).tolist():  # take back what was not needed
            drawn = tracks.choices[call]
            tracks.take_if_open(call, choices[call])
            if len(_left_out(state, tracks.choices)) > len(left_out):
                tracks.choices[call] = drawn


def _left_out(state: State, choices: Table) -> Table:
    state.clock["mode"] = FCFS
    simulate(state, choices, 0)
    return state.bound[~state.trains["is_bound"][state.bound]] if state.clock["status"][0] == RUNNING else state.bound


def _stations_before(alone: State, order: np.void) -> Iterator[tuple[int, int]]:
    """If the second train would come first: the calls at which it might let the other pass, the last one first."""
    times, positions, calls = [], [], []
    for train in alone.trains[[order["second"], order["first"]]]:
        visits = alone.visits[train["first_visit"] : train["end_visit"]]
        visits = visits[visits["place"] == order["place"]]
        if not len(visits):
            return
        times.append(alone.blocks["granted_at"][visits["block"][0]])
        positions.append(visits["start"][0])
        calls.append(np.arange(train["first_call"], train["end_call"]))
    if times[0] > times[1]:
        return
    others = calls[1][np.argsort(abs(alone.calls["x"][calls[1]] - positions[1]), kind="stable")]
    for own in calls[0][alone.calls["x"][calls[0]] <= positions[0]][::-1]:
        shared = [other for other in others if np.isin(_places(alone, other), _places(alone, own)).any()]
        if not shared:
            return
        yield own, shared[0]


def _places(state: State, call: int) -> Table:
    """The track of each option."""
    first = state.calls["first_option"][call]
    return state.options["place"][first : first + state.calls["options"][call]]


class _Tracks:
    def __init__(self, alone: State) -> None:
        self._state, self.choices = alone, alone.calls["planned"].copy()
        self._end_calls = alone.trains["end_call"].copy()
        self._taken = alone.options["place"][alone.calls["first_option"] + self.choices]
        self._beside: dict[int, list[int]] = defaultdict(list)

    def set_apart(self, waiting: int, awaited: int) -> bool:
        """Returns whether the two calls are now on different tracks, with the waiting train clear of the switches."""
        self._beside[waiting].append(awaited)
        self._beside[awaited].append(waiting)
        if self._taken[waiting] != self._taken[awaited] and self._fits(waiting, self.choices[waiting]):
            return True
        if self._move(waiting, must_fit=True):
            return True
        return self._fits(waiting, self.choices[waiting]) and self._move(awaited, must_fit=False)

    def _move(self, call: int, must_fit: bool) -> bool:
        """To the track that the fewest other trains want meanwhile."""
        calls, places, barred = self._state.calls, _places(self._state, call), self._taken[self._beside[call]]
        options = [
            choice
            for choice in np.roll(np.arange(len(places)), -self.choices[call]).tolist()
            if places[choice] not in barred
            and self._is_open(call, choice)
            and (self._fits(call, choice) or not must_fit)
        ]
        if not options:
            return False
        stays = calls[[call, *self._beside[call]]]
        meanwhile = (calls["arrival"] <= stays["departure"].max()) & (calls["departure"] >= stays["arrival"].min())
        self.choices[call] = min(options, key=lambda choice: (self._taken[meanwhile] == places[choice]).sum())
        self._taken[call] = places[self.choices[call]]
        return True

    def _fits(self, call: int, choice: int) -> bool:
        row, length = self._state.calls[call], self._caller(call)["length"]
        return row["stops"] or self._state.options["length"][row["first_option"] + choice] >= length

    def _caller(self, call: int) -> Record:
        return self._state.trains[np.searchsorted(self._end_calls, call, "right")]

    def take_if_open(self, call: int, choice: int) -> None:
        if self._is_open(call, choice):
            self.choices[call] = choice

    def _is_open(self, call: int, choice: int) -> bool:
        """With the same speed profile, and linked to the tracks before and after."""
        state, choices, train = self._state, self.choices, self._caller(call)
        profiles = state.options["profile"][state.calls["first_option"][call] :]
        links = [(call, choices[call - 1], choice)] if call > train["first_call"] else []
        links += [(call + 1, choice, choices[call + 1])] if call + 1 < train["end_call"] else []
        return profiles[choice] == profiles[choices[call]] and all(
            state.links[state.calls["first_link"][to] + one * state.calls["options"][to] + other] != NONE
            for to, one, other in links
        )
