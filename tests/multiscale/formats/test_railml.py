"""railML 2 networks small enough to follow by hand."""

import random
from itertools import product

import pytest
from railml_files import (
    both_ways,
    branch,
    convert,
    direct_pairs,
    limits,
    link,
    open_end,
    railml,
    run_soundly,
    rush,
    signal,
    speed,
    switch,
    tag,
    track,
)

import multiscale

A, B, C, D = map(open_end, "ABCD")
MILL = tag("ocp", id="o1", name="Mill")


@pytest.fixture
def network(tmp_path):
    return lambda *tracks, **lists: convert(tmp_path, railml(*tracks, **lists)).scenario


def platforms(scenario, station):
    return [(x["track"], x["from_m"], x["to_m"]) for x in scenario["platforms"] if x["station"] == station]


def with_loop(*on_main, on_loop=()):
    main = track("main", A, B, switch("w1", 2000, "outgoing"), switch("w2", 2800, "incoming"), *on_main, span=(0, 5000))
    return main, track("loop", branch("w1"), branch("w2"), *on_loop, span=(0, 800))


@pytest.mark.parametrize(("orientation", "toe"), [("outgoing", "A"), ("incoming", "B")])
@pytest.mark.parametrize("course", ["left", "right"])
@pytest.mark.parametrize("ends", [(branch("w"), C), (C, branch("w"))], ids=["begins", "ends"])
def test_a_branch_is_reached_from_the_toe_only(network, orientation, toe, course, ends):
    scenario = network(track("main", A, B, switch("w", 700, orientation, course=course)), track("side", *ends))
    assert direct_pairs(scenario, "ABC") == both_ways("AB", toe + "C")
    assert [item["length_m"] for item in scenario["tracks"]] == [700, 1300, 2000]


@pytest.mark.parametrize(("orientation", "toe"), [("outgoing", "A"), ("incoming", "B")])
@pytest.mark.parametrize("on_first", [True, False])
def test_a_switch_may_stand_at_a_joint(network, orientation, toe, on_first):
    first = track("a", A, link("x", "y"), *[switch("w", 2000, orientation)] * on_first)
    second = track("b", link("y", "x"), B, *[switch("w", 0, orientation)] * (not on_first))
    assert direct_pairs(network(first, second, track("c", branch("w"), C)), "ABC") == both_ways("AB", toe + "C")


def test_a_switch_at_an_open_end_gives_that_end_two_tracks(network):
    scenario = network(track("main", A, B, switch("w", 0, "outgoing")), track("side", branch("w"), C))
    assert direct_pairs(scenario, "ABC") == both_ways("AB", "AC")


def test_a_three_way_switch_and_a_track_without_length(network):
    ways = (link(f"{name}c", f"{name}b", orientation="outgoing") for name in "lr")
    main = track("main", A, B, tag("switch", *ways, id="w", pos=500))
    point = track("point", branch("r"), link("x", "y"), span=(7, 7))
    scenario = network(main, track("left", branch("l"), C), point, track("right", D, link("y", "x")))
    assert direct_pairs(scenario, "ABCD") == both_ways("AB", "AC", "AD")


def test_two_switches_may_lead_straight_into_each_other(network):
    other = tag("switch", link("wb", "wc", orientation="incoming"), id="v", pos=900)
    scenario = network(track("a", A, B, switch("w", 500, "outgoing")), track("b", C, D, other))
    assert direct_pairs(scenario, "ABCD") == both_ways("AB", "CD", "AD")


def crossing(kind, passable=({}, {})):
    sides = (
        link("ic", "ib", orientation="incoming", **passable[0]),
        link("oc", "ob", orientation="outgoing", **passable[1]),
    )
    main = track("main", A, B, tag("crossing", *sides, id="x", pos=1000, type=kind))
    return main, track("in", C, branch("i"), span=(0, 1000)), track("out", branch("o"), D)


@pytest.mark.parametrize(
    ("kind", "passable", "slips"),
    [
        ("simpleCrossing", ({}, {}), []),
        ("doubleSwitchCrossing", ({}, {}), ["CB", "AD"]),
        ("simpleSwitchCrossing", ({"passable": "false"}, {}), ["AD"]),
        ("simpleSwitchCrossing", ({}, {"passable": "true"}), ["AD"]),
        ("simpleSwitchCrossing", ({}, {}), ["CB"]),
    ],
)
def test_crossings_and_slips(network, kind, passable, slips):
    assert direct_pairs(network(*crossing(kind, passable)), "ABCD") == both_ways("AB", "CD", *slips)


