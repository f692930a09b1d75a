"""A train that turns into its return service. From A to B the ideal train needs 277.5 s, and as long to come back."""

from pathlib import Path

import pytest
from ruamel.yaml import YAML
from small_railways import Run, at_every_level, clock, line, near, train

import multiscale
from multiscale import InputError, Plan
from multiscale.results.plan import Waypoint

RUNNING_S = 4750 / 20 + 40


def double(names, *trains, **keys):
    return line(names, *trains, each_line={"tracks": 2}, **keys)


def shuttle(out=None, back=None, *others, leaves=600, **keys):
    trains = train("Out", turns_into="Back") | (out or {}), train("Back", "BA", leaves) | (back or {})
    return double("ABC", *trains, *others, **keys)


def units(data):
    return [list(run.services) for run in multiscale.load(data).trains]


@at_every_level
@pytest.mark.parametrize(
    ("out", "back", "leaves"),
    [
        ({}, {}, 600),
        ({"delay_s": 200}, {}, 600),
        ({"delay_s": 300}, {}, 300 + RUNNING_S + 120),
        ({"delay_s": 300, "stops": {"B": 40}}, {}, 300 + RUNNING_S + 40),
        ({"delay_s": 300, "stops": {"B": 40}}, {"stops": {"B": 50}}, 300 + RUNNING_S + 50),
    ],
)
def test_the_return_service_leaves_on_time_or_after_its_least_dwell(out, back, leaves, level):
    run = Run(shuttle(out, back), level)
    assert run.departure("Out", "B") == near(leaves)
    assert run.call("Out", "A").delay_s == near(leaves - 600)


def test_it_is_the_run_of_a_train_that_reverses():
    reversing = Run(double("ABC", train("Out", "ABA", stops={"B": {"departure": clock(600)}})))
    assert Run(shuttle()).rows("occupations") == reversing.rows("occupations")


def test_each_service_has_its_own_stops_times_and_tracks():
    out = train("Out", "AC", turns_into="Back", stops={"B": {"dwell_s": 30, "tracks": [2]}, "C": {"tracks": [2, 1]}})
    back = train("Back", "CA", 900, stops={"B": {"departure": clock(1300), "tracks": [1]}, "A": {"tracks": [1]}})
    rows = Run(double("ABC", out, back)).rows("timetable")
    assert [row.station + row.track for row in rows] == ["A1", "B2", "C2", "B1", "A1"]
    assert [row.service for row in rows] == ["Out", "Out", "Back", "Back", "Back"]
    assert rows[1].departure_s - rows[1].arrival_s == near(30)
    assert [row.departure_s - rows[0].departure_s for row in rows[2:4]] == [900, 1300]


def test_a_service_may_go_on_in_the_same_direction_without_a_turnaround():
    run = Run(shuttle({"delay_s": 400}, {"route": ["B", "C"]}))
    assert run.departure("Out", "B") == near(400 + RUNNING_S + 1)


def test_a_third_train_waits_before_the_crossover_until_one_of_two_platforms_is_free():
    trains = []
    for number, track in enumerate("121"):
        stops = {"B": {"tracks": [track]}}
        trains += [train(f"Out {number}", departure=200 * number, turns_into=f"Back {number}", stops=stops)]
        trains += [train(f"Back {number}", "BA", 1000 + 300 * number)]
    run = Run(double("AB", *trains))
    assert [run.knock_on(f"Out {number}") for number in (0, 1)] == [0, 0]
    (waits_at, (_, until)), *_ = run.standstills("Out 2").items()
    assert waits_at == 4000 - 400
    assert until == near(1000 + 40 + (550 + 100 + 200 - 400) / 20, 1.01)  # the first one's tail has crossed over


def test_repeats_turn_into_the_next_repeats_while_there_are_any():
    out = train("Out", turns_into="Back", every_min=10, count=5)
    back = train("Back", "BA", 600, turns_into="Out/3", every_min=10, count=4)
    assert units(double("AB", out, back)) == [
        ["Out/1", "Back/1", "Out/3", "Back/3", "Out/5"],
        ["Out/2", "Back/2", "Out/4", "Back/4"],
    ]
    assert Run(double("AB", out, back)).summary["knock_on_s"] == 0


