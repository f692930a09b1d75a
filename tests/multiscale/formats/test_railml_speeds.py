"""railML's speed changes: directions, profiles and track joints."""

import random
from itertools import pairwise

import pytest
from railml_files import branch, convert, limits, link, open_end, railml, speed, switch, tag, track

A, B, C = map(open_end, "ABC")
LISTS = tag(
    "speedProfiles",
    tag("speedProfile", id="base", influence="increasing"),
    tag("speedProfile", id="other", influence="increasing"),
    tag("speedProfile", id="works", influence="decreasing"),
    tag("speedProfile", tag("tilting", actuation="active"), id="tilt", influence="increasing"),
    tag("speedProfile", id="light", influence="increasing", maxAxleLoad=16),
) + tag("infraAttrGroups", tag("infraAttributes", tag("speeds", tag("speed", vMax=110)), id="g"))
GENERAL = tag("infraAttrGroupRefs", tag("infraAttrGroupRef", ref="g"))


@pytest.fixture
def network(tmp_path):
    return lambda *tracks: convert(tmp_path, railml(*tracks, more=LISTS)).scenario


def ups(scenario, name, *positions):
    return [up for up, _ in limits(scenario, name, *positions)]


@pytest.mark.parametrize("direction", ["", "both", "none", "unknown"])
def test_a_change_without_a_direction_gives_both_the_same_limits(network, direction):
    changes = (speed(pos, kmh, direction) for pos, kmh in ((300, 90), (800, 30), (1100, "end"), (1600, 120)))
    found = limits(network(track("a", A, B, *changes)), "a", 100, 500, 900, 1300, 1800)
    assert found == [(kmh, kmh) for kmh in (160, 90, 30, 90, 120)]


def test_a_restriction_for_both_directions_leaves_each_its_own_line_speed(network):
    changes = speed(0, 130), speed(2000, 70, "down"), speed(800, 30, ""), speed(1100, "end", "")
    assert limits(network(track("a", A, B, *changes)), "a", 100, 900, 1500) == [(130, 70), (30, 30), (130, 70)]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"profileRef": "base"}, 140),
        ({"profileRef": "tilt"}, 110),
        ({"profileRef": "light"}, 110),
        ({"profileRef": "works"}, 110),
        ({"trainCategory": "tilting"}, 110),
    ],
)
def test_only_a_limit_for_all_trains_raises_the_line_speed(network, keys, expected):
    first = track("a", A, link("x", "y"), speed(500, 140, **keys), more=GENERAL)
    scenario = network(first, track("b", link("y", "x"), B))
    assert ups(scenario, "a", 100, 900) + ups(scenario, "b", 900) == [110, expected, expected]


@pytest.mark.parametrize(("profile", "kmh", "expected"), [("tilt", 200, 160), ("tilt", 90, 90), ("light", 200, 200)])
def test_a_profile_with_a_condition_counts_where_it_is_alone(network, profile, kmh, expected):
    assert ups(network(track("a", A, B, speed(0, kmh, profileRef=profile))), "a", 900) == [expected]


def test_the_next_lines_profile_takes_over(network):
    first = track("a", A, link("x", "y"), speed(0, 70, profileRef="base"))
    scenario = network(first, track("b", link("y", "x"), B, speed(300, 130, profileRef="other")))
    assert ups(scenario, "b", 100, 900) == [70, 130]


def test_a_tracks_attributes_hold_once_a_restriction_from_before_has_ended(network):
    first = track("a", A, link("x", "y"), speed(0, 140), speed(1900, 50))
    scenario = network(first, track("b", link("y", "x"), B, speed(300, "end"), more=GENERAL))
    assert ups(scenario, "b", 100, 900) == [50, 110]


@pytest.mark.parametrize(("on_main", "expected"), [([], [120, 120]), ([speed(900, "end")], [40, 120])])
def test_the_faster_track_goes_on_but_a_restriction_reaches_its_end(network, on_main, expected):
    first = track("a", A, link("x", "y"), speed(0, 120))
    main = track("b", link("y", "x"), B, switch("w", 500, "incoming"), *on_main)
    scenario = network(first, main, track("side", C, branch("w"), speed(0, 60), speed(1900, 40)))
    assert ups(scenario, "b/2", 100, 900) == expected


def test_limits_run_round_a_ring(network):
    first = track("a", link("p", "q"), link("x", "y"), speed(0, 100), speed(400, "end", profileRef="works"))
    scenario = network(first, track("b", link("y", "x"), link("q", "p"), speed(1500, 30, profileRef="works")))
    assert ups(scenario, "a", 100, 900) + ups(scenario, "b", 900, 1800) == [30, 100, 100, 30]


def test_a_mandatory_stop_is_named(tmp_path):
    changes = speed(0, 90, mandatoryStop="false"), speed(700, 90, id="gate", mandatoryStop="true")
    [found] = [note for note in convert(tmp_path, railml(track("a", A, B, *changes))).notes if "mandatory stop" in note]
    assert found.endswith(": speedChange 'gate' (line 3).")


# The random line is 6 km long. A branch of 1 km leaves it towards rising kilometres.
LINE_M, BRANCH_M = 6000, 1000
MIDDLES = range(50, LINE_M, 100)