def test_trains_on_a_crossing_hinder_each_other_however_it_is_written(network):
    through = [
        track(own, *ends, tag("crossing", link(f"{own}c", f"{other}c", orientation="rightAngled"), pos=1000))
        for own, other, ends in (("a", "b", (A, B)), ("b", "a", (C, D)))
    ]
    for tracks in (crossing("simpleCrossing"), through):
        scenario = network(*tracks)
        assert direct_pairs(scenario, "ABCD") == both_ways("AB", "CD")
        assert run_soundly(rush(scenario, ["AB", "CD"], 0)).summary["knock_on_s"] > 0


def test_positions_count_from_where_the_track_begins(network):
    def shifted(by):
        items = (
            switch("w", by + 700, "outgoing"),
            tag("signal", id="s", pos=by + 600, dir="up", type="main"),
            tag("trainDetector", pos=by + 650),
            tag("trackCircuitBorder", pos=by + 800),
            speed(by + 900, 80),
            tag("gradientChange", pos=by + 100, slope=4),
            tag("platformEdge", pos=by + 1000, length=200, ocpRef="o1"),
        )
        return network(track("main", A, B, *items, span=(by, by + 3000)), track("side", branch("w"), C), points=[MILL])

    assert shifted(0)["detectors"] == [{"track": "main/1", "at_m": 650}, {"track": "main/2", "at_m": 100}]
    assert shifted(0) == shifted(41_250.5) == shifted(-1500)


def test_speed_changes_hold_in_their_direction_until_the_next(network):
    changes = speed(0, 100), speed(500, 40), speed(900, "end"), speed(2000, 120, "down"), speed(1200, 70, "down")
    expected = [(100, 70), (40, 70), (100, 70), (100, 120)]
    assert limits(network(track("a", A, B, *changes)), "a", 100, 600, 1000, 1500) == expected


def test_a_limit_holds_beyond_its_track_and_a_default_where_there_is_none(network):
    scenario = network(
        track("a", A, link("x", "y"), speed(1000, 90)), track("b", B, link("y", "x"), speed(500, 50, "down"))
    )
    assert limits(scenario, "a", 500, 1500) == [(160, 160), (90, 160)]
    assert limits(scenario, "b", 100, 1000) == [(160, 50), (160, 90)]


def test_profiles_overlay_and_attributes_replace_a_nominal_speed(network):
    speeds = tag("speeds", tag("speed", vMax=110, trainCategory="normal"), tag("speed", vMax=130, trainCategory="tilt"))
    more = tag("infraAttrGroups", tag("infraAttributes", speeds, id="g"))
    more += tag("speedProfiles", tag("speedProfile", id="works", influence="decreasing"))
    works = (speed(pos, kmh, profileRef="works") for pos, kmh in ((400, 60), (600, 30), (1200, 999.9)))
    line = track("a", A, B, speed(0, 1, profileRef="g"), speed(800, 140), *works)
    assert [up for up, _ in limits(network(line, more=more), "a", 0, 500, 1000, 1500)] == [110, 60, 30, 140]
    general = track("a", A, B, more=tag("infraAttrGroupRefs", tag("infraAttrGroupRef", ref="g")))
    assert limits(network(general, more=more), "a", 0) == [(110, 110)]


def test_a_branchs_speed_binds_only_trains_that_take_it(network):
    scenario = network(track("main", A, B, switch("w", 700, "outgoing", maxSpeed=40)), track("side", C, branch("w")))
    assert limits(scenario, "side", 1000, 1990) == [(160, 160), (40, 40)]
    assert limits(scenario, "main/2", 0) == [(160, 160)]


@pytest.mark.parametrize(
    "changes",
    [
        [(0, 5, "up"), (1500, -2, "up")],
        [(2000, 2, "down"), (1500, -5, "down")],
        [(1500, -2, "up"), (1500, -5, "down"), (0, 5, "up"), (2000, 2, "down")],
    ],
)
def test_a_hill_is_the_same_from_either_side(network, changes):
    slopes = (tag("gradientChange", pos=pos, slope=slope, dir=direction) for pos, slope, direction in changes)
    scenario = network(track("main", A, B, switch("w", 700, "outgoing"), *slopes), track("side", branch("w"), C))
    rise = sum(piece.length * piece.gradient / 1000 for piece in multiscale.load(scenario).network.pieces)
    assert rise == pytest.approx(1.5 * 5 - 0.5 * 2)


