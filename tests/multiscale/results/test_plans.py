"""Plans: written, read, edited, and refused."""

import json

import pytest
from small_railways import Run, at_every_level, line, near, train

from multiscale import InputError, Plan

BUSY = line(
    "ABCD",
    train("Up", "AD", stops={"B": 30}, every_min=6, count=3),
    train("Down", "DA", 100, type="freight", every_min=9, count=2),
    train("Shuttle", "ACA", 200, weight=3),
    at={"C": {"tracks": 3}},
)
OPPOSING = line("ABC", train("Up", "AC", weight=2), train("Down", "CA"), at={"B": {"tracks": 3}})


def read_plan(tmp_path, **keys):
    (tmp_path / "plan.json").write_text(json.dumps({"format": "railscale-plan/1"} | keys))
    return Plan.read(tmp_path / "plan.json")


def route(*points):
    return [{"station": station, "track": track} for station, track in points]


def test_a_written_plan_reads_back_the_same_with_its_objective(tmp_path):
    run = Run(BUSY, objective="max-delay")
    run.result.write(tmp_path)
    plan = Plan.read(tmp_path / "plan.json")
    assert plan == run.plan
    assert Run(BUSY, plan=plan).summary["settings"]["objective"] == "max-delay"
    assert Run(BUSY, plan=plan, objective="knock-on").summary["settings"]["objective"] == "knock-on"


@at_every_level
def test_the_plan_of_a_run_gives_that_run_again(level):
    first = Run(BUSY, level)
    again = Run(BUSY, level, plan=first.plan)
    assert first.result.objective > 0
    assert again.plan == first.plan
    assert again.result.objective == pytest.approx(first.result.objective, rel=0.01)


@pytest.mark.parametrize("level", ["meso", "macro"])
def test_a_plan_from_a_coarse_run_keeps_its_orders_on_the_microscopic_level(level):
    plan = Run(BUSY, level).plan
    fine = Run(BUSY, plan=plan).plan
    assert fine.routes == plan.routes
    assert {place: fine.orders[place] for place in plan.orders} == plan.orders


def test_a_train_that_comes_twice_is_listed_twice():
    assert Run(line("AB", train("T", "ABA"))).plan.orders["A-B"] == ["T", "T"]


def test_a_switch_area_has_an_order_only_if_several_trains_use_it():
    orders = Run(line("ABC", train("Through", "AC"), train("Short", "BC", 900))).plan.orders
    assert orders["B far throat"] == ["Through", "Short"]
    assert "B near throat" not in orders


@at_every_level
def test_an_edited_order_moves_the_meeting_to_another_station(tmp_path, level):
    assert Run(OPPOSING, level).start("Up") == 0
    run = Run(OPPOSING, level, plan=read_plan(tmp_path, orders={"A-B": ["Down", "Up"]}))
    assert run.knock_on("Down") == 0
    assert run.start("Up") >= run.passing("Down", 8750)[0]
    assert run.knock_on("Up") == near(run.start("Up"))


@at_every_level
def test_an_order_lets_a_fast_train_overtake_in_a_loop(tmp_path, level):
    data = line("ABC", train("Slow", "AC", max_speed_kmh=36), train("Fast", "AC", 400), each_line={"tracks": 2})
    plan = read_plan(tmp_path, routes={"Slow": route("A1", "B2", "C2")}, orders={"B-C 1": ["Fast", "Slow"]})
    fcfs, run = Run(data, level), Run(data, level, plan=plan)
    assert fcfs.arrival("Slow", "C") < fcfs.arrival("Fast", "C")
    assert run.arrival("Fast", "C") < run.arrival("Slow", "C")
    assert run.knock_on("Fast") < fcfs.knock_on("Fast")


def test_a_train_without_a_route_keeps_its_planned_tracks(tmp_path):
    run = Run(OPPOSING, plan=read_plan(tmp_path, routes={"Up": route("A2", "B3", "C1")}))
    assert [row.track for row in run.rows("timetable", train="Up")] == ["2", "3", "1"]
    assert [row.track for row in run.rows("timetable", train="Down")] == ["2", "2", "2"]


@at_every_level
def test_a_train_that_an_order_leaves_out_is_served_when_it_comes(tmp_path, level):
    trains = train("Listed late", "BA", 2000), train("Listed early"), train("Left out", "BA", 600)
    run = Run(line("AB", *trains), level, plan=read_plan(tmp_path, orders={"A-B": ["Listed late", "Listed early"]}))
    assert run.plan.orders["A-B"] == ["Left out", "Listed late", "Listed early"]
    assert run.knock_on("Left out") == 0


PLAN = """\
{
  "format": "railscale-plan/1",
  "objective": "knock-on",
  "routes": {
    "Up": [
      {"station": "A", "track": "1"},
      {"station": "B", "track": "3"},
      {"station": "C", "track": "1"}
    ]
  },
  "orders": {
    "B track 2": ["Down"],
    "A-B": [
      "Up",
      "Down"
    ]
  }
}
"""


@pytest.mark.parametrize(
    ("right", "wrong", "line_number", "cause"),
    [
        ('"Up": [', '"Upp": [', 5, "unknown train 'Upp'; did you mean 'Up'"),
        ('"station": "B"', '"station": "C"', 5, "train 'Up' runs A - B - C; its route must list just these"),
        ('"track": "3"', '"track": "4"', 7, r"train 'Up' cannot use track 4 at B this way; it can use 1 \(up\), 2"),
        ('"track": "3"', '"track": "3", "direction": "down"', 7, "train 'Up' cannot use track 3 at B this way"),
        ('"A-B"', '"A-BB"', 13, "unknown place 'A-BB'; did you mean 'A-B'"),
        ('      "Down"', '      "Dawn"', 15, "unknown train 'Dawn'; did you mean 'Down'"),
        ('      "Down"', '      "Up"', 15, "train 'Up' does not use 'A-B' that often"),
        ('["Down"]', '["Up"]', 12, "train 'Up' does not use 'B track 2' on its route"),
        ('"orders"', '"order"', 11, "'order'.*did you mean 'orders'"),
        ('"knock-on"', '"fastest"', 3, "objective"),
        ("railscale-plan/1", "railscale/1", 2, "railscale-plan/1"),
        ('"track": "3"},', '"track": "3"}', 8, "(?i)expected|expecting"),
    ],
)
def test_a_wrong_plan_is_refused_with_file_line_and_cause(tmp_path, right, wrong, line_number, cause):
    path = tmp_path / "plan.json"
    path.write_text(PLAN.replace(right, wrong))
    with pytest.raises(InputError, match=cause) as caught:
        Run(OPPOSING, plan=Plan.read(path))
    assert str(caught.value).startswith(f"{path}, line {line_number}: ")


def test_the_plan_that_those_were_made_from_is_sound(tmp_path):
    (tmp_path / "plan.json").write_text(PLAN)
    assert Run(OPPOSING, plan=Plan.read(tmp_path / "plan.json")).call("Up", "B").track == "3"


def test_a_plan_cannot_stop_a_train_on_a_track_that_is_too_short(tmp_path):
    data = line("ABC", train("T", "AC", stops={"B": 30}), at={"B": {"track_length_m": [750, 150]}})
    with pytest.raises(InputError, match=r"cannot use track 2 at B this way; it can use 1 \(up\)$"):
        Run(data, plan=read_plan(tmp_path, routes={"T": route("A1", "B2", "C1")}))


def test_a_plan_that_does_not_exist_is_refused(tmp_path):
    with pytest.raises(InputError) as caught:
        Plan.read(tmp_path / "none.json")
    assert caught.value.file == str(tmp_path / "none.json")