@pytest.mark.parametrize("name", ["Out", "Back"])
def test_a_longer_dwell_at_the_turn_may_name_either_service(name):
    run = Run(shuttle(disturbances=[{"train": name, "station": "B", "extra_dwell_s": 300}]))
    assert run.departure("Out", "B") == near(RUNNING_S + 120 + 300)


def test_a_profile_has_a_running_time_for_each_direction():
    profiles = [{"name": "only", "running_s": {"A > B": 300, "B": 320, "C": 340, "B > A": 360}}]
    out, back = train("Out", "AC", turns_into="Back", stops={"B": 10}), train("Back", "CA", 900, stops={"B": 10})
    rows = Run(double("ABC", out, back, stock={"speed_profiles": profiles})).rows("timetable")
    assert [rows[n + 1].arrival_s - rows[n].departure_s for n in range(4)] == near([300, 340, 320, 360], 0.1)


def test_decisions_may_name_a_return_service():
    other = train("Other", "CA", 200, stops={"B": {"dwell_s": 30, "tracks": [2]}})
    fixed = [{"train": "Out", "station": "A", "track": 1}, {"train": "Back", "station": "A", "track": 2}]
    free = Run(shuttle({}, {}, other, decisions=fixed))
    assert [row.track for row in free.rows("timetable", train="Out")] == ["1", "1", "2"]
    assert free.arrival("Other", "A") < free.arrival("Out", "A")
    ordered = Run(shuttle({}, {}, other, decisions=[{"train": "Back", "before": "Other", "station": "B"}]))
    assert ordered.arrival("Other", "A") > ordered.arrival("Out", "A")
    feeds = {"train": "Back", "waits_for": "Other", "station": "B", "transfer_s": 400}
    connected = Run(shuttle({}, {}, other, decisions=[feeds]))
    assert connected.departure("Out", "B") == near(connected.arrival("Other", "B") + 400)


@pytest.mark.parametrize(
    ("decision", "cause"),
    [
        ({"train": "Out", "before": "Back", "station": "A"}, "services of one unit"),
        ({"train": "Back", "waits_for": "Out", "station": "B"}, "services of one unit"),
        ({"train": "Other", "waits_for": "Back", "station": "B"}, "'Back' only starts at B"),
        ({"train": "Back", "before": "Other", "line": ["A", "B"]}, "share no open track"),
        ({"train": "Again", "before": "Other", "station": "A"}, "that of 'Again' has been there before"),
    ],
)
def test_a_decision_that_does_not_fit_a_service_is_refused(decision, cause):
    others = train("Again", departure=1200), train("Other", "AC", 900, stops={"B": 30})
    with pytest.raises(InputError, match=cause):
        multiscale.load(shuttle({}, {"turns_into": "Again"}, *others, decisions=[decision]))


FILE = """format: railscale/1
stations: [{name: A}, {name: B}, {name: C, crossovers: false}]
lines: [{from: A, to: B, length_km: 2, tracks: 2}, {from: B, to: C, length_km: 2, tracks: 2}]
trains:
  - {name: Out, route: [A, B], departure: "8:00", turns_into: Back}
  - {name: Back, route: [B, A], departure: "8:10"}
  - {name: Other, route: [A, B], departure: "8:02"}
"""


