"""RailJSON inputs small enough to follow by hand."""

import json
import random
from copy import deepcopy

import numpy as np
import pytest

from multiscale.errors import InputError
from multiscale.files.writing import write_scenario
from multiscale.formats.loading import load
from multiscale.formats.railjson.conversion import import_railjson

UP, DOWN = "START_TO_STOP", "STOP_TO_START"
STOCK = {
    "railjson_version": "3.2", "name": "railcar", "length": 50, "mass": 100_000, "max_speed": 40,
    "inertia_coefficient": 1.1, "const_gamma": 0.6, "rolling_resistance": {"A": 1000, "B": 20, "C": 3},
    "effort_curves": {
        "default_mode": "diesel",
        "modes": {"diesel": {"default_curve": {"speeds": [0, 20], "max_efforts": [100_000, 50_000]}}},
    },
}  # fmt: skip


def point(name, track, position):
    return {"id": f"op.{name}", "name": name, "parts": [{"track": track, "position": position}]}


def signal(track, position, direction=UP, system="BAL", **settings):
    logical = [{"signaling_system": system, "settings": settings}]
    place = {"track": track, "position": position, "direction": direction}
    return {"id": f"{track}{position}", "logical_signals": logical} | place


def switch(kind, **ports):
    ends = {port: dict(zip(("track", "endpoint"), end.split(), strict=True)) for port, end in ports.items()}
    return {"id": "W1", "switch_type": kind, "ports": ends}


def limit(speed, begin, end, direction="BOTH"):
    extent = {"track": "a", "begin": begin, "end": end, "applicable_directions": direction}
    return {"speed_limit": speed, "track_ranges": [extent]}


def infra(tracks="ab", **lists):
    sections = [{"id": name, "length": 2000, "geo": {}} for name in tracks]
    link = switch("link", A="a END", B="b BEGIN")
    return {"version": "3.5.3", "track_sections": sections, "switches": [link]} | lists


def train(start, end, **keys):
    return {"name": "T", "route": [start, end], "departure": "08:00"} | keys


def reaches(scenario, start, end):
    """Without reversing."""
    try:
        return len(load(scenario | {"trains": [train(start, end)]}).trains[0].route) == 2
    except InputError as error:
        assert "no route" in error.cause
        return False


