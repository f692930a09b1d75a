"""Places and nodes: loop tracks, the switch areas of loops and of junctions, and open track."""

import pytest
from random_networks import random_scenario
from small_railways import Run, junction, line, near, railway, train

from multiscale import load
from multiscale.scenario.network.hierarchy import node_graph


def hierarchy(data):
    network = load(data).network
    return {
        (node.name, str(node.kind)): {network.places[n].name: network.places[n].kind.name for n in node.places}
        for node in network.nodes
    }


def loop_and_branch(link_m=2000, link_signals=()):
    """west = A's two tracks = link, which forks into north and south."""
    lengths = {"west": 2000, "a1": 500, "a2": 500, "link": link_m, "north": 2000, "south": 2000}
    ways_through = {
        "W1": [["west.end", "a1.start"], ["west.end", "a2.start"]],
        "W2": [["a1.end", "link.start"], ["a2.end", "link.start"]],
        "W3": [["link.end", "north.start"], ["link.end", "south.start"]],
    }
    detectors = [("west", 1950), ("link", 50), ("link", link_m - 50), ("north", 50), ("south", 50)]
    return railway(
        tracks=[{"name": name, "length_m": length} for name, length in lengths.items()],
        switches=[{"name": name, "connects": connects} for name, connects in ways_through.items()],
        detectors=[{"track": track, "at_m": at_m} for track, at_m in detectors],
        signals=[{"track": "link", "at_m": at_m, "direction": "up"} for at_m in link_signals],
        platforms=[{"station": "A", "name": n, "track": f"a{n}", "from_m": 50, "to_m": 450} for n in "12"],
    )


def test_a_loop_node_has_its_tracks_and_the_switches_next_to_them_and_a_switch_further_off_is_a_junction():
    assert hierarchy(loop_and_branch()) == {
        ("A", "loop"): {"A track 1": "LOOP_TRACK", "A track 2": "LOOP_TRACK", "W1": "SWITCH_AREA", "W2": "SWITCH_AREA"},
        ("W3", "junction"): {"W3": "SWITCH_AREA"},
        **{(name, "open track"): {name: "OPEN_TRACK"} for name in ("west", "link", "north", "south")},
    }


@pytest.mark.parametrize(("link_m", "signals", "is_open"), [(599, [], False), (600, [], True), (300, [150], True)])
def test_plain_track_under_500_metres_without_a_signal_belongs_to_the_switches_around_it(link_m, signals, is_open):
    nodes = hierarchy(loop_and_branch(link_m, signals))
    assert (("link", "open track") in nodes) == is_open
    assert ({"link", "W3"} <= nodes["A", "loop"].keys()) != is_open


def test_the_short_form_gives_a_loop_node_for_each_station_and_an_open_track_for_each_track_of_a_line():
    data = line("ABC", at={"C": {"tracks": 1}})
    data["lines"][1]["tracks"] = 2
    nodes = hierarchy(data)
    assert set(nodes) == {(name, "loop") for name in "ABC"} | {(n, "open track") for n in ("A-B", "B-C 1", "B-C 2")}
    assert nodes["B", "loop"] == {
        **dict.fromkeys(["B track 1", "B track 2"], "LOOP_TRACK"),
        **dict.fromkeys(["B near throat", "B far throat 1", "B far throat 2"], "SWITCH_AREA"),
    }


MERGING = ["AJ", "BJ", "JC"]


def test_a_junction_is_one_node_of_switch_areas_between_its_lines():
    assert set(hierarchy(junction(MERGING))["J", "junction"].values()) == {"SWITCH_AREA"}
    network = load(junction(MERGING)).network
    neighbours = {frozenset(network.nodes[node].name for node in edge) for edge in node_graph(network).edges}
    assert neighbours == {frozenset((point, name)) for name in ("A-J", "B-J", "J-C") for point in name.split("-")}


def test_of_two_double_lines_that_merge_just_one_pair_of_opposing_routes_crosses():
    def is_shared(up, down):
        run = Run(junction(MERGING, train("Up", up), train("Down", down, 2000), tracks=2))
        held = [{row.section for row in run.rows("occupations", train=name)} for name in ("Up", "Down")]
        return bool(held[0] & held[1])

    assert [is_shared(up, down) for up in ("AC", "BC") for down in ("CA", "CB")] == [False, False, True, False]


def test_only_sections_that_no_signal_separates_can_be_merged():
    network = load(line("AB", each_line={"tracks": 2})).network
    pairs = {tuple(network.sections[section].name for section in pair) for pair in network.mergeable_pairs}
    assert pairs == {
        ("A-B 1 #2", "A-B 1 #3"),  # the overlap of the block signal and the rest of its block
        ("A-B 2 #2", "A-B 2 #3"),
        ("A far throat 1", "A far throat 2"),
        ("B near throat 1", "B near throat 2"),
    }


@pytest.mark.parametrize("seed", range(10))
def test_each_piece_section_and_place_belongs_to_just_one_of_the_next_coarser_kind(seed):
    data = random_scenario(seed)
    network = load(data).network
    assert sorted(n for section in network.sections for n in section.pieces) == list(range(len(network.pieces)))
    assert sorted(n for place in network.places for n in place.sections) == list(range(len(network.sections)))
    assert sorted(n for node in network.nodes for n in node.places) == list(range(len(network.places)))
    for name, pieces in network.pieces_of_track.items():
        assert sum(network.pieces[n].length for n in pieces) == near(network.pieces[pieces[0]].track.length_m), name