@pytest.mark.parametrize(
    ("old", "new", "row", "cause"),
    [
        ("into: Back", "into: Bakc", 5, "it turns into an unknown train 'Bakc'.*'Back'"),
        ("into: Back", "into: Out", 5, r"a circle \(Out > Out\)"),
        ('"8:10"', '"8:10", turns_into: Out', 6, r"a circle \(Out > Back > Out\)"),
        ("[B, A]", "[C, A]", 5, "it ends at B, but it turns into 'Back', which starts at C"),
        ('"8:10"', '"8:10", type: metro', 5, r"line 6\), so both need the same type"),
        ('"8:10"', '"8:10", length_m: 90', 5, "the same length_m"),
        ('"8:10"', '"8:10", equipment: lineside', 5, "the same equipment"),
        ('"8:02"', '"8:02", turns_into: Back', 7, r"and so does 'Out' \(.*line 5\)"),
        ('"8:00"', '"8:00", every_min: 3, count: 2', 5, "'Out/2': it turns into 'Back', and so does 'Out/1'"),
        ('"8:10"', '"7:59"', 5, "which leaves at 07:59.*before its own 08:00"),
        ('"8:10"', '"8:10", delay_s: 60', 6, "no late start of its own.*extra_dwell_s at B"),
        ('"8:02"}', '"8:02"}\ndisturbances: [{train: Back, delay_s: 5}]', 8, "no late start of its own"),
        ('"8:10"', '"8:10", stops: {B: {max_dwell_s: 60}}', 5, "max_dwell_s 60 at B is less than the 180 s"),
        ("B], departure: \"8:00\", turns_into: Back}\n  - {name: Back, route: [B",
         "C], departure: \"8:00\", turns_into: Back}\n  - {name: Back, route: [C",
         5, "at C it can arrive only on track 1, and leave only from track 2"),
        ("{name: B}", "{name: B, track_length_m: 100}", 5, "cannot turn into 'Back': it is 140 m long"),
    ],
)  # fmt: skip
def test_a_turn_that_cannot_be_made_is_refused_at_its_line(old, new, row, cause, tmp_path):
    (tmp_path / "line.yaml").write_text(FILE.replace(old, new))
    with pytest.raises(InputError, match=cause) as caught:
        multiscale.load(tmp_path / "line.yaml")
    assert caught.value.line == row


def test_a_spreadsheet_has_a_column_for_it(tmp_path):
    (tmp_path / "line.yaml").write_text(FILE.partition("trains:")[0] + "timetable: trains.csv")
    (tmp_path / "trains.csv").write_text(
        "train,station,arrival,departure,dwell_s,max_dwell_s,turns into\n"
        "Out,A,,8:00,,,\n,B,8:04,8:04,,400,Back\nBack,B,,8:10,45,,\n,A,8:14,,,,\n"
    )
    (run,) = multiscale.load(tmp_path / "line.yaml").trains
    turn = run.timings[1]
    assert (turn.service, turn.departure - turn.arrival, turn.dwell, turn.max_dwell) == ("Back", 360, 45, 400)


def test_of_two_ordered_trains_that_start_on_one_track_the_second_waits_outside():
    decisions = [{"train": "Out", "before": "Next", "station": "A"}]
    run = Run(shuttle({"delay_s": 200}, {}, train("Next", departure=100), decisions=decisions))
    assert run.start("Out") == 200
    assert run.start("Next") > 200


def test_the_manuals_metro_has_three_units_and_passes_a_delay_to_a_later_service():
    page = (Path(__file__).parents[4] / "docs" / "scenario.md").read_text(encoding="utf-8")
    data = YAML(typ="safe").load(page.partition("### Return services")[2].split("```")[1].removeprefix("yaml"))
    assert units(data)[0] == ["Out/1", "Back/1", "Out/4", "Back/4", "Out/7", "Back/7"]
    punctual, disturbed = Run(data | {"disturbances": []}), Run(data)
    assert punctual.summary["trains"] == 3
    assert max(row.delay_s for row in punctual.rows("timetable")) == 0
    assert disturbed.rows("timetable", service="Out/5")[0].delay_s > 0


def test_the_second_does_not_wait_for_a_track_to_which_the_first_only_returns():
    first = train("Out", "ABA", stops={"A": {"tracks": [1, 2]}})
    data = line(
        "AB", first, train("Next", departure=100), decisions=[{"train": "Out", "before": "Next", "station": "A"}]
    )
    tracks = {"Out": "211", "Next": "12"}
    routes = {name: list(map(Waypoint, "ABA", own, [None] * 3)) for name, own in tracks.items()}
    assert Run(data, plan=Plan(routes, {"A-B": ["Out", "Next", "Out"]})).start("Next") < 400