def random_boards(chance, base, length):
    """A direction's boards as (metres run, profile, km/h). Line speeds come first, and restrictions lie within them."""
    boards, restricted = [(0, base, 100)], False
    for at in sorted(chance.sample(range(100, length, 100), length // 700)):
        kmh = "end" if restricted else chance.choice([40, 50, 80, 120, 140])
        restricted = kmh in (40, 50)
        boards.append((at, base, kmh))
    for profile, speeds in (("works", [60, 130]), ("tilt", [90, 200])):
        spots = sorted(chance.sample(range(0, length, 100), 4))
        boards += [(at, profile, "end" if n % 2 else chance.choice(speeds)) for n, at in enumerate(spots)]
    return boards


def limit_after(boards, run):
    """The plain reference: what a driver who has read every board so far may do."""
    line, works = [], 999
    for at, profile, kmh in sorted(boards, key=lambda board: board[0]):
        if at <= run and profile == "works":
            works = 999 if kmh == "end" else kmh
        elif at <= run and profile != "tilt":
            line = line[:-1] if kmh == "end" else [*line, kmh]
    return min(line[-1], works)


def random_tracks(chance, fork, boards, may_turn):
    """The line, cut into tracks that point either way. `boards` are (position, direction, profile, km/h)."""
    cuts = [0, *sorted(chance.sample([at for at in range(100, LINE_M, 100) if at != fork], 5)), LINE_M]
    tracks, places = [], {}
    for n, (start, end) in enumerate(pairwise(cuts)):
        turned = may_turn and chance.random() < 0.5
        pos = {at: end - at if turned else at - start for at in range(start, end + 1, 50)}
        names = {"east": "down" if turned else "up", "west": "up" if turned else "down", "": ""}
        own = [board for board in boards if board[0] in pos and (board[0] < end or end == LINE_M)]
        items = [speed(pos[at], kmh, names[way], profileRef=profile) for at, way, profile, kmh in own]
        parts = [(f"t{n}", 0, end - start)]
        if start < fork < end:
            items.append(switch("w", pos[fork], "incoming" if turned else "outgoing"))
            parts = [(f"t{n}/1", 0, pos[fork]), (f"t{n}/2", pos[fork], end - start)]
        ends = [link(f"w{n}", f"e{n - 1}") if n else A, link(f"e{n}", f"w{n + 1}") if end < LINE_M else B]
        tracks.append(track(f"t{n}", *ends[:: -1 if turned else 1], *items, span=(0, end - start)))
        for at in set(pos) & set(MIDDLES):
            places[at] = next((name, pos[at] - low, turned) for name, low, high in parts if low < pos[at] < high)
    return tracks, places


def east_and_west(scenario, places):
    found = {}
    for name in {name for name, *_ in places.values()}:
        own = {at: place for at, place in places.items() if place[0] == name}
        pairs = limits(scenario, name, *(pos for _, pos, _ in own.values()))
        found |= {at: pair[:: -1 if own[at][2] else 1] for at, pair in zip(own, pairs, strict=True)}
    return found


@pytest.mark.parametrize("seed", range(20))
def test_random_boards_hold_however_the_line_is_cut_and_turned(network, seed):
    chance = random.Random(seed)
    base = chance.choice(["", "base"])
    east, west = (random_boards(chance, base, LINE_M) for _ in "ew")
    fork = chance.choice([at for at in range(100, LINE_M, 100) if at not in [board[0] for board in east]])
    boards = [(at, "east", *rest) for at, *rest in east] + [(LINE_M - at, "west", *rest) for at, *rest in west]
    tracks, places = random_tracks(chance, fork, boards, may_turn=True)
    turned = chance.random() < 0.5
    own = [
        speed(BRANCH_M - 500, "end", "down" if turned else "up", profileRef="works"),
        speed(0 if turned else BRANCH_M, 30, "up" if turned else "down", profileRef=base),
    ]
    scenario = network(*tracks, track("side", *[branch("w"), C][:: -1 if turned else 1], *own, span=(0, BRANCH_M)))
    expected = {at: (limit_after(east, at), limit_after(west, LINE_M - at)) for at in MIDDLES}
    assert east_and_west(scenario, places) == expected
    passed = [*(board for board in east if board[0] < fork), (fork + 500, "works", "end")]
    on_branch = {at: ("side", BRANCH_M - at if turned else at, turned) for at in (250, 750)}
    assert east_and_west(scenario, on_branch) == {at: (limit_after(passed, fork + at), 30) for at in on_branch}


@pytest.mark.parametrize("seed", range(10))
def test_random_boards_without_a_direction_hold_both_ways_across_joints(network, seed):
    chance = random.Random(seed)
    boards = random_boards(chance, chance.choice(["", "base"]), LINE_M)
    tracks, places = random_tracks(chance, -1, [(at, "", *rest) for at, *rest in boards], may_turn=False)
    assert east_and_west(network(*tracks), places) == {at: (limit_after(boards, at),) * 2 for at in MIDDLES}


@pytest.mark.parametrize("turned", ["a", "b"], ids=["begin to begin", "end to end"])
@pytest.mark.parametrize("profile", ["", "works"])
def test_a_restriction_without_a_direction_spans_a_joint_of_opposed_tracks(network, turned, profile):
    zone = [(0, 40), (300, "end")] if turned == "a" else [(1700, 40)]
    changes = [speed(0, 120, ""), *(speed(pos, kmh, "", profileRef=profile) for pos, kmh in zone)]
    ends = {"a": [A, link("x", "y")], "b": [link("y", "x"), B]}
    scenario = network(*(track(name, *ends[name][:: -1 if name == turned else 1], *changes) for name in "ab"))
    for name in "ab":
        assert limits(scenario, name, 100 if turned == "a" else 1900, 1000) == [(40, 40), (120, 120)]
