"""Undo every change from first come, first served that gains nothing."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from multiscale.engine.simulator import IndexedPlan
from multiscale.engine.tables import NONE
from optimiser.search.simulated import SimulatedPlans
from optimiser.search.tables import CHANGE_PROFILE, EXCHANGE, REPLATFORM

NO_LOSS = 1e-6


def prune(plans: SimulatedPlans, fcfs: IndexedPlan, should_stop: Callable[[], bool]) -> None:
    """Until no single profile, track or order, and no two tracks of one station, can be given back without loss."""
    seen = set()
    while (before := (plans.state.calls["choice"].tobytes(), plans.state.queues["ahead"].tobytes())) not in seen:
        seen.add(before)
        for undo in (_give_back_profiles, _give_back_turns, _give_back_tracks):
            for _ in undo(plans, fcfs):
                if should_stop():
                    return


def _give_back_profiles(plans: SimulatedPlans, fcfs: IndexedPlan) -> Iterator[None]:
    for call in np.flatnonzero(plans.simulator.chosen_options("profile")).tolist():
        yield
        if plans.make_if_within(plans.cost + NO_LOSS, CHANGE_PROFILE, call, 0):
            plans.keep_as_best()


def _give_back_turns(plans: SimulatedPlans, fcfs: IndexedPlan) -> Iterator[None]:
    """An exchange may replatform a train, which renumbers its visits."""
    queues, first = plans.state.queues, 0
    while True:
        visits, ranks = plans.simulator.find_visits(fcfs.orders), np.full(len(queues), NONE)
        ranks[visits[visits != NONE]] = np.flatnonzero(visits != NONE)
        is_inverted = queues["queued"] & (queues["ahead"] != NONE) & (ranks != NONE) & (ranks < ranks[queues["ahead"]])
        for visit in (np.flatnonzero(is_inverted[first:]) + first).tolist():
            yield
            if plans.make_if_within(plans.cost + NO_LOSS, EXCHANGE, visit, queues["ahead"][visit]):
                first = visit + 1
                plans.keep_as_best()
                break
        else:
            return


def _give_back_tracks(plans: SimulatedPlans, fcfs: IndexedPlan) -> Iterator[None]:
    calls = plans.state.calls
    tracks = calls["options"] // (plans.state.options["profile"][calls["first_option"] + calls["options"] - 1] + 1)
    wanted = fcfs.choices + tracks * plans.simulator.chosen_options("profile")

    def give_back(call: int, limit: float) -> bool:
        visit = plans.visit_of(call, wanted[call])
        return visit != NONE and plans.make_if_within(limit, REPLATFORM, visit, wanted[call])

    for call in np.flatnonzero(calls["choice"] != wanted).tolist():
        yield
        limit = plans.cost + NO_LOSS
        if give_back(call, limit):
            plans.keep_as_best()
            continue
        # Two trains may have swapped their tracks.
        changed = np.flatnonzero(calls["choice"] != wanted)
        track = plans.simulator.chosen_options("place", wanted)[call]
        rivals = changed[plans.simulator.chosen_options("place")[changed] == track]
        rivals = rivals[np.argsort(abs(plans.call_times(rivals) - plans.call_times(np.array([call]))))][:1]
        if call in changed and len(rivals) and give_back(call, np.inf):
            plans.keep_as_best() if give_back(rivals[0], limit) else plans.return_to_best()