@pytest.fixture
def convert(tmp_path):
    def write_and_import(*contents):
        paths = [tmp_path / f"{number}.json" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_text(content if isinstance(content, str) else json.dumps(content, indent=1))
        return import_railjson(paths)

    return write_and_import


@pytest.mark.parametrize(
    ("kind", "ways"),
    [
        ("crossing", {"ac", "bd"}),
        ("single_slip_switch", {"ac", "bd", "ad"}),
        ("double_slip_switch", {"ac", "bd", "ad", "bc"}),
        ("fan", {"ac", "ad", "bc"}),
    ],
)
def test_a_switch_allows_the_ways_of_its_type(convert, kind, ways):
    one, two, three = ({"src": src, "dst": dst} for src, dst in (("A1", "B1"), ("B2", "A1"), ("A2", "B1")))
    network = infra(
        "abcd",
        switches=[switch(kind, A1="a END", A2="b END", B1="c BEGIN", B2="d BEGIN")],
        extended_switch_types=[{"id": "fan", "groups": {"left": [one, two], "right": [one, three]}}],
        operational_points=[point(name, name, 1000) for name in "abcd"],
    )
    scenario = convert(network).scenario
    assert {west + east for west in "ab" for east in "cd" if reaches(scenario, west, east)} == ways
    assert {west + east for west in "ab" for east in "cd" if reaches(scenario, east, west)} == ways


def test_a_buffer_stop_in_the_middle_of_a_track_parts_it(convert):
    network = infra(
        buffer_stops=[{"track": "a", "position": 500}],
        operational_points=[point("West", "a", 200), point("Mid", "a", 900), point("East", "b", 900)],
    )
    network["track_sections"][0]["slopes"] = [{"begin": 400, "end": 700, "gradient": 5}]
    scenario = convert(network).scenario
    assert reaches(scenario, "Mid", "East")
    assert not reaches(scenario, "West", "Mid")
    assert scenario["platforms"][1] == {"station": "Mid", "name": "a", "track": "a", "at_m": 400}
    assert [track["gradients"] for track in scenario["tracks"][:2]] == [
        [{"from_m": 400, "to_m": 500, "permille": 5}],
        [{"from_m": 0, "to_m": 200, "permille": 5}],
    ]


@pytest.mark.parametrize("seed", range(10))
def test_a_later_slope_replaces_an_earlier_and_rises_towards_its_end(convert, seed):
    chance, network, expected = random.Random(seed), infra(), [0] * 20
    slopes = [(*chance.choices(range(21), k=2), chance.choice([-8, 0, 3, 15])) for _ in range(6)]
    for begin, end, gradient in slopes:
        for hectometre in range(min(begin, end), max(begin, end)) if gradient else ():
            expected[hectometre] = gradient if begin < end else -gradient
    ranges = [
        {"begin": 100 * begin, "end": 100 * end, "gradient": value, "radius": 500} for begin, end, value in slopes
    ]
    network["track_sections"][0] |= {"slopes": ranges, "curves": ranges}
    pieces = load(convert(network).scenario).network.pieces
    assert [next(piece.gradient for piece in pieces if at < piece.end) for at in range(50, 2000, 100)] == expected


def test_what_has_a_default_in_osrd_may_be_missing_or_null(convert):
    def network(**optional):
        bare = {"id": "S", "track": "a", "position": 700, "direction": UP} | optional
        speeds = [limit(20, 0, 900) | optional, {"track_ranges": []} | optional]
        lists = infra(signals=[bare, signal("b", 5)], speed_sections=speeds, operational_points=[point("A", "a", 9)])
        return {key: value for key, value in lists.items() if key != "version"} | optional

    given = convert(network(version="3.5.3", logical_signals=[], on_routes=[], extensions={}, extended_switch_types=[]))
    assert [entry["name"] for entry in given.scenario["signals"]] == ["b5"]
    assert "signals without a signalling system" in given.notes[-1]
    assert convert(network()) == convert(network(logical_signals=None, on_routes=None, extensions=None)) == given


def test_dead_track_behind_a_buffer_stop_is_left_out(convert):
    imported = convert(infra(buffer_stops=[{"track": "a", "position": 100}], signals=[signal("a", 50)]))
    assert [track["length_m"] for track in imported.scenario["tracks"]] == [1900, 2000]
    assert "0 to 100 m is left out" in imported.notes[0]


def test_the_lowest_limit_holds_and_the_default_fills_only_the_gaps(convert):
    sections = [limit(75, 0, 1500), limit(25, 500, 1000, DOWN), limit(None, 0, 2000)]
    imported = convert(infra(speed_sections=[*sections, limit(5, 0, 2000) | {"on_routes": ["one"]}]))
    pieces = load(imported.scenario).network.pieces[:4]
    assert [piece.end for piece in pieces] == [500, 1000, 1500, 2000]
    expected = [(75, 75), (75, 25), (75, 75), (160 / 3.6, 160 / 3.6)]
    np.testing.assert_allclose([piece.speeds for piece in pieces], expected)
    assert any("160 km/h" in note for note in imported.notes)
    assert "speed limits for single routes" in imported.notes[-1]


def test_a_signal_is_announced_by_the_nearest_one_before_it(convert):
    merge = switch("point_switch", A="c BEGIN", B1="a END", B2="b BEGIN")
    signals = [signal("a", 1000), signal("b", 700, DOWN), signal("b", 100), signal("c", 500), signal("c", 1700)]
    entries = convert(infra("abc", switches=[merge], signals=signals)).scenario["signals"]
    assert {entry["name"]: entry["distant_m"] for entry in entries if entry["track"] == "c"} == {
        "c500": 1200,
        "c1700": 1200,
    }
    assert {entry["overlap_m"] for entry in entries} == {0}


def test_a_distant_signal_ends_no_block(convert):
    signals = [signal("a", 300, system="BAPR", distant="true"), signal("a", 1800, system="BAPR", distant="false")]
    [entry] = convert(infra(signals=signals)).scenario["signals"]
    assert (entry["at_m"], entry["distant_m"]) == (1800, 1500)


def test_cab_signalling_is_continuous(convert):
    systems = {("a", 500): "BAL", ("a", 900): "new", ("a", 1500): "ETCS_LEVEL2", ("b", 500): "TVM430"}
    imported = convert(infra(signals=[signal(*place, system=system) for place, system in systems.items()]))
    protection = [main.system.protection for main in load(imported.scenario).network.signals.values()]
    assert protection == ["intermittent", "intermittent", "continuous", "continuous"]
    assert "Unknown signalling systems are taken as intermittent: new." in imported.notes


def test_operational_points_may_share_a_name_a_track_or_a_spot(convert):
    older = {"id": "x", "extensions": {"identifier": {"name": "Süd 1"}}, "parts": [{"track": "b", "position": 9}]}
    points = [point("Süd 1", "a", 100), point("Süd 1", "a", 300), older, point("P", "a", 2000), point("Q", "a", 2000)]
    network = load(convert(infra(operational_points=points)).scenario).network
    assert [(track.station, track.name, track.stop_at) for track in network.station_tracks] == [
        ("Süd 1", "a", 100),
        ("P", "a", 2000),
        ("Q", "a", 1999),
        ("Süd 1", "b", 9),
    ]


@pytest.mark.parametrize("changes", [{}, {"const_gamma": None, "gamma": {"value": 0.6}}, {"name": "freight"}])
def test_rolling_stock_keeps_its_forces_through_included_files(convert, tmp_path, changes):
    fleet = convert(STOCK | changes).scenario
    assert set(fleet) == {"format", "train_types"}
    network = convert(infra(operational_points=[point("A", "a", 500), point("B", "b", 500)]))
    write_scenario(tmp_path / "fleet.yaml", fleet)
    write_scenario(tmp_path / "network.yaml", network.scenario, network.notes)
    trains = [train("A", "B", type=fleet["train_types"][0]["name"])]
    timetable = {"format": "railscale/1", "include": ["network.yaml", "fleet.yaml"], "trains": trains}
    write_scenario(tmp_path / "day.yaml", timetable)
    stock = load(tmp_path / "day.yaml").trains[0].stock
    assert (stock.length, stock.max_speed, stock.braking) == pytest.approx((50, 40, 0.6))
    assert stock.acceleration(np.array(10.0)) == pytest.approx((75_000 - 1000 - 200 - 300) / 110_000)


@pytest.mark.parametrize(
    ("content", "cause", "on_line"),
    [
        ('{\n"version": oops}', "broken JSON", "oops"),
        ({"title": 1}, "neither a RailJSON infrastructure", "{"),
        ([{"train_name": "1", "path": []}], "train '1': the key 'start_time' is missing", "{"),
        (infra(version="3.40"), "version '3.40' is not supported", "3.40"),
        (infra(track_sections=[{"id": "a"}]), "'length' is missing", "{"),
        (infra(track_sections=[{"id": "a", "length": "far"}]), "length should be a number", "far"),
        (infra("aba"), "two track sections named 'a'", "{"),
        (infra(signals=[signal("z", 5)]), "unknown track 'z'", '"track": "z"'),
        (infra(operational_points=[point("A", "a", 2500)]), "beyond the end of track 'a'", "2500"),
        (infra(speed_sections=[limit(10, 9, 3)]), "lies before begin", "{"),
        (infra(switches=[switch("lnk", A="a END")]), "did you mean 'link'", "lnk"),
        (infra(switches=[switch("link", A="a END")]), "no port 'B'", "ports"),
        (infra(switches=[switch("link", A="a END", B="a END")]), "connected twice", '"B"'),
        (STOCK | {"const_gamma": None}, "braking rate is missing", "{"),
        (STOCK | {"railjson_version": "2.1"}, "version '2.1' is not supported", "2.1"),
    ],
)
def test_a_fault_is_reported_with_file_line_and_cause(convert, tmp_path, content, cause, on_line):
    with pytest.raises(InputError, match=cause) as caught:
        convert(content)
    assert caught.value.file == str(tmp_path / "0.json")
    assert on_line in (tmp_path / "0.json").read_text().splitlines()[caught.value.line - 1]


@pytest.mark.parametrize(("content", "cause"), [(infra(), "second infrastructure"), (STOCK, "two rolling stock")])
def test_the_same_thing_twice_is_refused(convert, content, cause):
    with pytest.raises(InputError, match=cause) as caught:
        convert(content, content)
    assert caught.value.file.endswith("1.json")


def spoilt(value):
    """Copies in which one value, at any depth, is replaced."""
    yield from (None, "x", -1, [], {})
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else []:
        for replacement in spoilt(value[key]):
            copy = deepcopy(value)
            copy[key] = replacement
            yield copy


def test_any_wrong_value_gives_a_scenario_or_an_input_error(convert):
    points, signals, speeds = [point("A", "a", 5)], [signal("a", 9)], [limit(9, 0, 50)]
    for content in (*spoilt(infra(operational_points=points, signals=signals, speed_sections=speeds)), *spoilt(STOCK)):
        try:
            scenario = convert(content).scenario
        except InputError as error:
            assert error.file and error.line
        else:
            assert load(scenario).trains == []