def test_only_main_signals_end_blocks_and_distant_ones_announce_them(network):
    signals = (
        signal(300, kind="distant"), signal(700, kind="repeater"), signal(1000, kind="combined"), signal(1900),
        signal(2500), signal(2600, "down"), signal(100, kind="shunting"), tag("signal", pos=50, dir="up"),
    )  # fmt: skip
    entries = network(track("a", A, B, *signals, span=(0, 3000)))["signals"]
    expected = [(1000, "up", 700), (1900, "up", 900), (2500, "up", None), (2600, "down", None)]
    assert [(entry["at_m"], entry["direction"], entry.get("distant_m")) for entry in entries] == expected


def test_a_signal_at_a_switch_stands_before_it(network):
    main = track("main", A, B, switch("w", 700, "outgoing"), signal(700), signal(700, "down"))
    entries = network(main, track("side", branch("w"), C))["signals"]
    assert [(entry["track"], entry["at_m"]) for entry in entries] == [("main/1", 700), ("main/2", 0)]


def test_default_blocks_run_across_joints_and_are_at_most_two_kilometres(network):
    ends = [A, *(link(f"{n}{own}", f"{n}{other}") for n in range(9) for own, other in ("xy", "yx")), B]
    scenario = network(*(track(f"{n}", *ends[2 * n : 2 * n + 2], span=(0, 900)) for n in range(10)))
    for direction in ("up", "down"):
        marks = sorted(900 * int(x["track"]) + x["at_m"] for x in scenario["signals"] if x["direction"] == direction)
        assert len(marks) == 5
        assert max(after - before for before, after in zip([0, *marks], [*marks, 9000], strict=True)) <= 2000


def test_a_station_track_lies_between_its_exit_signals_or_switches(network):
    on_main = tag("crossSection", pos=2400, ocpRef="o1"), signal(2100, "down"), signal(2750)
    edges = (tag("platformEdge", pos=300, length=200, side=side, ocpRef="o1") for side in ("left", "right"))
    scenario = network(*with_loop(*on_main, on_loop=edges), points=[MILL])
    assert platforms(scenario, "Mill") == [("main/2", 100, 750), ("loop", 30, 770)]


def test_a_halt_on_open_line_is_as_long_as_its_platform(network):
    items = tag("crossSection", pos=1050, ocpRef="o1"), tag("platformEdge", pos=1000, length=120)
    assert platforms(network(track("a", A, B, *items), points=[MILL]), "Mill") == [("a", 1000, 1120)]


def test_a_point_on_a_joint_is_called_at_once(network):
    first = track("a", A, link("x", "y"), tag("crossSection", pos=2000, ocpRef="o1"))
    scenario = network(first, track("b", link("y", "x"), B, tag("crossSection", pos=0, ocpRef="o1")), points=[MILL])
    assert [call.station for call in rush(scenario, ["AB"]).trains[0].route] == ["A", "Mill", "B"]


def test_a_terminus_reaches_to_its_buffer_stop(network):
    line = track("a", A, tag("bufferStop", id="stop"), tag("platformEdge", pos=1700, length=280, ocpRef="o1"))
    assert [(x["station"], x["to_m"]) for x in network(line, points=[MILL])["platforms"]] == [
        ("A", 400),
        ("Mill", 2000),
    ]


def test_a_point_may_list_its_tracks_and_a_lost_one_is_named(tmp_path):
    point = tag(
        "ocp", tag("propEquipment", *(tag("trackRef", ref=key) for key in ("loop", "gone"))), id="o", name="Mill"
    )
    imported = convert(tmp_path, railml(*with_loop(), points=[point]))
    assert platforms(imported.scenario, "Mill") == [("loop", 30, 770)]
    assert any("trackRef (line 5)" in note for note in imported.notes)


def test_no_train_stops_at_a_junction(network):
    point = tag("ocp", tag("propOperational", operationalType="junction"), id="o", name="Fork")
    scenario = network(track("a", A, B, tag("crossSection", pos=900, ocpRef="o")), points=[point])
    assert [x["station"] for x in scenario["platforms"] if x.get("passing_only")] == ["Fork"]
    run_soundly(rush(scenario, [("A", "Fork", "B"), "BA"]))


