"""Why a run did not finish, in words."""

from __future__ import annotations

import numpy as np

from multiscale.clock import format_clock
from multiscale.engine.tables import NONE, STALLED, Run, Table
from multiscale.scenario.model import Scenario

MOST_NAMED = 12


def explain(scenario: Scenario, run: Run) -> str:
    if run.clock["status"][0] == STALLED:
        name = scenario.trains[run.clock["culprit"][0]].name
        return f"at {format_clock(run.clock['now'][0])}, train '{name}' was held up and then {stall(scenario, run)}"
    stuck = np.flatnonzero(run.trains["stop"] < run.trains["end_call"]).tolist()
    circle = _circle(run, stuck[0])
    named = [*circle, *(number for number in stuck if number not in circle)][: max(MOST_NAMED, len(circle))]
    lines = [_wait(scenario, run, number) for number in named]
    if len(stuck) > len(named):
        lines.append(f"and {len(stuck) - len(named)} more")
    decisions = dict.fromkeys(words for number in named for words in _decisions(scenario, run, number))
    involved = ["\n  ".join(["these decisions are involved:", *decisions])] if decisions else []
    return "\n".join(["\n  ".join(["these trains are stuck:", *lines]), *involved])


def stall(scenario: Scenario, run: Run) -> str:
    number = run.clock["culprit"][0]
    train = run.trains[number]
    stretches, x = _stretches(run, number), train["stalled_at"]
    gradient = stretches["gradient"][np.searchsorted(stretches["end"], x, side="right")]
    return f"stalls {_position(scenario, run, number, x)}: it is too weak for the gradient of {gradient:g} per mille"


def check_descents(scenario: Scenario, run: Run) -> None:
    """Refuse a train that gravity pulls downhill harder than it brakes. Its mass is spread over its length."""
    trains = run.trains
    steepest = np.minimum.reduceat(run.stretches["gradient"], trains["first_stretch"]) if len(trains) else 0
    for number in np.flatnonzero(-steepest * trains["gravity"] >= trains["braking"]).tolist():
        train, stretches = trains[number], _stretches(run, number)
        ends = np.append(0, stretches["end"])
        heights, length = np.append(0, np.cumsum(stretches["gradient"] * np.diff(ends))), min(train["length"], ends[-1])
        heads = np.sort(np.clip(np.append(ends, ends + length), length, ends[-1]))
        falls = (np.interp(heads - length, ends, heights) - np.interp(heads, ends, heights)) / length
        for at in np.flatnonzero(falls * train["gravity"] >= train["braking"])[:1]:
            raise scenario.trains[number].error(
                f"its braking of {train['braking']:g} m/s2 cannot hold it on the descent of {falls[at]:.3g} per mille "
                f"{_position(scenario, run, number, heads[at] - length / 2)}, "
                f"where gravity pulls with {falls[at] * train['gravity']:.2f} m/s2"
            )


def _stretches(run: Run, number: int) -> Table:
    train = run.trains[number]
    return run.stretches[train["first_stretch"] : run.calls["end_stretch"][train["end_call"] - 1]]


def _position(scenario: Scenario, run: Run, number: int, x: float) -> str:
    train = run.trains[number]
    calls = run.calls[train["first_call"] : train["end_call"]]
    passed = np.searchsorted(calls["x"], x, side="right") - 1
    position = f"{x - calls['x'][passed]:.0f} m after {scenario.trains[number].route[passed].station}"
    visits = run.visits[train["first_visit"] : train["end_visit"]]
    place = scenario.network.places[visits["place"][np.searchsorted(visits["start"], x, side="right") - 1]].name
    return f"{position}, in {place}"


def _circle(run: Run, number: int) -> list[int]:
    """The trains that wait for each other, as found by following who waits for whom."""
    chain: list[int] = []
    while number != NONE and number not in chain:
        chain.append(number)
        number = int(run.trains["blocker"][number])
    return chain[chain.index(number) :] if number != NONE else chain[-1:]


def _wait(scenario: Scenario, run: Run, number: int) -> str:
    train, name = run.trains[number], scenario.trains[number].name
    if train["blocker"] == NONE:
        return f"{name} does not finish within the longest time that can be simulated"
    blocker = scenario.trains[train["blocker"]].name
    if train["is_held"]:
        station = scenario.trains[number].route[train["stop"] - train["first_call"]].station
        return f"{name} waits at {station} since {format_clock(train['rest_at'])} for {blocker} to arrive"
    calls = run.calls[train["first_call"] : train["end_call"]]
    passed = np.searchsorted(calls["x"], run.blocks["start"][train["block"]], side="right") - 1
    where = "at" if calls["x"][passed] == run.blocks["start"][train["block"]] else "after"
    where = "to enter at" if train["block"] == train["first_block"] else where
    place = scenario.network.places[train["waits_for"]].name
    return (
        f"{name} waits {where} {scenario.trains[number].route[passed].station} since {format_clock(train['asked_at'])}"
        f" for {blocker} to clear {place}"
    )


def _decisions(scenario: Scenario, run: Run, number: int) -> list[str]:
    """Those that make a train wait, or that tie it or the train in its way to the track."""
    train = run.trains[number]
    pair, place = (train["blocker"], number), train["waits_for"]
    if train["is_held"]:
        call = train["stop"] - train["first_call"]
        return [item.words for item in scenario.connections if (item.feeder, item.train) == pair and item.call == call]
    between = (item for item in scenario.orders if (item.first, item.second) == pair)
    orders = [item.words for item in between if place in (*item.starts, *item.places)]
    fixed = (item for item in scenario.fixed_tracks if item.train in pair)
    return orders + [item.words for item in fixed if scenario.network.place_of_track(item.track) == place]
