"""Basic structures, signals, overlaps and distant signals, as derived from both forms of a network."""

from itertools import pairwise

import pytest
from small_railways import line, railway

from multiscale import InputError, load
from multiscale.scenario.network.model import UP


def network_of(data, **options):
    return load(data, **options).network


def one_track(**keys):
    """3000 m long. Each entry of the lists is on it."""
    lists = {key: [{"track": "main"} | entry for entry in entries] for key, entries in keys.items()}
    return railway(tracks=[{"name": "main", "length_m": 3000}], **lists)


def up(at_m, **keys):
    return {"at_m": at_m, "direction": "up"} | keys


def borders(network, track="main"):
    pieces = [network.pieces[number] for number in network.pieces_of_track[track]]
    return [piece.start for before, piece in pairwise(pieces) if piece.section != before.section]


def signal_positions(network, track):
    found = {"up": [], "down": []}
    for way in sorted(network.signals):
        piece = network.pieces[way // 2]
        if piece.track.name == track:
            found["up" if way % 2 == UP else "down"].append(piece.end if way % 2 == UP else piece.start)
    return found


def tracks_by_section(network):
    return {section.name: {network.pieces[n].track.name for n in section.pieces} for section in network.sections}


def test_a_track_without_signals_or_detectors_is_one_section_whatever_its_limits_and_gradients():
    data = one_track()
    data["tracks"][0] |= {"speeds": [{"to_m": 900, "speed_kmh": 60}], "gradients": [{"from_m": 500, "permille": 3}]}
    network = network_of(data)
    assert [(piece.start, piece.end) for piece in network.pieces] == [(0, 500), (500, 900), (900, 3000)]
    assert len(network.sections) == 1


def test_the_lowest_limit_holds_and_gradients_add_up():
    data = one_track()
    data["tracks"][0] |= {
        "speed_kmh": 108,
        "speeds": [{"to_m": 2000, "speed_kmh": 72}, {"from_m": 1000, "speed_kmh": 36, "direction": "down"}],
        "gradients": [{"to_m": 2000, "permille": 3}, {"from_m": 1000, "permille": -8}],
    }
    pieces = network_of(data).pieces
    assert [speed for piece in pieces for speed in piece.speeds] == pytest.approx([20, 20, 20, 10, 30, 10])
    assert [piece.gradient for piece in pieces] == [3, -5, -8]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"detectors": [{"at_m": 700}]}, [700]),
        ({"signals": [up(1000)]}, [1000, 1200]),
        ({"signals": [{"at_m": 1000, "direction": "down"}]}, [800, 1000]),
        ({"signals": [up(1000, overlap_m=50)]}, [1000, 1050]),
        ({"signals": [up(1000, signalling="continuous")]}, [1000]),
        ({"signals": [up(1000)], "detectors": [{"at_m": 1050}]}, [1050, 1200]),
        ({"signals": [up(1000)], "detectors": [{"at_m": 1051}]}, [1000, 1051, 1200]),
        ({"signals": [up(1000)], "detectors": [{"at_m": 1240}]}, [1000, 1240]),
        ({"signals": [up(1000)], "platforms": [{"station": "A", "from_m": 1100, "to_m": 1500}]}, [1000, 1100, 1500]),
        ({"detectors": [{"at_m": 1300}], "platforms": [{"station": "A", "from_m": 1100, "to_m": 1500}]}, [1100, 1500]),
    ],
    ids=[
        "at a detector",
        "at a signal and its clearing point",
        "the same downwards",
        "at a signal's own overlap",
        "at a marker without overlap",
        "at a detector just beyond a signal",
        "at a signal and a detector further off",
        "at a detector just beyond the clearing point",
        "not at a clearing point on a platform",
        "not within a platform",
    ],
)
def test_sections_end(keys, expected):
    assert borders(network_of(one_track(**keys))) == expected


def test_a_stopping_point_takes_the_section_around_it():
    data = one_track(detectors=[{"at_m": 1000}, {"at_m": 1600}], platforms=[{"station": "A", "at_m": 1200}])
    (track,) = network_of(data).station_tracks
    assert track.span == (1000, 1600)
    assert [track.stop_offset(UP, length) for length in (100, 350, 900)] == [200, 350, 600]


def test_a_train_stands_between_the_exit_signals_of_its_platform():
    signals = [up(1580), {"at_m": 1030, "direction": "down"}]
    data = one_track(signals=signals, platforms=[{"station": "A", "from_m": 1000, "to_m": 1600}])
    (track,) = network_of(data).station_tracks
    assert track.length == 550


def fork(*detectors):
    return railway(
        tracks=[{"name": name, "length_m": 1000} for name in ("stem", "left", "right")],
        switches=[{"name": "W", "connects": [["stem.end", "left.start"], ["stem.end", "right.start"]]}],
        detectors=[{"track": track, "at_m": at_m} for track, at_m in detectors],
    )