def test_opposing_trains_meet_on_a_loop_that_the_file_does_not_name(network):
    scenario = network(*with_loop())
    assert platforms(scenario, "Station 1") == [("main/2", 30, 770), ("loop", 30, 770)]
    trains = [{"name": route, "route": list(route), "departure": "08:00"} for route in ("AB", "BA")]
    result = run_soundly(multiscale.load(scenario | {"trains": trains}))
    calls = result.tables["timetable"]
    assert set(calls["track"][calls["station"] == "Station 1"]) == {"main", "loop"}
    assert max(calls["departure_s"][[0, 3]]) < min(calls["arrival_s"][[1, 4]])


def test_a_loop_without_detectors_does_not_make_one_section_of_both_its_switches(network):
    scenario = network(*with_loop(tag("trainDetector", pos=2050), signal(2700)))
    assert sum(section.has_switch for section in multiscale.load(scenario).network.sections) == 2


@pytest.mark.parametrize("second", ["QR", "RQ"])
def test_tracks_meet_at_macroscopic_nodes(network, second):
    lines = [
        track(ends, *(tag("macroscopicNode", ocpRef=end) for end in ends), span=(0, 6000)) for ends in ("PQ", second)
    ]
    scenario = network(*lines, points=[tag("ocp", id=name) for name in "PQR"])
    assert direct_pairs(scenario, "PQR") == both_ways("PQ", "QR", "PR")
    run_soundly(rush(scenario, ["PR", "RP", "PR"]))


def test_a_disturbance_names_a_cut_track_whole(network):
    scenario = network(*with_loop()) | {
        "disturbances": [{"line": "main", "speed_kmh": 30, "from_m": 1900, "to_m": 3000}]
    }
    loaded = multiscale.load(scenario)
    assert sum(loaded.network.pieces[item.piece].length for item in loaded.restrictions) == pytest.approx(1100)


def random_station(chance):
    """Parallel lines with crossovers. Also gives the pairs of ends that are linked, by sweeping along the lines."""
    lines, length = chance.randint(2, 3), chance.choice([600, 3000, 9000])
    items, reach = [[] for _ in range(lines)], [{line} for line in range(lines)]
    tracks = []
    for number, pos in enumerate(sorted(chance.sample(range(20, length - 20, 20), chance.randint(1, 6)))):
        origin, target = chance.sample(range(lines), 2)
        items[origin].append(switch(f"o{number}", pos, "outgoing"))
        items[target].append(switch(f"i{number}", pos + 10, "incoming"))
        tracks.append(
            track(f"x{number}", *chance.sample([branch(f"o{number}"), branch(f"i{number}")], 2), span=(0, 40))
        )
        reach[target] |= reach[origin]
    extras = {
        "signal": lambda: {"dir": chance.choice(["up", "down"]), "type": "main"},
        "trainDetector": dict,
        "crossSection": lambda: {"ocpRef": chance.choice(["o1", "o2"])},
        "platformEdge": lambda: {"ocpRef": "o1", "length": chance.choice([80, 400])},
    }
    for kind, line in product(chance.sample(sorted(extras), chance.randint(0, 4)), range(lines)):
        for _ in range(chance.randint(0, 4)):
            items[line].append(tag(kind, pos=chance.randrange(0, length + 1, 10), **extras[kind]()))
    tracks += [track(f"t{n}", open_end(f"W{n}"), open_end(f"E{n}"), *items[n], span=(0, length)) for n in range(lines)]
    linked = both_ways(*((f"W{origin}", f"E{target}") for target in range(lines) for origin in reach[target]))
    return railml(*tracks, points=[MILL, tag("ocp", id="o2")]), linked


@pytest.mark.parametrize("seed", range(12))
def test_random_stations_keep_their_ways_and_carry_trains(tmp_path, seed):
    chance = random.Random(seed)
    text, linked = random_station(chance)
    scenario = convert(tmp_path, text).scenario
    ends = {item["station"] for item in scenario["platforms"] if item["station"][0] in "WE"}
    linked = {pair for pair in linked if ends.issuperset(pair)}
    assert direct_pairs(scenario, ends) == linked
    run_soundly(rush(scenario, chance.choices(sorted(linked), k=8)))
