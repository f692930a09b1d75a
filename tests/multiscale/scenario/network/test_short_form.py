"""Triangles, turning loops, kilometre posts, bays, slow lines, and lines that end in the detailed form."""

import json
import logging
import re
from itertools import combinations
from pathlib import Path

import pytest
from click.testing import CliRunner
from small_railways import Run, at_every_level, closed, junction, line, near, railway, train

import cli
from multiscale import InputError, load, overview
from multiscale.scenario.network.signalling import BUILT_IN_SYSTEMS


def way(data, name=None):
    scenario = load(data)
    run = next(run for run in scenario.trains if name in (None, run.name))
    tracks = scenario.network.station_tracks
    return [f"{c.station} {tracks[c.berths[c.planned].track].name}" + " reverses" * c.reverses for c in run.route]


def distance(run, name):
    return run.points(name)[-1][1]


def triangle(*trains, tracks=1, **chord):
    """W - X - Y - E, with a chord from each of X and Y to Z, and a branch from there to S."""
    lines = [
        {"from": one, "to": other, "length_km": 2, "tracks": tracks}
        for one, other in ("WX", "XY", "YE", "XZ", "ZS", "YZ")
    ]
    lines[-1] |= chord
    return railway(*trains, stations=[{"name": n} for n in "WES"], junctions=[{"name": n} for n in "XYZ"], lines=lines)


@at_every_level
def test_every_side_of_a_triangle_is_run_without_reversing(level):
    data = triangle(*(train(route, route) for route in ("SE", "ES", "WS", "SW", "EW")), tracks=2, from_end="near")
    assert way(data, "SE") == ["S 2", "Z 2", "Y 1", "E 1"]
    assert distance(Run(data, level), "SE") == near(3 * 2000 + 2 * 10 + 750 + 1)  # a flat crossing adds 1 m
    assert overview.validate(load(data))["unasked_reversals"] == []


@pytest.mark.parametrize("tracks", [1, 2, 4])
def test_a_line_is_the_same_whichever_way_it_is_written(tracks):
    trains = [train(f"{r}{n}", r, 30 * n, stops={"B": 20}) for r in ("AC", "CA") for n in range(2)]
    data = line("ABC", *trains, each_line={"tracks": tracks, "gradient_permille": 5}, at={"B": {"tracks": 4}})
    usual = Run(data)
    data["lines"][1] |= {"from": "C", "to": "B", "from_end": "near", "to_end": "far", "gradient_permille": -5}
    turned = Run(data)
    for name, end in ((item["name"], item["route"][-1]) for item in trains):
        assert turned.arrival(name, end) == near(usual.arrival(name, end))


def test_an_unasked_reversal_gets_one_notice_for_all_trains_of_a_kind(caplog):
    data = triangle(train("G", "SE", every_min=30, count=3), train("H", "SE", 600), train("asked", "SWE"))
    with caplog.at_level(logging.INFO, "railscale"):
        scenario = load(data)
    assert [text.strip() for text in caplog.messages if "reverses" in text] == [
        "G/1 (and 3 more like it) reverses at W on its way from S to E"
    ]
    assert overview.validate(scenario)["unasked_reversals"] == [
        {"train": "G/1", "runs": 4, "station": "W", "before": "S", "after": "E"}
    ]


def test_a_turn_is_asked_for_but_a_reversal_of_the_return_service_is_not():
    data = triangle(train("out", "WS", turns_into="back"), train("back", "SE", 900))
    assert [(row["train"], row["station"]) for row in overview.validate(load(data))["unasked_reversals"]] == [
        ("back", "W")
    ]


