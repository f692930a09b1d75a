"""Speed advice for a plan: worked out train by train, and kept only as far as a replay confirms it."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import count

import numpy as np

from multiscale.engine import records
from multiscale.engine.holding import long_dwells
from multiscale.engine.past import with_waits
from multiscale.engine.precedences import precedences
from multiscale.engine.simulator import IndexedPlan, Simulator
from multiscale.engine.tables import EPSILON, NONE, Table
from multiscale.results.objectives import final_delays, knock_on_delays
from optimiser.advice.kernels import tables as own
from optimiser.advice.kernels.goals import advise_trains

TOLERANCE_S = 1e-4
PATIENT_ROUNDS = 3  # after these, ever more trains around a late one lose their advice
STEPS_A_CALL = 12  # room for advice, on average


class AdvisedRun(Simulator):
    """The replay of a finished microscopic run with speed advice. `advice` has the steps of the advised trains."""

    def __init__(self, planned: Simulator) -> None:
        super().__init__(planned.model)
        self._planned, self._decisions, self._unadvised = planned, planned.indexed_plan(), self.state
        self.advisor, trains = _new_advisor(planned), _in_order_of_need(planned)
        asked = self.advisor.meetings.copy()
        for rounds in count():
            self.advisor.meetings[:] = asked
            advise_trains(self.advisor, trains)
            steps = self.advisor.advice[: self.advisor.stage["steps"][0]]
            steps = steps[np.argsort(steps["train"], kind="stable")]
            self._replay(steps)
            if not len(trains) or not (late := self._late_trains()).any():
                break
            trains = trains[~self._to_blame(late, trains, max(0, rounds - PATIENT_ROUNDS))[trains]]
        self.advice = steps[np.isin(steps["train"], steps["train"][steps["speed"] < math.inf])]

    def _replay(self, steps: Table) -> None:
        state, planned, owners = self._unadvised, self._planned.state, steps["train"]
        room, trains = np.bincount(owners, minlength=len(state.trains)), state.trains.copy()
        table = np.full((len(trains), room.max(initial=0) + 1), math.inf, records.ADVICE)
        table[owners, np.arange(len(steps)) - np.searchsorted(owners, owners)] = steps[["end", "speed"]]
        trains["first_stretch"] += np.cumsum(room) - room
        stretches = np.zeros(len(state.stretches) + len(steps), records.STRETCH)
        self.state = replace(state, advice=table, trains=trains, stretches=stretches, past=self._planned_waits(steps))
        callers = self._planned.owners("call")
        is_held = _keeps_to_plan(steps, callers, planned.calls["x"] + EPSILON)
        state.calls["held_until"] = np.where(is_held, planned.calls["departure"], planned.calls["held_until"])
        self.lay_courses(self._decisions.choices)
        state.blocks["setup"] = planned.blocks["setup"]  # as for any train that is slowed, by its unhindered speed
        self.run_plan(self._decisions)

    def _planned_waits(self, steps: Table) -> Table:
        rows, blocks = self._planned.hindrances(), self._planned.state.blocks
        signals = blocks["start"][rows["block"]]
        before, beyond = (_keeps_to_plan(steps, rows["train"], signals + side) for side in (-EPSILON, EPSILON))
        rows = rows[before | beyond]
        return with_waits(np.zeros(len(blocks), records.PAST), rows, blocks["granted_at"][rows["block"]])

    def run_plan(self, plan: IndexedPlan) -> None:
        super().run_plan(plan)
        self.manoeuvres()  # this may repeat the run, so it comes first
        # The reserve that a train spends on its advice is no knock-on delay.
        gained = np.maximum(0, self._planned.final_arrivals() - self.final_arrivals())
        spent = knock_on_delays(self) - np.maximum(0, knock_on_delays(self._planned) - gained)
        self.state.trains["slack"] += np.maximum(0, spent)

    def _late_trains(self) -> Table:
        """Those that miss a goal: to arrive on time or else as under the plan, and to leave as under the plan."""
        if not self.is_complete:
            return np.ones(len(self.state.trains), bool)
        calls, planned = self.state.calls, self._planned.state.calls
        is_late = calls["arrival"] > np.maximum(planned["arrival"], planned["timetabled"]) + TOLERANCE_S
        leaves_late = calls["start"] > planned["start"] + TOLERANCE_S
        leaves_late[self.last_calls()] = False
        is_late = (is_late | leaves_late) & calls["stops"]
        is_late[np.setdiff1d(long_dwells(self), long_dwells(self._planned))] = True
        return np.logical_or.reduceat(is_late, self.state.trains["first_call"])

    def _to_blame(self, late: Table, advised: Table, reach: int) -> Table:
        """The late trains that no earlier late one held up. Failing those, the nearest that were in their way."""
        is_advised, rows, due = np.isin(np.arange(len(late)), advised), self.hindrances(), self.state.trains["due"]
        rows = rows[rows["hinderer"] != NONE]
        blamed = late.copy()
        blamed[rows["train"][late[rows["hinderer"]] & (due[rows["hinderer"]] < due[rows["train"]])]] &= reach > 0
        for widened in range(len(late)):
            if widened >= reach and (blamed & is_advised).any():
                return blamed
            blamed[rows["hinderer"][(blamed | late)[rows["train"]]]] = True
        return is_advised


def _keeps_to_plan(steps: Table, trains: Table, positions: Table) -> Table:
    """Is each of these trains without advice at its position?"""
    if not len(steps):
        return np.ones(len(trains), bool)
    longest = steps["end"].max() + 1
    found = np.searchsorted(steps["train"] * longest + steps["end"], trains * longest + np.maximum(EPSILON, positions))
    found = steps[np.minimum(found, len(steps) - 1)]
    return np.where(found["train"] == trains, found["keeps_to_plan"], ~np.isin(trains, steps["train"]))


def _in_order_of_need(planned: Simulator) -> Table:
    """Late trains choose first, each after those ahead of it. One that meets a closure or restriction is left alone."""
    trains, hindrances = planned.state.trains, planned.hindrances()
    is_free = ~trains["is_restricted"]
    is_free[hindrances["train"][hindrances["hinderer"] == NONE]] = False
    order = np.lexsort((trains["due"], final_delays(planned) == 0))
    return order[is_free[order]]


def _new_advisor(planned: Simulator) -> own.Advisor:
    points, pairs, hindrances = planned.trace()[0], precedences(planned), planned.hindrances()
    state, meetings = planned.state, np.zeros(len(pairs), own.MEETING)
    asked = state.blocks["granted_at"].copy()
    np.minimum.at(asked, hindrances["block"], hindrances["since"])
    meetings["asks"] = asked[pairs["block"]]
    leads, follows = np.lexsort((pairs["clear"], pairs["leader"])), np.lexsort((pairs["signal"], pairs["follower"]))
    owners = points["train"], pairs["leader"][leads], pairs["follower"][follows]
    firsts = np.array([np.searchsorted(trains, np.arange(len(state.trains) + 1)) for trains in owners])
    most_points, most_leads, most_follows = np.diff(firsts).max(axis=1, initial=0)
    return own.Advisor(
        state=state,
        points=points,
        precedences=pairs,
        meetings=meetings,
        leads=leads,
        follows=follows,
        firsts=firsts,
        stage=np.zeros(1, own.STAGE),
        goals=np.zeros(1 + most_leads + most_follows, own.GOAL),
        profile=np.zeros(4 * most_points + int(state.calls["x"].max(initial=0) / 50) + 100, records.POINT),
        stretch=np.zeros(1, records.STRETCH),
        advice=np.zeros(STEPS_A_CALL * len(state.calls) + len(pairs), own.ADVICE),
    )
