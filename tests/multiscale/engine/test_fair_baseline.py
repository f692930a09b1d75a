"""Every gain is measured against first come, first served, so that must not cause delay that no railway would."""

from collections import defaultdict
from random import Random

import numpy as np
import pytest
from plain_comparison import assert_same_as_plain
from random_networks import START_S, long_day, random_scenario, seeds
from small_railways import Run, at_every_level, closed, line, near, plain_track, train

from multiscale import InputError, load, simulate
from multiscale.clock import format_clock
from multiscale.engine.model import Model
from multiscale.engine.simulator import Simulator
from multiscale.results.checker import check
from optimiser import optimise

LEG_S = 277.5


def without_overlaps(data):
    """Only the trains whose blocking times, each simulated alone, keep clear of those before; and their tracks."""
    taken, trains, routes = defaultdict(list), [], {}
    for entry in data["trains"]:
        alone = simulate(load(data | {"trains": [entry]}))
        rows = list(zip(*(alone.tables["occupations"][key] for key in ("section", "start_s", "end_s")), strict=True))
        if all(end < since or until < start for section, start, end in rows for since, until in taken[section]):
            trains.append(entry)
            routes |= alone.plan.routes
            for section, start, end in rows:
                taken[section].append((start, end))
    return data | {"trains": trains}, routes


def with_a_trap(data):
    """Elsewhere, two trains would lock each other in, so the whole run needs deadlock avoidance."""
    trap = line("XYZ", train("Out", "XZ"), train("Back", "ZX"), at={"Y": {"tracks": 1}})
    return trap | {key: data[key] + trap[key] for key in ("stations", "lines", "trains")}


@pytest.mark.parametrize("seed", seeds(4))
def test_trains_whose_lone_runs_do_not_overlap_are_neither_delayed_nor_diverted(seed):
    data, routes = without_overlaps(long_day(seed))
    assert len(routes) > 5
    for scenario in (data, with_a_trap(data)):
        result = simulate(load(scenario))
        trains = result.tables["trains"]
        assert trains["knock_on_s"][np.isin(trains["train"], list(routes))].sum() == 0
        assert {name: result.plan.routes[name] for name in routes} == routes


def test_an_overtaking_that_exists_only_in_thought_holds_no_train_back():
    """Behind could pass Ahead at D. Between, which ends on Ahead's track there, would then seem to be in its way."""
    tracks = {"dwell_s": 30, "tracks": [3]}
    stops = {"B": tracks | {"departure": "09:00"}, "D": tracks}
    trains = [
        train("Ahead", "AE", 0),
        train("Behind", "AE", 400, stops=stops),
        train("Between", "CD", 1500),
        train("Parked", "EA", 0, stops={"D": {"departure": "12:00"}}),
    ]
    data = line("ABCDE", *trains, at={name: {"tracks": 3} for name in "BCD"}, each_line={"tracks": 2})
    data["lines"][2]["length_km"] = 40
    run = Run(with_a_trap(data))
    assert [run.knock_on(entry["name"]) for entry in trains] == [0, 0, 0, 0]
    assert (run.call("Between", "C").track, run.call("Between", "D").track) == ("1", "1")


@at_every_level
@pytest.mark.parametrize(("tracks", "closed_until", "taken"), [(3, 900, "3"), (2, 900, "1"), (2, 9000, "2")])
def test_a_train_is_diverted_to_an_occupied_track_only_if_that_is_free_sooner(level, tracks, closed_until, taken):
    parked = train("Parked", "CA", -600, stops={"B": {"departure": "09:00", "tracks": [2]}})
    data = line("ABC", parked, train("T", "AC"), at={"B": {"tracks": tracks}}, each_line={"tracks": 2})
    run = Run(data | {"disturbances": [closed(closed_until, station="B", track=1)]}, level)
    assert run.call("T", "B").track == taken


def following(*decisions, names="ABC", **keys):
    ends, stops = names[0] + names[-1], {names[-2]: 40}
    trains = train("Local", ends, stops=stops), train("Express", ends, 600, stops=stops)
    return line(names, *trains, decisions=list(decisions), **keys)


@at_every_level
@pytest.mark.parametrize("names", ["ABC", "ABCDEF"])
def test_a_train_waits_for_its_feeder_on_the_free_track_and_no_sooner(level, names):
    station = names[-2]
    run = Run(following({"train": "Local", "waits_for": "Express", "station": station}, names=names), level)
    assert run.arrival("Local", station) == near(40 + (len(names) - 2) * 4750 / 20)
    assert run.departure("Local", station) >= run.arrival("Express", station) + 120 - 0.01
    assert [row.station for row in run.rows("timetable") if row.track != "1"] == [station]
    assert run.knock_on("Express") == 0


@at_every_level
def test_the_feeder_takes_the_free_track_if_the_waiting_train_may_not(level):
    decisions = (
        {"train": "Local", "waits_for": "Express", "station": "B"},
        {"train": "Local", "station": "B", "track": 1},
    )
    run = Run(following(*decisions), level)
    assert (run.call("Express", "B").track, run.arrival("Express", "B")) == ("2", near(600 + LEG_S))


@at_every_level
def test_where_there_is_no_room_to_wait_the_feeder_goes_first(level):
    decision = {"train": "Local", "waits_for": "Express", "station": "B"}
    run = Run(following(decision, at={name: {"tracks": 1} for name in "AB"}), level)
    assert run.plan.orders["A-B"] == ["Express", "Local"]


@at_every_level
def test_an_order_is_kept_among_opposing_trains(level):
    trains = [train("Slow", "AC"), train("Fast", "AC", 200), train("Back", "CA", 100), train("Short", "BA", 300)]
    decisions = [{"train": "Fast", "before": "Slow", "line": ["B", "C"]}]
    run = Run(line("ABC", *trains, at={name: {"tracks": 1} for name in "AC"}, decisions=decisions), level)
    assert [name for name in run.plan.orders["B-C"] if name != "Back"] == ["Fast", "Slow"]