@pytest.mark.parametrize("command", ["validate", "simulate"])
def test_commands_tell_of_a_reversal_once(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.json").write_text(json.dumps(triangle(train("G", "SE"))))
    assert CliRunner().invoke(cli.main, [command, "s.json"]).output.count("G reverses at W") == 1


def turning_loop(*trains, kind="junctions", tracks=1, km=1.2, **keys):
    """From the far end of L and back. 600 m lie between the throat and the entry signal."""
    data = line("AL", *trains, each_line={"tracks": 2}, **keys)
    data.setdefault(kind, []).append(data["stations"].pop())
    data["lines"].append({"from": "L", "to": "L", "to_end": "far", "length_km": km, "tracks": tracks})
    return data


@pytest.mark.parametrize("system", BUILT_IN_SYSTEMS)
@pytest.mark.parametrize(("kind", "point_m"), [("junctions", 10), ("stations", 750)])
def test_trains_that_just_fit_run_round_a_turning_loop(kind, point_m, system):
    data = turning_loop(train("T", "ALLA", length_m=600, every_min=1, count=3), kind=kind, signalling=system)
    for level in ("micro", "meso", "macro"):
        assert distance(Run(data, level), "T/3") == near(2 * 4000 + 2 * point_m + 1200 + 750)


@pytest.mark.parametrize("keys", [{}, {"kind": "stations"}, {"kind": "stations", "tracks": 2}])
def test_a_train_that_would_meet_its_tail_is_refused(keys):
    with pytest.raises(InputError, match=r"'T': it is 601 m long and blocks its own way .* at most 600 m"):
        load(turning_loop(train("T", "ALLA", length_m=601), **keys))


def test_a_train_between_two_branches_does_not_cross_over_and_back_at_a_junction():
    data = junction(["AJ", "JB", "CJ", "JD"], train("T", "DC", length_m=500), tracks=2)
    for branch in data["lines"][2:]:
        branch["tracks"] = 1
    assert way(data) == ["D 2", "J 1", "C 2"]
    assert Run(data).knock_on("T") == 0


def test_a_station_with_a_loop_is_named_twice_to_use_it():
    assert way(turning_loop(train("T", "ALLA"), kind="stations")) == ["A 1", "L 1", "L 2", "A 2"]
    assert "L 1 reverses" in way(turning_loop(train("T", "ALA"), kind="stations"))


@pytest.mark.parametrize("posts", [(10, 14.5, 22), (3, -1.5, -9)])
def test_a_train_covers_the_distance_between_the_kilometre_posts(posts):
    at = {name: {"km": km} for name, km in zip("ABC", posts, strict=True)}
    at["B"]["track_length_m"] = 300
    assert distance(Run(line("ABC", train("T", "AC"), at=at, each_line={"length_km": None})), "T") == near(12_000)


def test_a_branch_with_posts_of_its_own_states_its_length():
    data = line("ABC", train("T", "AC"), at={"A": {"km": 0}, "B": {"km": 5}})
    del data["lines"][0]["length_km"]
    assert distance(Run(data), "T") == near(5000 + 4000 + 750)


def with_bays(*trains, **keys):
    return line("ABC", *trains, each_line={"tracks": 2}, at={"B": {"bays": 2, "bay_length_m": 250} | keys})


@pytest.mark.parametrize(
    ("route", "keys", "call"),
    [
        ("AB", {}, "B 3"), ("BA", {}, "B 3"), ("ABA", {}, "B 3 reverses"), ("CB", {}, "B 2"), ("AC", {}, "B 1"),
        ("CB", {"bay_end": ["near", "far"]}, "B 4"), ("AB", {"bay_length_m": 150}, "B 1"),
    ],
)  # fmt: skip
def test_a_bay_is_for_trains_that_fit_and_terminate_from_its_end(route, keys, call):
    assert call in way(with_bays(train("T", route, stops={"B": 30}), **keys))


@at_every_level
def test_a_train_that_turns_in_a_bay_leaves_the_through_track_free(level):
    trains = train("in", "AB", turns_into="out"), train("out", "BA", 1800), train("through", "AC", 600)
    run = Run(with_bays(*trains), level)
    assert (run.call("in", "B").track, run.call("through", "B").track, run.knock_on("through")) == ("3", "1", 0)


def main_line(*trains, tracks=4, platforms=4, **keys):
    return line("ABC", *trains, each_line={"tracks": tracks}, at={n: {"tracks": platforms} for n in "ABC"}, **keys)


@pytest.mark.parametrize(
    ("tracks", "platforms", "route", "keys", "used"),
    [
        (4, 4, "AC", {}, "33333"), (4, 4, "CA", {}, "44444"), (4, 6, "CA", {"type": "express"}, "22222"),
        (4, 4, "AC", {"runs_on": "fast"}, "11111"), (4, 4, "AC", {"type": "express", "runs_on": "slow"}, "33333"),
        (4, 2, "CA", {}, "24242"), (3, 3, "AC", {}, "33333"), (3, 3, "CA", {}, "22222"),
        (3, 3, "CA", {"stops": {"A-B": {"passes": True, "tracks": 3}}}, "22232"),
    ],
)  # fmt: skip
def test_which_train_uses_which_track(tracks, platforms, route, keys, used):
    assert (
        "".join(call[-1] for call in way(main_line(train("T", route, **keys), tracks=tracks, platforms=platforms)))
        == used
    )


@at_every_level
def test_fast_trains_overtake_slow_ones_on_four_tracks_and_nobody_waits(level):
    slow = [train(f"slow {route}", route, max_speed_kmh=36) for route in ("AC", "CA")]
    fast = [train(f"fast {route}", route, 20, runs_on="fast") for route in ("AC", "CA")]
    run = Run(main_line(*slow, *fast), level)
    assert run.arrival("fast AC", "C") == near(20 + 40 + 9500 / 20)
    assert run.arrival("slow CA", "A") == near(20 + 9500 / 10)
    assert run.summary["knock_on_s"] == 0


def test_the_slow_line_has_its_own_speed_and_closures():
    trains = train("slow", "AB"), train("fast", "AB", runs_on="fast")
    data = main_line(*trains, disturbances=[closed(600, line=["A", "B"], track=3)])
    data["lines"][0]["slow_speed_kmh"] = 36
    run = Run(data)
    assert run.passing("fast", 2000) == (near(20 + 2000 / 20), near(20))
    assert run.passing("slow", 2000)[0] > 600
    assert run.passing("slow", 2000)[1] == near(10)


def test_ways_through_a_throat_of_four_lanes_conflict_if_they_touch_or_cross():
    network = load(main_line()).network
    across, held = "3124", {}
    for piece in network.pieces:
        if found := re.match(r"B near lane (\d)(?: to (\d))?", piece.track.name):
            ends = across.index(found[1]), across.index(found[2] or found[1])
            held.setdefault(ends, set()).add(piece.section)
    assert len(held) == 16
    for one, other in combinations(held, 2):
        assert bool(held[one] & held[other]) == (min(one) <= max(other) and min(other) <= max(one))


def detailed_halt(*trains, **first_line):
    """Two one-way tracks of 1000 m, with a platform in the middle, between A and C."""
    return railway(
        *trains,
        tracks=[{"name": name, "length_m": 1000, "one_way": name} for name in ("up", "down")],
        platforms=[
            *({"station": "B", "track": name, "from_m": 300, "to_m": 700} for name in ("up", "down")),
            {"station": "Border", "track": "up", "to_m": 50},
        ],
        stations=[{"name": "A"}, {"name": "C"}],
        lines=[
            {"from": "A", "to": ["Border", "down.start"], "length_km": 4, "tracks": 2} | first_line,
            {"from": ["up.end", "down.end"], "to": "C", "length_km": 3, "tracks": 2},
        ],
    )


@at_every_level
def test_lines_end_at_open_ends_of_the_detailed_form(level):
    data = detailed_halt(train("T", "AC", stops={"B": 30}), train("U", "CA"))
    run = Run(data | {"disturbances": [closed(100, line=["down.start", "A"], track=1)]}, level)
    assert distance(run, "T") == distance(run, "U") == near(4000 + 1000 + 3000 + 750)
    assert (run.call("T", "B").track, run.call("U", "B").track) == ("up", "down")
    assert run.passing("T", 300)[0] > 100 > run.passing("U", 300)[0]


def test_the_manuals_asker_lies_in_a_coarse_network(shared_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (Path(__file__).parents[4] / "docs/import-railml.md").read_text("utf-8")
    Path("s.yaml").write_text(re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    source = str(shared_data / "railml/asker.railml")
    assert CliRunner().invoke(cli.main, ["import", "railml", source, "--out", "network.yaml"]).exit_code == 0
    for level in ("micro", "meso", "macro"):
        run = Run("s.yaml", level)
        for name, stations in (
            ("R 1/1", "West DBinH Station 1 DBoutH East"),
            ("R 2/1", "East DBoutV Station 1 DBinV West"),
        ):
            assert " ".join(row.station for row in run.rows("timetable", train=name)) == stations
    assert overview.validate(run.scenario)["unasked_reversals"] == []


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (line("AB", each_line={"to_end": "left"}), "to_end should be 'near' or 'far'"),
        (line("AB", train("T", "ABBA")), "names B twice in a row"),
        (line("AB", each_line={"length_km": None}, at={"A": {"km": 1}}), "'length_km' is missing; give it, or km"),
        (line("AB", each_line={"length_km": None}, at={"A": {"km": 1}, "B": {"km": 1.5}}), "0.5 km apart"),
        (line("AB", at={"A": {"km": 1}}), "km has no effect at 'A'"),
        (line("AB", at={"A": {"bay_end": "far"}}), "bay_end needs bays"),
        (line("AB", at={"A": {"bays": 1, "bay_end": "near"}}), "no line meets the near end of 'A'"),
        (with_bays(bay_length_m=[100, 200, 300]), "lists 3 values, but bays is 2"),
        (with_bays(crossovers=False), "needs crossovers"),
        (line("AB", each_line={"slow_speed_kmh": 80}), "for a line of 3 or 4 tracks"),
        (line("AB", each_line={"tracks": 4, "name": "A"}), "cannot share the name 'A'"),
        (line("AB", train("T", runs_on="fast")), "runs_on has no effect"),
        (detailed_halt(to="Border"), r"one open end for each of its tracks \(2\)"),
        (detailed_halt(to=["down.start", "Border"]), "against its one_way"),
        (detailed_halt(to=["Border", "up.start"]), "'up.start' is no open end: line A-Border joins up.start"),
        (detailed_halt(to=["B", "down.start"]), "'B' is no open end: none of its platforms"),
        (detailed_halt(to=["Boarder", "down.start"]), "unknown station 'Boarder'.*Border"),
        (detailed_halt(to=["C", "down.start"]), "a list is for open ends"),
        (detailed_halt(to_end="far"), "not for an open end"),
    ],
)
def test_what_cannot_be_built_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        load(data)
