"""What a plan does differently from first come, first served, in a dispatcher's words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from multiscale.clock import format_duration
from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import NONE, Record
from multiscale.results.columns import Sheet, text_column
from multiscale.results.objectives import knock_on_delays
from multiscale.scenario.network.model import NodeKind

SHORTEST_WAIT_S = 1.0


class _Decision(NamedTuple):
    time: float
    train: int
    other: int
    words: str


def explain_decisions(fcfs: Simulator, planned: Simulator) -> Sheet:
    """The gain is the change in the knock-on delay of the trains named. It stands at their first decision."""
    names = [train.name for train in fcfs.scenario.trains]
    gains = np.append(knock_on_delays(fcfs) - knock_on_delays(planned), 0.0)  # the last is for NONE
    decisions = sorted([*_waits(fcfs, planned), *_changed_options(fcfs, planned)])
    unstated = {(item.train, item.other): gains[item.train] + gains[item.other] for item in decisions}
    gain = [unstated.pop((item.train, item.other), 0.0) for item in decisions]
    return {
        "time_s": np.array([round(decision.time) for decision in decisions], int),
        "train": text_column(names[decision.train] for decision in decisions),
        "for_train": text_column("" if decision.other == NONE else names[decision.other] for decision in decisions),
        "gain_s": np.round(gain, 2) + 0.0,
        "decision": text_column(item.words + _in_words(seconds) for item, seconds in zip(decisions, gain, strict=True)),
    }


def _in_words(gain: float) -> str:
    return f": {format_duration(abs(gain))} {'less' if gain > 0 else 'more'} delay" if abs(gain) >= 0.5 else ""


def _waits(fcfs: Simulator, planned: Simulator) -> Iterator[_Decision]:
    """Each first wait of a train for one that used to come after it there, unless it waited there anyway."""
    trains = fcfs.scenario.trains
    visits = fcfs.state.visits[fcfs.rows("visit")][::-1]
    granted = dict(zip(visits[["train", "place"]].tolist(), visits["granted_at"].tolist(), strict=True))
    rows = planned.hindrances()
    seen, usual = set(), {_wait_of(fcfs, row) for row in fcfs.hindrances()}
    for row in rows[(rows["loss"] >= SHORTEST_WAIT_S) & (rows["hinderer"] != NONE)]:
        train, other, place = int(row["train"]), int(row["hinderer"]), int(row["place"])
        is_inverted = granted.get((train, place), np.inf) < granted.get((other, place), -np.inf)
        if is_inverted and (train, other) not in seen and _wait_of(planned, row) not in usual:
            seen.add((train, other))
            words = f"{trains[train].name} waits {_where(planned, row)} for {trains[other].name}"
            yield _Decision(row["since"], train, other, words)


def _wait_of(simulator: Simulator, hindrance: Record) -> tuple[int, int, int]:
    """Who waits for whom, and at which signal."""
    return hindrance["train"], hindrance["hinderer"], simulator.state.blocks["signature"][hindrance["block"]]


def _where(planned: Simulator, hindrance: Record) -> str:
    state, scenario = planned.state, planned.scenario
    train, route = state.trains[hindrance["train"]], scenario.trains[hindrance["train"]].route
    if hindrance["block"] == train["first_block"]:
        return f"outside {route[0].station}"
    calls = state.calls[train["first_call"] : train["end_call"]]
    signal = state.blocks["start"][hindrance["block"]]
    passed = min(len(route) - 2, np.searchsorted(calls["x"], signal, side="right") - 1)
    track = scenario.network.station_tracks[route[passed].berths[calls["choice"][passed]].track]
    if signal - calls["x"][passed] < track.length:
        return f"at {track.station}, track {track.name},"
    node = scenario.network.nodes[scenario.network.places[hindrance["place"]].node]
    return f"before {node.name if node.kind == NodeKind.JUNCTION else route[passed + 1].station}"


def _changed_options(fcfs: Simulator, planned: Simulator) -> Iterator[_Decision]:
    scenario, old, new = fcfs.scenario, fcfs.state.calls["choice"], planned.state.calls["choice"]
    tracks = scenario.network.station_tracks
    changed = np.flatnonzero(old != new)
    times = planned.trace()[1][:, 0]
    for index in changed.tolist():
        number, own = planned.locate_call(index)
        train = scenario.trains[number]
        call, name = train.route[own], train.arrives_as(own)
        before, after = (tracks[call.berths[choices[index]].track].name for choices in (old, new))
        if before != after:
            yield _Decision(times[index], number, NONE, f"{name} takes track {after} at {call.station}, not {before}")
        if (profile := call.profile(new[index])) != call.profile(old[index]):
            words = f"{name} runs to {call.station} with the profile {train.profiles[profile].name}"
            yield _Decision(times[index - 1], number, NONE, words)