def with_feasible_connections(seed):
    """Those that the trains keep in a run with quite other delays. Its plan is the proof that they can be run."""
    data, rng = random_scenario(seed), Random(seed)
    other = simulate(load(data | {"trains": [entry | {"delay_s": rng.uniform(0, 3000)} for entry in data["trains"]]}))
    scenario, sheet = load(data), other.tables["timetable"]
    rows = zip(*(sheet[key].tolist() for key in ("train", "station", "arrival_s", "departure_s")), strict=True)
    times = {(name, station): passage for name, station, *passage in reversed(list(rows))}
    stops = [
        (run.name, call.station, number, len(run.route) - 1)
        for run in scenario.trains
        for number, call in enumerate(run.route)
        if run.timings[number].stops and [other.station for other in run.route].count(call.station) == 1
    ]
    connections = [
        {"train": name, "waits_for": feeder, "station": station}
        for name, station, number, last in stops
        for feeder, same, feeder_number, _ in stops
        if same == station and feeder != name and number < last and feeder_number > 0
        if times[feeder, station][0] < times[name, station][1]
    ]
    return load(data | {"decisions": rng.sample(connections, min(len(connections), 12))}), other.plan


@pytest.mark.parametrize("seed", seeds(16))
def test_a_scenario_with_connections_that_can_be_run_is_run(seed):
    scenario, proof = with_feasible_connections(seed)
    simulate(scenario, plan=proof)
    assert check(scenario, assert_same_as_plain(scenario)) == []


def test_trains_that_wait_for_each_other_in_a_ring_find_their_tracks():
    """Long fits on one track of B only. Short is planned there too, and must come and go while Long stands."""
    trains = [
        train("Long", "AC", length_m=700, stops={"B": 30}),
        train("Short", "CB", 2000, stops={"B": {"tracks": [1, 2, 3]}}),
        train("Shuttle", "BC", 3000, stops={"B": {"tracks": [2]}}),
    ]
    waits = [("Long", "Short", "B"), ("Shuttle", "Long", "B"), ("Short", "Shuttle", "C")]
    decisions = [{"train": name, "waits_for": feeder, "station": station} for name, feeder, station in waits]
    run = Run(line("ABC", *trains, at={"B": {"tracks": 3, "track_length_m": [750, 250, 250]}}, decisions=decisions))
    assert run.departure("Long", "B") == near(run.arrival("Short", "B") + 120)


@pytest.mark.parametrize("seed", seeds(12))
def test_the_plain_run_agrees_where_closures_begin_while_trains_wait(seed):
    data, rng = random_scenario(5 * seed), Random(seed)
    tracks = [{"station": s["name"], "track": n + 1} for s in data["stations"] for n in range(s["tracks"])]
    starts = [START_S + rng.randint(0, 1500) for _ in range(8)]
    data["disturbances"] = [
        rng.choice([*tracks, *({"line": item["name"]} for item in data["lines"])])
        | {"closed": True, "from": format_clock(start), "until": format_clock(start + rng.randint(300, 2400))}
        for start in starts
    ]
    assert_same_as_plain(load(data))


def behind_a_standing_train(ramp, signalling="intermittent", **keys):
    """The ideal train climbs 51 per mille at most. The last signal stands at 8000 m."""
    trains = train("First", stops={"B": 900}), train("Second", departure=300)
    return plain_track(*trains, track={"gradients": [ramp]}, signalling=signalling, **keys)


@at_every_level
@pytest.mark.parametrize("ramp", [(7900, 8100, 60), (8020, 8200, 120)], ids=["on the ramp", "too close before it"])
def test_a_train_that_could_not_start_again_is_held_at_the_signal_before(level, ramp):
    run = Run(behind_a_standing_train(dict(zip(("from_m", "to_m", "permille"), ramp, strict=True))), level)
    assert run.arrival("Second", "B") > run.departure("First", "B")
    assert level != "micro" or list(run.standstills("Second")) == [6000]


@pytest.mark.parametrize("signalling", ["three-aspect", "four-aspect", "etcs-l2", "virtual-block", "moving-block"])
def test_no_signalling_system_slows_a_train_down_on_a_ramp_that_needs_its_momentum(signalling):
    run = Run(behind_a_standing_train({"from_m": 6300, "to_m": 7900, "permille": 61}, signalling))
    assert not [x for x in run.standstills("Second") if 6300 <= x < 7900]
    assert_same_as_plain(run.scenario)


@pytest.mark.parametrize("solver", ["tabu", "greedy"])
def test_a_search_gets_trains_over_such_a_ramp(solver):
    scenario = load(behind_a_standing_train({"from_m": 7900, "to_m": 8100, "permille": 60}))
    assert check(scenario, optimise(scenario, solver=solver, iterations=5, jobs=1)) == []


@pytest.mark.parametrize(
    ("permille", "metres", "is_refused"), [(-52, 1000, True), (-50, 1000, False), (-90, 100, False)]
)
def test_a_descent_that_the_brakes_cannot_hold_is_refused(permille, metres, is_refused):
    """0.5 m/s2 hold 51 per mille, over the train's length of 200 m."""
    data = plain_track(train("T"), track={"gradients": [{"from_m": 3000, "to_m": 3000 + metres, "permille": permille}]})
    if is_refused:
        with pytest.raises(InputError, match=r"train 'T'.*0.5 m/s2 cannot hold it .* 52 per mille 3100 m after A"):
            Model(load(data))
    else:
        simulator = Simulator(Model(load(data)))
        simulator.run_fcfs()
        assert simulator.is_complete
