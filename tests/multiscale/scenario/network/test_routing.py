"""The way that a train takes, and the tracks that are planned for it."""

import pytest
from small_railways import Run, line, near, railway, train

from multiscale import InputError, load


def way(data):
    """Each point with its track, such as "A1 B2"."""
    return " ".join(point.station + point.track for point in Run(data).plan.routes["T"])


def network(lengths_km, *trains, at=None, **keys):
    names = sorted({name for pair in lengths_km for name in pair})
    lines = [{"from": start, "to": end, "length_km": km} for (start, end), km in lengths_km.items()]
    return railway(*trains, stations=[{"name": n} | (at or {}).get(n, {}) for n in names], lines=lines, **keys)


TWO_WAYS = {"AB": 3, "BD": 3, "AC": 4, "CD": 4}


def test_track_1_is_planned_from_near_to_far_and_track_2_back():
    assert way(line("ABC", train("T", "AC"), at={"B": {"tracks": 4}})) == "A1 B1 C1"
    assert way(line("ABC", train("T", "CA"), at={"B": {"tracks": 4}})) == "C2 B2 A2"


def test_the_shortest_way_fills_the_gaps_and_a_named_point_is_passed():
    assert way(network(TWO_WAYS, train("T", "AD"))) == "A1 B1 D1"
    assert way(network(TWO_WAYS, train("T", "ACD"))) == "A1 C1 D1"


def test_a_short_track_is_avoided_for_a_stop_but_not_for_passing():
    short = {"B": {"track_length_m": [150, 750]}}
    assert way(line("ABC", train("T", "AC", stops={"B": 30}), at=short)) == "A1 B2 C1"
    assert way(line("ABC", train("T", "AC"), at=short)) == "A1 B1 C1"


def test_a_station_that_is_too_short_causes_no_detour():
    assert way(network(TWO_WAYS, train("T", "AD"), at={"B": {"track_length_m": 100}})) == "A1 B1 D1"


def test_the_first_permitted_track_that_suits_is_planned():
    station = {"B": {"tracks": 4, "track_length_m": [750, 750, 750, 150]}}
    assert way(line("ABC", train("T", "AC", stops={"B": {"tracks": ["4", "3", "1"]}}), at=station)) == "A1 B3 C1"


def test_a_train_that_leaves_by_the_end_it_came_in_at_reverses():
    run = Run(network({"AC": 4, "BC": 4}, train("T", "AB")))
    assert [(point.station, point.direction) for point in run.plan.routes["T"]] == [
        ("A", "up"), ("C", "up"), ("B", "down"),
    ]  # fmt: skip
    assert run.departure("T", "C") - run.arrival("T", "C") == near(120)


def test_a_long_way_round_is_preferred_to_a_reversal_that_the_route_does_not_name():
    lengths = {"AC": 2, "BC": 2, "AD": 10, "DB": 10}
    assert way(network(lengths, train("T", "AB"))) == "A1 D1 B1"
    assert way(network(lengths, train("T", "ACB"))) == "A1 C1 B2"


def test_each_direction_has_its_own_track_of_a_double_line():
    run = Run(line("AB", train("Up", "AB"), train("Down", "BA"), each_line={"tracks": 2}))
    assert (run.plan.orders["A-B 1"], run.plan.orders["A-B 2"]) == (["Up"], ["Down"])
    assert run.summary["knock_on_s"] == 0


def parallel_tracks(route, short, long_m=2200):
    """Between A and B lie the tracks `short` (2000 m) and `long`."""
    tracks = {"a": {"length_m": 500}, "b": {"length_m": 500}, "short": {"length_m": 2000} | short}
    tracks["long"] = {"length_m": long_m}
    return railway(
        train("T", route),
        tracks=[{"name": name} | keys for name, keys in tracks.items()],
        switches=[
            {"name": "W1", "connects": [["a.end", "short.start"], ["a.end", "long.start"]]},
            {"name": "W2", "connects": [["short.end", "b.start"], ["long.end", "b.start"]]},
        ],
        platforms=[{"station": "A", "track": "a"}, {"station": "B", "track": "b"}],
    )


@pytest.mark.parametrize(
    ("route", "short", "long_m", "taken_m"),
    [
        ("AB", {}, 2200, 2000),
        ("AB", {"one_way": "up"}, 2200, 2000),
        ("BA", {"one_way": "up"}, 9000, 9000),
        ("BA", {"preferred": "up"}, 2400, 2400),
        ("BA", {"preferred": "up"}, 2600, 2000),
    ],
)
def test_one_way_track_is_never_used_against_its_direction_and_wrong_line_counts_a_quarter_longer(
    route, short, long_m, taken_m
):
    assert Run(parallel_tracks(route, short, long_m)).points("T")[-1][1] == taken_m + 500


def test_a_train_cannot_turn_from_one_branch_of_a_switch_into_the_other():
    data = railway(
        train("T"),
        tracks=[{"name": name, "length_m": 1000} for name in ("stem", "left", "right")],
        switches=[{"name": "W", "connects": [["stem.end", "left.start"], ["stem.end", "right.start"]]}],
        platforms=[{"station": "A", "track": "left", "from_m": 500}, {"station": "B", "track": "right", "from_m": 500}],
    )
    with pytest.raises(InputError, match="train 'T': no route from A to B"):
        load(data)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (network({"AB": 4, "CD": 4}, train("T", "ABD")), "no route from B to D"),
        (network(TWO_WAYS, train("T", "AD", stops={"C": 30})), r"C is not on its way \(A - B - D\)"),
        (
            line("ABC", train("T", "AC", stops={"B": 30}), at={"B": {"track_length_m": [100, 150]}}),
            "it is 200 m long and cannot stop at B: its longest track, track 2, is 150 m",
        ),
    ],
)
def test_a_route_that_cannot_be_run_is_refused_with_its_cause(data, cause):
    with pytest.raises(InputError, match=f"train 'T': {cause}"):
        load(data)
