"""The Python face of the kernels."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from multiscale.engine import records
from multiscale.engine.failures import explain
from multiscale.engine.fields import COUNT, ROW, record
from multiscale.engine.jit.compiler import working_time
from multiscale.engine.kernels.loop import simulate
from multiscale.engine.kernels.plain import simulate_plainly
from multiscale.engine.kernels.replay.trace import trace
from multiscale.engine.model import Model
from multiscale.engine.tables import ALONE, FCFS, NEVER, NONE, PLANNED, RUNNING, UNGUARDED, Table
from multiscale.errors import StuckError
from multiscale.scenario.network.resolution import Resolution

LONG_RUN_S = 0.2  # a shorter run is timed again, since cold caches would be much of its time

ORDER_ENTRY = record(
    place=ROW,
    train=ROW,
    lap=COUNT,  # the train's earlier visits to the place
)


@dataclass(frozen=True)
class IndexedPlan:
    """A plan in numbers, valid at any resolution."""

    choices: Table  # the option taken at each call
    orders: Table  # place by place, in order. A visit that is not listed is served when it comes.

    def only_at(self, is_ordered: Table) -> IndexedPlan:
        return IndexedPlan(self.choices, self.orders[is_ordered[self.orders["place"]]])


def _key(places: Table, trains: Table) -> Table:
    return places << 32 | trains


def orders_by_time(places: Table, trains: Table, times: Table) -> Table:
    """The orders of all visits, which are listed train by train. Those whose time is NONE are left out."""
    keys = _key(places, trains)
    order = np.argsort(keys, kind="stable")
    orders = np.zeros(len(keys), ORDER_ENTRY)
    orders["place"], orders["train"] = places, trains
    orders["lap"][order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    order = np.lexsort((times, places))
    return orders[order[times[order] != NONE]]


class Simulator:
    """One model at one resolution. It holds the state of its latest run, so each thread needs its own."""

    def __init__(
        self, model: Model, resolution: Resolution | None = None, *, is_plain: bool = False, has_gates: bool = False
    ) -> None:
        self.is_plain = is_plain
        self.model = model
        self.scenario = model.scenario
        self.resolution = resolution or Resolution.uniform(model.scenario.network)
        self.track = model.track_tables(self.resolution, has_gates)
        self.state = model.empty_state(self.track)

    def run_fcfs(self) -> None:
        """Needless caution would flatter any plan. So deadlock avoidance is used only if the run sticks without it,
        and a replay then takes out the waits that changed no order."""
        planned, meeting = self.model.planned_choices, self.model.meeting_choices
        self._simulate(UNGUARDED, planned)
        if not self.is_complete and (meeting != planned).any():
            self._simulate(UNGUARDED, meeting)
        if not self.is_complete:
            self._simulate(FCFS, meeting)
        if self.state.clock["needs_replay"][0] and self.is_complete:
            self.run_plan(self.indexed_plan())

    def run_plan(self, plan: IndexedPlan) -> None:
        self._queue(plan)
        self._simulate(PLANNED, plan.choices)

    def run_plan_until(self, plan: IndexedPlan, second: int) -> None:
        """From then on, first come, first served. Only the decisions of such a run can be used."""
        self._queue(plan)
        self.state.clock["mode"], self.state.clock["fcfs_from"] = PLANNED, second
        simulate(self.state, plan.choices, NEVER)
        self.state.clock["fcfs_from"] = NEVER

    def _queue(self, plan: IndexedPlan) -> None:
        self.lay_courses(plan.choices)
        visits = self.find_visits(plan.orders)
        visits = visits[visits != NONE]
        places, queues = self.state.visits["place"][visits], self.state.queues
        is_first = np.diff(places, prepend=NONE) != 0
        queues["ahead"][visits] = np.where(is_first, NONE, np.roll(visits, 1))
        queues["behind"][visits] = np.where(np.roll(is_first, -1), NONE, np.roll(visits, -1))
        queues["queued"][visits] = True
        self.state.heads[places[is_first]] = visits[is_first]

    def time_run(self, plan: IndexedPlan | None) -> float:
        """Run under a plan or FCFS. Returns the seconds that it took once kernels and courses were ready."""
        self.lay_courses(plan.choices if plan else self.model.planned_choices)
        for _ in range(2):
            started = working_time()
            self.run_plan(plan) if plan else self.run_fcfs()
            if (seconds := working_time() - started) > LONG_RUN_S:
                break
        return seconds

    def run_alone(self) -> None:
        """Each train on its planned tracks, as if there were no other."""
        self._simulate(ALONE, self.model.planned_choices)

    def disturb(self, entries: Table, dwells: Table | None = None) -> None:
        """From now on each train enters that much later, and stays at each call that much longer, than it would."""
        state, traffic = self.state, self.model.traffic
        state.trains["due"] = traffic.trains["due"] + entries
        state.entrants[:] = np.argsort(state.trains["due"], kind="stable")
        if dwells is not None:
            state.calls["dwell"] = traffic.calls["dwell"] + dwells
            state.trains["is_laid"] = False

    def lay_courses(self, choices: Table) -> None:
        """Work out the unhindered runs on these tracks, and no more."""
        self._simulate(ALONE, choices, until=0)

    def _simulate(self, mode: int, choices: Table, until: int = NEVER) -> None:
        state = self.state
        state.clock["mode"], self._choices = mode, choices
        if self.is_plain and until:
            simulate_plainly(
                state, choices, np.empty(len(state.trains), records.PHASE), np.empty(len(state.trains), np.int64)
            )
        else:
            simulate(state, choices, until)
        if state.clock["is_log_full"][0]:
            state.trains["first_hindrance"] *= 4
            state.trains["end_hindrance_slice"] *= 4
            self.state = replace(state, hindrances=np.zeros(4 * len(state.hindrances), records.HINDRANCE))
            self._simulate(mode, choices, until)

    @property
    def is_complete(self) -> bool:
        """Did every train get through?"""
        clock = self.state.clock[0]
        return bool(clock["status"] == RUNNING and clock["finished"] == len(self.state.trains))

    def require_complete(self) -> None:
        if not self.is_complete:
            raise StuckError(explain(self.scenario, self.state))

    def hindrances(self) -> Table:
        """In the order in which they began."""
        rows = self.state.hindrances[self.rows("hindrance")]
        return rows[np.argsort(rows["since"], kind="stable")]

    def rows(self, table: str) -> Table:
        """The rows of a table, such as "visit" or "claim", that the trains use at present."""
        first, end = self._slices(table)
        return np.repeat(end - np.cumsum(end - first), end - first) + np.arange((end - first).sum())

    def owners(self, table: str) -> Table:
        """The train of each of those rows."""
        first, end = self._slices(table)
        return np.repeat(np.arange(len(first)), end - first)

    def _slices(self, table: str) -> tuple[Table, Table]:
        trains = self.state.trains
        end = self.state.calls["end_stretch"][trains["end_call"] - 1] if table == "stretch" else trains[f"end_{table}"]
        return trains[f"first_{table}"], end

    def calls_of(self, train: int) -> slice:
        """The calls of all trains are numbered in one sequence."""
        return slice(self.state.trains["first_call"][train], self.state.trains["end_call"][train])

    def last_calls(self) -> Table:
        """By train."""
        return self.state.trains["end_call"] - 1

    def callers(self, calls: Table) -> Table:
        """The train of each of these calls."""
        return np.searchsorted(self.state.trains["end_call"], calls, "right")

    def locate_call(self, call: int) -> tuple[int, int]:
        """Its train, and its index in that train's route."""
        train = int(self.callers(np.asarray(call)))
        return train, int(call - self.calls_of(train).start)

    def chosen_options(self, field: str, choices: Table | None = None) -> Table:
        """By call, a field such as "place" or "profile" of the option that it has at present, or under `choices`."""
        calls = self.state.calls
        return self.state.options[field][calls["first_option"] + (calls["choice"] if choices is None else choices)]

    def final_arrivals(self) -> Table:
        """When each train reached its last station."""
        return self.state.calls["arrival"][self.last_calls()]

    def final_departures(self) -> Table:
        """When each train's stay at its last station ended."""
        return self.state.calls["departure"][self.last_calls()]

    def find_visits(self, orders: Table) -> Table:
        """The row of each entry's visit, or NONE if the train does not come to the place that often."""
        rows = self.rows("visit")
        keys = _key(self.state.visits["place"][rows], self.owners("visit"))
        order = np.argsort(keys, kind="stable")
        rows, keys, wanted = rows[order], keys[order], _key(orders["place"], orders["train"])
        found = np.searchsorted(keys, wanted) + orders["lap"]
        exists = found < np.searchsorted(keys, wanted, side="right")
        return np.where(exists, rows[np.minimum(found, len(rows) - 1)], NONE)

    def indexed_plan(self) -> IndexedPlan:
        """What happened in the latest run, as a plan."""
        rows, visits = self.rows("visit"), self.state.visits
        orders = orders_by_time(visits["place"][rows], self.owners("visit"), visits["granted_at"][rows])
        return IndexedPlan(self.state.calls["choice"].copy(), orders)

    def manoeuvres(self) -> Table:
        """Train by train. A run keeps only as many as it has room for, so it may have to be repeated."""
        count = self.state.clock["manoeuvres"][0]
        if count > len(self.state.manoeuvres):
            self.state = replace(self.state, manoeuvres=np.zeros(count, records.MANOEUVRE))
            self._simulate(self.state.clock["mode"][0], self._choices)
        rows = self.state.manoeuvres[:count]
        return rows[np.argsort(rows["train"], kind="stable")]

    def trace(self) -> tuple[Table, Table]:
        """The points of all trajectories, and when each call was reached and left."""
        manoeuvres, passages = self.manoeuvres(), np.zeros((len(self.state.calls), 2))
        points = np.empty(64 * len(passages), records.POINT)
        while (count := trace(self.state, manoeuvres, points, passages)) == NONE:
            points = np.empty(4 * len(points), records.POINT)
        return points[:count], passages
