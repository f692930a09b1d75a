"""Why a run did not finish, in words."""

from __future__ import annotations

import numpy as np

from multiscale.clock import format_clock
from multiscale.engine.tables import NONE, STALLED, State, Table
from multiscale.scenario.model import Scenario

MOST_NAMED = 12


def explain(scenario: Scenario, state: State) -> str:
    if state.clock["status"][0] == STALLED:
        name = scenario.trains[state.clock["culprit"][0]].name
        return f"at {format_clock(state.clock['now'][0])}, train '{name}' was held up and then {stall(scenario, state)}"
    stuck = np.flatnonzero(state.trains["stop"] < state.trains["end_call"]).tolist()
    circle = _circle(state, stuck[0])
    named = [*circle, *(number for number in stuck if number not in circle)][: max(MOST_NAMED, len(circle))]
    lines = [_wait(scenario, state, number) for number in named]
    if len(stuck) > len(named):
        lines.append(f"and {len(stuck) - len(named)} more")
    decisions = dict.fromkeys(words for number in named for words in _decisions(scenario, state, number))
    involved = ["\n  ".join(["these decisions are involved:", *decisions])] if decisions else []
    return "\n".join(["\n  ".join(["these trains are stuck:", *lines]), *involved])


def stall(scenario: Scenario, state: State) -> str:
    number = state.clock["culprit"][0]
    train = state.trains[number]
    stretches, x = _stretches(state, number), train["stalled_at"]
    gradient = stretches["gradient"][np.searchsorted(stretches["end"], x, side="right")]
    return f"stalls {_position(scenario, state, number, x)}: it is too weak for the gradient of {gradient:g} per mille"


def check_descents(scenario: Scenario, state: State) -> None:
    """Refuse a train that gravity pulls downhill harder than it brakes. Its mass is spread over its length."""
    trains = state.trains
    steepest = np.minimum.reduceat(state.stretches["gradient"], trains["first_stretch"]) if len(trains) else 0
    for number in np.flatnonzero(-steepest * trains["gravity"] >= trains["braking"]).tolist():
        train, stretches = trains[number], _stretches(state, number)
        ends = np.append(0, stretches["end"])
        heights, length = np.append(0, np.cumsum(stretches["gradient"] * np.diff(ends))), min(train["length"], ends[-1])
        heads = np.sort(np.clip(np.append(ends, ends + length), length, ends[-1]))
        falls = (np.interp(heads - length, ends, heights) - np.interp(heads, ends, heights)) / length
        for at in np.flatnonzero(falls * train["gravity"] >= train["braking"])[:1]:
            raise scenario.trains[number].error(
                f"its braking of {train['braking']:g} m/s2 cannot hold it on the descent of {falls[at]:.3g} per mille "
                f"{_position(scenario, state, number, heads[at] - length / 2)}, "
                f"where gravity pulls with {falls[at] * train['gravity']:.2f} m/s2"
            )


def _stretches(state: State, number: int) -> Table:
    train = state.trains[number]
    return state.stretches[train["first_stretch"] : state.calls["end_stretch"][train["end_call"] - 1]]


def _position(scenario: Scenario, state: State, number: int, x: float) -> str:
    train = state.trains[number]
    calls = state.calls[train["first_call"] : train["end_call"]]
    passed = np.searchsorted(calls["x"], x, side="right") - 1
    position = f"{x - calls['x'][passed]:.0f} m after {scenario.trains[number].route[passed].station}"
    visits = state.visits[train["first_visit"] : train["end_visit"]]
    place = scenario.network.places[visits["place"][np.searchsorted(visits["start"], x, side="right") - 1]].name
    return f"{position}, in {place}"


def _circle(state: State, number: int) -> list[int]:
    """The trains that wait for each other, as found by following who waits for whom."""
    chain: list[int] = []
    while number != NONE and number not in chain:
        chain.append(number)
        number = int(state.trains["blocker"][number])
    return chain[chain.index(number) :] if number != NONE else chain[-1:]


def _wait(scenario: Scenario, state: State, number: int) -> str:
    train, name = state.trains[number], scenario.trains[number].name
    if train["blocker"] == NONE:
        return f"{name} does not finish within the longest time that can be simulated"
    blocker = scenario.trains[train["blocker"]].name
    if train["is_held"]:
        station = scenario.trains[number].route[train["stop"] - train["first_call"]].station
        return f"{name} waits at {station} since {format_clock(train['rest_at'])} for {blocker} to arrive"
    calls = state.calls[train["first_call"] : train["end_call"]]
    passed = np.searchsorted(calls["x"], state.blocks["start"][train["block"]], side="right") - 1
    where = "at" if calls["x"][passed] == state.blocks["start"][train["block"]] else "after"
    where = "to enter at" if train["block"] == train["first_block"] else where
    place = scenario.network.places[train["waits_for"]].name
    return (
        f"{name} waits {where} {scenario.trains[number].route[passed].station} since {format_clock(train['asked_at'])}"
        f" for {blocker} to clear {place}"
    )


def _decisions(scenario: Scenario, state: State, number: int) -> list[str]:
    """Those that make a train wait, or that tie it or the train in its way to the track."""
    train = state.trains[number]
    pair, place = (train["blocker"], number), train["waits_for"]
    if train["is_held"]:
        call = train["stop"] - train["first_call"]
        return [item.words for item in scenario.connections if (item.feeder, item.train) == pair and item.call == call]
    between = (item for item in scenario.orders if (item.first, item.second) == pair)
    orders = [item.words for item in between if place in (*item.starts, *item.places)]
    fixed = (item for item in scenario.fixed_tracks if item.train in pair)
    return orders + [item.words for item in fixed if scenario.network.place_of_track(item.track) == place]
