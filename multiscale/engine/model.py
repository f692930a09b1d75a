"""A scenario as tables, with its timetable and the unhindered runs against which knock-on delay is measured."""

from __future__ import annotations

import math

import numpy as np

from multiscale.engine import records
from multiscale.engine.decision_tables import DecisionTables
from multiscale.engine.failures import check_descents, stall
from multiscale.engine.kernels.dispatching.proof import MOST_INVOLVED, STACKS
from multiscale.engine.kernels.loop import simulate
from multiscale.engine.meetings import meeting_choices
from multiscale.engine.profiles import fit_running_times, running_times
from multiscale.engine.tables import ALONE, NEVER, STALLED, State, Table
from multiscale.engine.track_tables import TrackTables, degradation_tables, network_edges, system_table, track_tables
from multiscale.engine.train_tables import TrainTables
from multiscale.scenario.model import Scenario
from multiscale.scenario.network.resolution import Resolution
from multiscale.scenario.trains.call_times import check_stays, timetabled_times


class ModelTables:
    """The part of a model that is known before any train has run."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.traffic = TrainTables(scenario)
        self._decided = DecisionTables(scenario, self.traffic.trains, self.traffic.calls)
        self._edges, self._systems = network_edges(scenario), system_table(scenario.network)
        self.planned_choices = np.ascontiguousarray(self.traffic.calls["planned"])

    def track_tables(self, resolution: Resolution, has_gates: bool = False) -> TrackTables:
        return track_tables(self.scenario.network, self._edges, resolution, has_gates)

    def empty_state(self, track: TrackTables) -> State:
        scenario, traffic, sizes = self.scenario, self.traffic, self.traffic.sizes
        places = np.zeros(len(scenario.network.places), records.PLACE)
        places["closes"][[closure.place for closure in scenario.closures]] = True
        places["has_orders"][self._decided.orders["place"]] = True
        restrictions = [(item.speed, item.start, item.until, item.piece) for item in scenario.restrictions]
        degradations, zones = degradation_tables(scenario, track)
        depth = sizes["visit"] + sizes["block"] + len(self._decided.orders) + len(self._decided.connections)
        clock = np.zeros(1, records.CLOCK)
        clock["fcfs_from"] = NEVER
        return State(
            systems=self._systems,
            edges=track.edges,
            units=track.units.copy(),
            places=places,
            closures=np.array([(item.start, item.until, item.place) for item in scenario.closures], records.CLOSURE),
            restrictions=np.array(restrictions, records.RESTRICTION),
            degradations=degradations,
            zones=zones,
            orders=self._decided.orders,
            connections=self._decided.connections,
            bound=self._decided.bound,
            past=np.zeros(0, records.PAST),
            advice=np.zeros((0, 0), records.ADVICE),
            accelerations=traffic.accelerations,
            edge_lists=traffic.edge_lists,
            spans=traffic.spans,
            links=traffic.links,
            options=traffic.options,
            trains=traffic.trains.copy(),
            calls=traffic.calls.copy(),
            stretches=np.zeros(sizes["stretch"], records.STRETCH),
            blocks=np.zeros(sizes["block"], records.BLOCK),
            approaches=np.zeros((sizes["block"], 2), records.APPROACH),
            claims=np.zeros(sizes["claim"], records.CLAIM),
            cleared=np.zeros((sizes["claim"], 2)),
            visits=np.zeros(sizes["visit"], records.VISIT),
            queues=np.zeros(sizes["visit"], records.QUEUE),
            heads=np.zeros(len(places), np.int64),
            entrants=np.argsort(traffic.trains["due"], kind="stable").astype(np.int64),
            events=np.zeros(len(traffic.trains) + 1, np.int64),
            hindrances=np.zeros(sizes["hindrance"], records.HINDRANCE),
            manoeuvres=np.zeros(1, records.MANOEUVRE),
            clock=clock,
            steps=np.zeros(sizes["step"], records.STEP),
            stacks=np.zeros((STACKS, depth + MOST_INVOLVED + 1), np.int64),
        )


class Model(ModelTables):
    """Any number of simulators share one. Raises `InputError` if a train cannot run even on its own."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        alone = self.empty_state(self.track_tables(Resolution.uniform(scenario.network)))
        fit_running_times(scenario, alone, self.planned_choices)
        self._run_alone(alone, until=0)
        check_descents(scenario, alone)
        self.timetable = self._timetable(alone.calls)  # [call, arrival or departure]
        for calls in (alone.calls, self.traffic.calls):
            calls["timetabled"], calls["earliest"] = self.timetable[:, 0], self._earliest_departures()
            calls["planned_arrival"] = alone.calls["free_arrival"]
        self._run_alone(alone, until=NEVER)
        last = alone.calls[alone.trains["end_call"] - 1]
        self.unhindered = last["departure"] - alone.trains["due"] - alone.trains["slack"]  # time under way
        self.lone_delays = np.maximum(  # by call
            alone.calls["arrival"] - self.timetable[:, 0], alone.calls["departure"] - self.timetable[:, 1]
        )
        self.meeting_choices = meeting_choices(alone) if len(alone.bound) else self.planned_choices

    def _run_alone(self, state: State, until: int) -> None:
        state.clock["mode"] = ALONE
        simulate(state, self.planned_choices, until)
        if state.clock["status"][0] == STALLED:
            raise self.scenario.trains[state.clock["culprit"][0]].error(f"it {stall(self.scenario, state)}")

    def _timetable(self, calls: Table) -> Table:
        running = running_times(calls)
        times: list[tuple[float, float]] = []
        for train in self.scenario.trains:
            own = timetabled_times(train, running[len(times) + 1 : len(times) + len(train.route)].tolist())
            check_stays(train, own)
            times += own
        return np.array(times).reshape(-1, 2)

    def _earliest_departures(self) -> Table:
        """No train leaves a stop early. At its last one it stays only for a departure that was given."""
        earliest = self.timetable[:, 1].copy()
        is_free = [train.timings[-1].departure is None for train in self.scenario.trains]
        earliest[self.traffic.trains["end_call"][np.array(is_free, bool)] - 1] = -math.inf
        return earliest