def test_a_switch_makes_one_section_of_the_track_up_to_the_detectors_around_it():
    network = network_of(fork(("stem", 950), ("left", 60), ("right", 70)))
    assert tracks_by_section(network) == {
        "stem": {"stem"}, "W": {"stem", "left", "right"}, "left": {"left"}, "right": {"right"},
    }  # fmt: skip
    (switch,) = (section for section in network.sections if section.has_switch)
    assert sorted(network.pieces[piece].length for piece in switch.pieces) == [50, 60, 70]


def test_a_switch_with_detectors_right_at_its_ends_still_has_a_section():
    network = network_of(fork(("stem", 1000), ("left", 0), ("right", 0)))
    assert [section.name for section in network.sections if section.has_switch] == ["W"]
    assert len(network.sections) == 4


def test_a_plain_joint_is_no_border():
    tracks = [{"name": name, "length_m": 500} for name in ("one", "two")]
    network = network_of(railway(tracks=tracks, switches=[{"name": "J", "connects": [["one.end", "two.end"]]}]))
    assert tracks_by_section(network) == {"one": {"one", "two"}}


def reaches(network):
    return [(signal.system.protection, signal.distant, signal.overlap) for signal in network.signals.values()]


def test_a_signal_takes_its_own_system_else_its_tracks_else_the_scenarios():
    data = one_track(signals=[up(500), up(1000, signalling="intermittent", distant_m=400), up(2000, signalling="own")])
    data["signalling_systems"] = [{"name": "own", "protection": "intermittent", "distant_m": 700, "overlap_m": 50}]
    own = [("intermittent", 400, 200), ("intermittent", 700, 50)]
    assert reaches(network_of(data)) == [("intermittent", 1000, 200), *own]
    assert reaches(network_of(data | {"signalling": "own"})) == [("intermittent", 700, 50), *own]
    data["tracks"][0]["signalling"] = "continuous"
    assert reaches(network_of(data | {"signalling": "own"})) == [("continuous", 0, 0), *own]
    assert reaches(network_of(data, signalling="continuous")) == [("continuous", 0, 0)] * 3


def test_a_line_is_divided_into_equal_blocks_with_an_entry_signal_before_each_throat():
    network = network_of(line("AB", each_line={"length_km": 9, "block_m": 4000}))
    # The track starts 200 m into the line, so the blocks end 3000 and 6000 m from A.
    assert signal_positions(network, "A-B") == {"up": [2800, 5800, 8400], "down": [200, 2800, 5800]}
    assert borders(network, "A-B") == [200, 2600, 2800, 3000, 5600, 5800, 6000, 8400]


def test_each_track_of_a_double_line_is_signalled_for_its_own_direction():
    network = network_of(line("AB", each_line={"tracks": 2}))
    assert signal_positions(network, "A-B 1") == {"up": [1800, 3400], "down": []}
    assert signal_positions(network, "A-B 2") == {"up": [], "down": [200, 1800]}


def test_a_station_track_is_one_section_with_an_exit_signal_towards_each_line():
    network = network_of(line("ABC", at={"B": {"track_length_m": [600, 400]}}))
    assert signal_positions(network, "B track 2") == {"up": [400], "down": [0]}
    assert signal_positions(network, "C track 1") == {"up": [], "down": [0]}
    assert borders(network, "B track 1") == []


def test_a_throat_is_one_section_at_a_single_line_and_two_lanes_with_crossovers_at_a_double_one():
    assert tracks_by_section(network_of(line("AB")))["B near throat"] == {"B near lane 1"}
    sections = tracks_by_section(network_of(line("AB", each_line={"tracks": 2})))
    crossovers = {"B near lane 1 to 2", "B near lane 2 to 1"}
    assert sections["B near throat 1"] == {"B near lane 1", *crossovers}
    assert sections["B near throat 2"] == {"B near lane 2", *crossovers}


def test_the_third_and_further_tracks_of_a_station_have_the_side_speed():
    network = network_of(line("AB", at={"B": {"tracks": 4, "side_speed_kmh": 36}}, each_line={"speed_kmh": 144}))
    speeds = [network.pieces[network.pieces_of_track[f"B track {number}"][0]].speeds[UP] for number in (1, 2, 3, 4)]
    assert speeds == pytest.approx([40, 40, 10, 10])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"signals": [up(3001)]}, r"at_m 3001 lies beyond the end of track 'main' \(3000 m\)"),
        ({"detectors": [{"track": "mian", "at_m": 5}]}, "unknown track 'mian'; did you mean 'main'"),
        ({"platforms": [{"station": "A", "to_m": 500}, {"station": "B", "from_m": 400}]}, "'A' and 'B' overlap"),
    ],
)
def test_an_impossible_layout_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        load(one_track(**keys))
