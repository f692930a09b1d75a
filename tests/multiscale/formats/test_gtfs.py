"""The import on small feeds, whose railways are known."""

import json
import math
import random
import zipfile

import networkx as nx
import pytest
from click.testing import CliRunner

import multiscale
from cli import main
from multiscale.clock import format_clock, parse_clock
from multiscale.errors import InputError
from multiscale.formats.gtfs import feed as feed_module
from multiscale.formats.gtfs.conversion import import_gtfs
from multiscale.results.checker import check

WEDNESDAY = "2026-03-04"
KM_PER_DEGREE = 6371 * math.pi / 180
ROW = {"A": (0, 0), "B": (5, 0), "C": (10, 0), "D": (15, 0), "E": (20, 0)}  # east and north, in km
WEEK = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
DATES = "service_id,date,exception_type\n"
STOP_TIMES = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled,pickup_type,drop_off_type\n"


def tables(places, *trips, unit_km=None, winding=1.0):
    """A trip is its stops, run at 60 km/h an hour after the last; or their times too, like 'A=8:00 B=8:05-8:07 C='."""
    stops = [
        f"{n},{n},{10 + y / KM_PER_DEGREE},{x / KM_PER_DEGREE / math.cos(math.radians(10))},\n"
        for n, (x, y) in places.items()
    ]
    rows = []
    for number, trip in enumerate(trips):
        calls, km = [call.partition("=") for call in trip.split()], 0
        for sequence, (stop, is_given, times) in enumerate(calls):
            km += winding * math.dist(places[calls[max(0, sequence - 1)][0]], places[stop])
            times = (times if is_given else format_clock(3600 * (6 + number) + 60 * km)).split("-")
            rows.append(f"t{number},{times[0]},{times[-1]},{stop},{5 * sequence},{km / unit_km if unit_km else ''},,\n")
    return {
        "stops": "stop_id,stop_name,stop_lat,stop_lon,parent_station\n" + "".join(stops),
        "routes": "route_id,route_short_name,route_type\nr,Main,2\n",
        "trips": "route_id,service_id,trip_id,trip_short_name\n"
        + "".join(f"r,week,t{n},\n" for n in range(len(trips))),
        "stop_times": STOP_TIMES + "".join(rows),
        "calendar": WEEK + "week,1,1,1,1,1,0,0,20260105,20260630\n",
    }


def edited(feed, table, old, new):
    assert old in feed[table]
    return feed | {table: feed[table].replace(old, new)}


@pytest.fixture
def write(tmp_path_factory):
    def write(feed, encode=str.encode):
        folder = tmp_path_factory.mktemp("feed")
        for name, text in feed.items():
            if text is not None:
                (folder / f"{name}.txt").write_bytes(encode(text))
        return folder

    return write


@pytest.fixture
def convert(write):
    return lambda feed, date=WEDNESDAY, **options: import_gtfs(write(feed), date, **options)


def zipped(path, feed, *folders):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for folder in folders:
            for name, text in feed.items():
                archive.writestr(f"{folder}{name}.txt", text)
    return path


def lines(imported):
    return {"".join(sorted((line["from"], line["to"]))) for line in imported.scenario["lines"]}


def trains(imported):
    return {train["name"]: train for train in imported.scenario["trains"]}


def reversals(imported):
    runs = multiscale.load(imported.scenario).trains
    return {(run.name, call.station) for run in runs for call in run.route if call.reverses}


def run(imported):
    scenario = multiscale.load(imported.scenario)
    result = multiscale.simulate(scenario)
    assert check(scenario, result) == []
    table = result.tables["timetable"]
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def worst_delay(imported):
    return max(row["delay_s"] for row in run(imported))


def noted(imported, *words):
    return any(all(word in note for word in words) for note in imported.notes)


@pytest.mark.parametrize("unit_km", [None, 0.001])
@pytest.mark.parametrize("trips", [["A B C D E", "E A"], ["A B C", "E D C", "A E"], ["A C E", "A B D E"]])
def test_trains_that_skip_stations_share_one_line(convert, trips, unit_km):
    imported = convert(tables(ROW, *trips, unit_km=unit_km))
    assert lines(imported) == {"AB", "BC", "CD", "DE"}
    last = trains(imported)[f"t{len(trips) - 1}"]
    assert sorted(last["route"]) == list("ABCDE") and list(last["stops"]) == trips[-1].split()[1:]
    assert not reversals(imported) and worst_delay(imported) < 1


def test_an_express_follows_a_horseshoe_unless_its_time_shows_a_short_cut(convert):
    places = {"A": (0, 0), "B": (0, 5), "C": (3, 5), "D": (3, 0)}
    assert lines(convert(tables(places, "A B C D", "A=9:00 D=9:10"))) == {"AB", "BC", "CD"}
    assert lines(convert(tables(places, "A B C D", "A=9:00 D=9:03"))) == {"AB", "BC", "CD", "AD"}


def test_trips_of_other_days_and_routes_show_the_line(convert):
    feed = edited(tables(ROW, "A B C", "A C"), "trips", "r,week,t0", "slow,never,t0")
    imported = convert(feed | {"routes": feed["routes"] + "slow,Slow,2\n"}, routes=["main"])
    assert lines(imported) == {"AB", "BC"} and list(trains(imported)) == ["t1"]


@pytest.mark.parametrize("winding", [1, 1.2, 1.4, 1.55])
@pytest.mark.parametrize("unit_km", [0.001, 1, 1.609344, 0.0003048, None])
def test_a_train_runs_the_distance_of_its_shape_in_any_unit(convert, unit_km, winding):
    imported = convert(tables(ROW, "A B C D E", unit_km=unit_km, winding=winding))
    positions = multiscale.simulate(multiscale.load(imported.scenario)).tables["trajectories"]["position_m"]
    assert positions[-1] - positions[0] == pytest.approx(20_000 * winding if unit_km else 20_000, abs=10)
    assert noted(imported, "straight line") == (not unit_km)


def lengths_km(imported):
    """From the middle of one station to that of the next."""
    track_km = imported.scenario["stations"][0]["track_length_m"] / 1000
    return {
        "".join(sorted((line["from"], line["to"]))): line["length_km"] + track_km for line in imported.scenario["lines"]
    }


@pytest.mark.parametrize("along", ["9.5", "8", "6"])
def test_no_line_is_shorter_than_the_straight_one(convert, along):
    feed = edited(tables(ROW, "A B C", "C D E", unit_km=1), "stop_times", "C,10,10.0", f"C,10,{along}")
    assert lengths_km(convert(feed)) == pytest.approx(dict.fromkeys(["AB", "BC", "CD", "DE"], 5), abs=0.01)


@pytest.mark.parametrize("along", [9 / 1.609344, 9000])
def test_a_mountain_route_has_the_unit_of_its_feed_where_that_fits(convert, along):
    feed = with_route(tables(ROW, "A B C D", "D E", unit_km=1.609344), 2)
    feed = edited(feed, "stop_times", f"E,5,{5 / 1.609344}", f"E,5,{along}")
    assert lengths_km(convert(feed)) == pytest.approx({"AB": 5, "BC": 5, "CD": 5, "DE": 9}, abs=0.01)


def moved(feed, names, position):
    rows = [f"{row[0]},{row[0]},{position}," if row[0] in names else row for row in feed["stops"].splitlines()]
    return feed | {"stops": "\n".join(rows)}


@pytest.mark.parametrize("position", ["0,0", ",", "10,", "NULL,NULL", "999,999", "0.1,10", "-10,0.1", "1,1"])
@pytest.mark.parametrize("names", ["B", "A", "BC", "DE"])
def test_stops_without_a_true_position_are_named_and_placed_by_their_trains(convert, names, position):
    places = {"A": (0, 0), "B": (3, 0), "C": (10, 0), "D": (12, 0), "E": (20, 0)}
    imported = convert(moved(tables(places, "A B C D E", "E C A"), names, position))
    assert lengths_km(imported) == pytest.approx({"AB": 3, "BC": 7, "CD": 2, "DE": 8}, abs=0.01)
    assert noted(imported, "without a position", f": {', '.join(names)}.") and not reversals(imported)


def test_a_stop_far_beside_its_line_is_placed_by_its_trains(convert):
    feed = tables(ROW | {"B": (5, 60)}, "A=8:00 B=8:05 C=8:10")
    assert lengths_km(convert(feed)) == pytest.approx({"AB": 5, "BC": 5}, abs=0.01)


def test_one_wrong_time_moves_no_stop(convert):
    imported = convert(tables({"A": (0, 0), "B": (30, 40), "C": (60, 0)}, "A=8:00 B=8:01 C=9:00"))
    assert lengths_km(imported) == pytest.approx({"AB": 50, "BC": 50}, abs=0.05)


def test_a_stop_without_a_position_keeps_its_shape_distances(convert):
    feed = tables(ROW, "A=8:00 B=8:20 C= D=8:40 E=9:30", unit_km=1, winding=1.2)
    assert list(lengths_km(convert(moved(feed, "BE", "0,0"))).values()) == pytest.approx([6] * 4, abs=0.01)


def test_a_shuttle_to_a_stop_without_a_position_runs(convert):
    places = ROW | {"X": (5, 6), "Y": (30, 9), "Z": (40, 9)}
    imported = convert(moved(tables(places, "A B C", "B X B", "Y Z"), "XYZ", "0,0"))
    assert lengths_km(imported) == pytest.approx({"AB": 5, "BC": 5, "BX": 6}, abs=0.2)
    assert noted(imported, "has a position: t2") and worst_delay(imported) < 1


def test_a_platform_without_a_position_joins_the_station_of_its_name(convert):
    feed = moved(tables(ROW | {"X": (5, 0)}, "A B C", "C X A"), "X", "0,0")
    assert lines(convert(edited(feed, "stops", "X,X", "X,B"))) == {"AB", "BC"}


def test_a_train_from_branch_to_branch_reverses_at_the_junction(convert):
    imported = convert(tables(ROW | {"X": (9, 4)}, "C B X", "X B A", "A B C"))
    assert lines(imported) == {"AB", "BC", "BX"} and reversals(imported) == {("t0", "B")}
    assert worst_delay(imported) < 1


def test_a_train_reverses_at_a_terminus_on_its_way(convert):
    assert reversals(convert(tables(ROW | {"X": (0, 3)}, "A=8:00 B=8:05-8:10 X=8:16"))) == {("t0", "B")}


@pytest.mark.parametrize(
    "ring", [{"A": (0, 0), "B": (3, 0), "C": (3, 4)}, {"A": (0, 0), "B": (4, 0), "C": (4, 4), "D": (0, 4)}]
)
def test_a_ring_is_closed_and_run_both_ways(convert, ring):
    way = [*ring, "A"]
    imported = convert(tables(ring, " ".join(way), " ".join(reversed(way))))
    assert len(lines(imported)) == len(ring) and not reversals(imported)
    assert [row["station"] for row in run(imported)] == way + way[::-1]


@pytest.mark.parametrize("trip", ["A B C B A", "A B C X B A", "A B C X A B C X A", "A B C= B A"])
def test_a_trip_that_comes_back_keeps_all_its_times(convert, trip):
    feed = tables(ROW | {"X": (8, 4)}, trip)
    given = [row.split(",") for row in feed["stop_times"].splitlines()[2:-1]]
    imported = convert(feed)
    departures = {(row["station"], row["departure_s"]) for row in run(imported)}
    assert {(row[3], parse_clock(row[2])) for row in given if row[2]} <= departures
    imported.scenario["disturbances"] = [{"train": "t0", "delay_s": 1800}]
    assert min(row["delay_s"] for row in run(imported)) > 600


@pytest.mark.parametrize("seed", range(12))
def test_trains_that_wander_among_close_stations_take_the_ways_that_are_written(convert, seed):
    rng = random.Random(seed)
    places = {name: (n / 5, rng.random()) for n, name in enumerate("ABCDE")}
    imported = convert(tables(places, *(" ".join(["A", "E", *rng.choices("ABCDE", k=6)]) for _ in range(4))))
    ways = {name: [] for name in trains(imported)}
    for row in run(imported):
        ways[row["train"]].append(row["station"])
    assert ways == {name: train["route"] for name, train in trains(imported).items()}


def random_tree(rng):
    places, headings, tree = {"S0": (0, 0)}, {"S0": 0.0}, nx.Graph()
    for number in range(1, rng.randint(4, 14)):
        name, last = f"S{number}", f"S{number - 1}"
        inner = [station for station in tree if tree.degree[station] == 2]
        parent = rng.choice(inner) if inner and rng.random() < 0.25 else last
        headings[name] = headings[parent] + (rng.uniform(-0.2, 0.2) if parent == last else rng.choice((-0.9, 0.9)))
        km, (x, y) = rng.uniform(2, 8), places[parent]
        places[name] = x + km * math.cos(headings[name]), y + km * math.sin(headings[name])
        tree.add_edge(parent, name, km=km)
    return places, tree


@pytest.mark.parametrize("seed", range(20))
def test_a_random_tree_is_recovered_from_its_trains(convert, seed):
    rng = random.Random(seed)
    places, tree = random_tree(rng)
    ways = [nx.shortest_path(tree, "S0", end) for end in tree if tree.degree[end] == 1 and end != "S0"]
    ways += [way[:: rng.choice((1, -1))] for way in ways * 2]
    rows = []
    for number, way in enumerate(ways):
        for sequence, stop in enumerate(way):
            km = nx.path_weight(tree, way[: sequence + 1], "km")
            if number < len(ways) / 3 or stop in (way[0], way[-1]) or rng.random() < 0.4:
                time = format_clock(7200 * number + 60 * km)
                rows.append(f"t{number},{time},{time},{stop},{sequence},{km if seed % 2 else ''}\n")
    rng.shuffle(rows)
    imported = convert(tables(places, *["S0"] * len(ways)) | {"stop_times": STOP_TIMES + "".join(rows)})
    assert [train["route"] for train in imported.scenario["trains"]] == ways
    assert len(lines(imported)) == len(tree.edges) and not reversals(imported)


@pytest.mark.parametrize("stay", ["8:05-8:15", "8:15"])
def test_a_train_that_is_overtaken_gets_a_loop(convert, stay):
    feed = tables(ROW, f"A=8:00 B={stay} C=8:20", "A=8:06 C=8:13")
    imported = convert(feed)
    assert [station["tracks"] for station in imported.scenario["stations"]] == [2, 3, 2]
    assert worst_delay(imported) < 1
    assert worst_delay(convert(feed, station_tracks=2)) > 120


def test_a_meeting_between_stations_is_named_on_a_single_line(convert):
    feed = tables(ROW, "A=8:00 B=8:05 C=8:10", "C=8:00 B=8:05 A=8:10", "A=9:00 B=9:05", "B=9:00 A=9:05")
    assert noted(convert(feed, line_tracks=1), "meet or overtake on one track: A-B.")
    assert not noted(convert(feed), "meet or overtake")


def test_a_fast_timetable_gets_a_fast_line_and_train(convert):
    feed = tables({"A": (0, 0), "B": (100, 0)}, "A=8:00 B=8:30")
    assert worst_delay(convert(feed)) < 1
    assert worst_delay(convert(feed, speed_kmh=100)) > 1800


def test_the_options_set_the_layout(convert):
    options = {"line_tracks": 1, "station_tracks": 3, "speed_kmh": 90, "block_m": 800, "dwell_s": 45}
    scenario = convert(tables(ROW, "A B C"), train_type="express", **options).scenario
    assert {(line["tracks"], line["speed_kmh"], line["block_m"]) for line in scenario["lines"]} == {(1, 90, 800)}
    assert {station["tracks"] for station in scenario["stations"]} == {3}
    assert (scenario["trains"][0]["type"], scenario["trains"][0]["stops"]["B"]["dwell_s"]) == ("express", 45)


@pytest.mark.parametrize("times", ["A=23:55:00 B= C=24:05:00 D=24:10:00", "A=23:55:00 B= C=0:05:00 D=0:10:00"])
def test_times_run_on_past_midnight_and_may_be_empty(convert, times):
    _, b, c, _ = run(convert(tables(ROW, times)))
    assert b["departure_s"] - b["arrival_s"] == pytest.approx(30) and c["departure_s"] == 86_700


def with_column(feed, column, *cells):
    rows = zip(feed["stop_times"].splitlines(), [column, *cells], strict=True)
    return feed | {"stop_times": "".join(f"{row},{cell}\n" for row, cell in rows)}


@pytest.mark.parametrize("time", ["8:01", "8:09", "8:30"])
def test_an_approximate_time_is_as_good_as_none(convert, time):
    imported = convert(with_column(tables(ROW, f"A=8:00 B={time} C=8:12 D=8:20"), "timepoint", 0, 0, "", 1))
    assert imported.scenario == convert(tables(ROW, "A=8:00 B= C=8:12 D=8:20")).scenario
    assert noted(imported, "approximate", "t0")


def test_an_approximate_arrival_at_the_end_is_not_planned(convert):
    imported = convert(with_column(tables(ROW, "A=8:00 B=8:02"), "timepoint", 1, 0))
    assert trains(imported)["t0"]["stops"] == {} and worst_delay(imported) < 1


@pytest.mark.parametrize(
    ("column", "stop"),
    [
        ("location_group_id", ""),
        ("location_id", ""),
        ("start_pickup_drop_off_window", "X"),
        ("end_pickup_dropoff_window", "zone"),
    ],
)
def test_calls_on_demand_are_left_out(convert, column, stop):
    feed = tables(ROW | {"X": (3, 3)}, "A X= B", "X= X=", "A B X=")
    feed = with_column(
        edited(feed, "stop_times", ",X,", f",{stop},"), column, "", "9:00", "", "9:00", "9:00", "", "", "9:00"
    )
    imported = convert(feed)
    assert {name: train["route"] for name, train in trains(imported).items()} == {"t0": ["A", "B"], "t2": ["A", "B"]}
    assert noted(imported, "Left out", "on demand: t1") and noted(imported, "fixed stops", "t0, t2")


def test_a_timing_point_without_passengers_is_passed(convert):
    b = run(convert(edited(tables(ROW, "A B C"), "stop_times", "B,5,,,", "B,5,,1,1")))[1]
    assert b["arrival_s"] == b["departure_s"]


def test_frequencies_repeat_a_trip_until_before_their_end(convert):
    periods = "trip_id,start_time,end_time,headway_secs\nt0,08:00:00,09:00:00,1800\nt0,09:00:00,09:25:00,1200\n"
    repeated = trains(convert(tables(ROW, "A B C") | {"frequencies": periods}))
    assert [(name, train["departure"], train["stops"]["C"]["arrival"]) for name, train in repeated.items()] == [
        ("t0/1", "08:00", "08:10"), ("t0/2", "08:30", "08:40"), ("t0/3", "09:00", "09:10"), ("t0/4", "09:20", "09:30"),
    ]  # fmt: skip


@pytest.mark.parametrize("headway", ["0", "1.800", ""])
def test_a_doubtful_headway_is_refused(convert, headway):
    periods = f"trip_id,start_time,end_time,headway_secs\nt0,08:00:00,09:00:00,{headway}\n"
    with pytest.raises(InputError, match="line 2: headway_secs"):
        convert(tables(ROW, "A B") | {"frequencies": periods})


def test_unusable_trips_are_named(convert):
    imported = convert(tables(ROW, "A B", "A", "A=8:10 B=8:05", "A=9:00 B="))
    assert list(trains(imported)) == ["t0"]
    assert noted(imported, "two stations: t1") and noted(imported, "backwards: t2") and noted(imported, "last stop: t3")


def test_the_calendars_choose_the_trains(convert):
    feed = edited(tables(ROW, "A B", "B A"), "trips", "week,t1", "extra,t1")
    feed["calendar_dates"] = DATES + "week,20260305,2\nextra,20260305,1\nweek,20260307,1\nextra,20260304,1\n"
    for day, names in {
        "20260304": ["t0", "t1"],
        "2026-03-05": ["t1"],
        "2026-03-07": ["t0"],
        "2026-06-30": ["t0"],
    }.items():
        assert list(trains(convert(feed, day))) == names
    assert list(trains(convert(feed | {"calendar": None}))) == ["t1"]


@pytest.mark.parametrize(
    ("date", "words"),
    [
        (None, "--date"),
        ("2026-03-08", "nearest day with trains is 2026-03-09"),
        ("2031-01-01", "is 2026-06-30"),
        ("4/3/26", "YYYY"),
    ],
)
def test_a_date_without_trains_gets_the_feeds_range(convert, date, words):
    with pytest.raises(InputError, match="from 2026-01-05 to 2026-06-30") as error:
        convert(tables(ROW, "A B"), date)
    assert words in str(error.value)


def with_route(feed, kind):
    return edited(feed, "trips", "r,week,t1", "o,week,t1") | {"routes": feed["routes"] + f"o,Other,{kind}\n"}


@pytest.mark.parametrize("kind", [0, 3, 4, 110, 200, 714, 900, 1000])
def test_other_modes_are_left_out(convert, kind):
    imported = convert(with_route(tables(ROW, "A C", "A B C"), kind))
    assert lines(imported) == {"AC"} and list(trains(imported)) == ["t0"] and noted(imported, "Left out", "Other")


@pytest.mark.parametrize(
    ("kind", "train_type", "stations"), [(109, "regional", 3), (102, "express", 3), (1, "metro", 5), (401, "metro", 5)]
)
def test_a_metro_has_its_own_tracks(convert, kind, train_type, stations):
    imported = convert(with_route(tables(ROW, "A C", "A B C"), kind))
    assert trains(imported)["t1"]["type"] == train_type and len(imported.scenario["stations"]) == stations
    assert worst_delay(imported) < 1


def test_routes_are_chosen_by_name(convert):
    feed = tables(ROW, "A C", "A B C")
    assert list(trains(convert(with_route(feed, 0), routes=["other"]))) == ["t1"]
    with pytest.raises(InputError, match="did you mean 'Other'"):
        convert(with_route(feed, 2), routes=["Otter"])
    with pytest.raises(InputError, match="line 3: route 'Other' has route_type 3"):
        convert(with_route(feed, 3), routes=["Other"])


@pytest.mark.parametrize("by_parent", [True, False])
def test_platforms_make_one_station(convert, by_parent):
    feed = tables(ROW | {"B1": (4.9, 0), "B2": (5.1, 0)}, "A B1 C", "C B2 A")
    rows = [row + "B" * (by_parent and row[:2] in ("B1", "B2")) for row in feed["stops"].splitlines()]
    feed["stops"] = "\n".join(rows) if by_parent else feed["stops"].replace(",B1,", ",B,").replace(",B2,", ",B,")
    assert lines(convert(feed)) == {"AB", "BC"}


def test_names_are_told_apart(convert):
    feed = edited(tables(ROW, "A=8:00 C=8:10", "C A", "A=8:00 C=8:10"), "stops", "C,C", "C,A")
    imported = convert(edited(feed, "trips", ",\n", ",0712\n"))
    assert {name: train["route"] for name, train in trains(imported).items()} == {
        "0712 (t0)": ["A (A)", "A (C)"],
        "0712 (t1)": ["A (C)", "A (A)"],
    }
    assert noted(imported, "times of another: t2")


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace(",", ";").replace(".", ",").encode("cp1252"),
        lambda text: ("Export\n\n" + text.replace(",", " , ").replace("_id", "_ID") + ",,\n\n").encode(),
    ],
)
def test_files_as_people_save_them(convert, write, encode):
    feed = edited(tables(ROW, "A B C", unit_km=1), "stops", "B,B", "B,Mühle")
    assert import_gtfs(write(feed, encode), WEDNESDAY) == convert(feed)


@pytest.mark.parametrize("folder", ["", "export/gtfs/"])
@pytest.mark.parametrize("streamed_bytes", [10, 10**6])
def test_a_zip_gives_the_same_as_a_folder(convert, tmp_path, monkeypatch, folder, streamed_bytes):
    feed = tables(ROW, "A B C")
    expected = convert(feed)
    monkeypatch.setattr(feed_module, "STREAMED_BYTES", streamed_bytes)
    saved = {name: "\ufeff" + text.replace("\n", "\r\n") for name, text in feed.items()}
    assert import_gtfs(zipped(tmp_path / "feed.zip", saved, folder), WEDNESDAY) == expected


def test_zips_that_cannot_be_used(tmp_path, monkeypatch):
    feed, path = tables(ROW, "A B"), tmp_path / "feed.zip"

    def refused(words):
        with pytest.raises(InputError, match=words):
            import_gtfs(path, WEDNESDAY)

    refused("No such file")
    zipped(path, feed, "bus/", "rail/")
    refused(r"several feeds \(bus, rail\)")
    path.write_bytes(path.read_bytes()[:300])
    refused("damaged")
    packed = zipped(path, feed, "").read_bytes()
    path.write_bytes(packed[:60] + bytes(20) + packed[80:])
    refused("stops.txt: cannot read")
    zipped(path, feed | {"shapes": "\n" * 21_000_000}, "")
    refused("21 MB, beyond the limit of 200 times")
    monkeypatch.setattr(feed_module, "MAX_UNPACKED_BYTES", 10**7)
    refused("limit of 0.01 GB")


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("stop_times", "06:05:00,B", "soon,B", "stop_times.txt, line 3: departure_time should be a time"),
        ("stop_times", ",B,", ",Z,", "line 3: stop 'Z' is not in stops.txt"),
        ("stop_times", "B,5", "B,0", "line 3: trip 't0' has stop_sequence 0 twice"),
        ("stop_times", "stop_sequence", "order", "line 1: the column 'stop_sequence' is missing"),
        ("stop_times", "B,5,", "B,5,nan", "line 3: shape_dist_traveled should be a number"),
        ("stop_times", "t0,06:05", "t9,06:05", "no trip on 2026-03-04 can be used.*fewer than two"),
        ("stops", "B,B,", "A,B,", "stops.txt, line 3: stop_id 'A' is given twice"),
        ("stops", "B,B,", 'B,"B,', "stops.txt, line 3: broken CSV"),
        ("stops", "B,B,", "B,B,East,West,", "line 3: the row has more cells"),
        ("stops", "B,B,10.0", "B,B,", "line 3: stop 'B' has no position"),
        ("routes", "Main,2", "Main,3", "no route is a railway"),
        ("trips", "r,week", "x,week", "trips.txt, line 2: route 'x' is not in routes.txt"),
        ("calendar", "20260630", "20260631", "calendar.txt, line 2: end_date should be a date"),
    ],
)
def test_a_fault_is_named_with_its_place(convert, table, old, new, message):
    with pytest.raises(InputError, match=message):
        convert(edited(tables(ROW, "A B"), table, old, new))


@pytest.mark.parametrize("table", ["stops", "routes", "trips", "stop_times", "calendar"])
def test_a_missing_table_is_named(convert, table):
    with pytest.raises(InputError, match=f"{table}.txt"):
        convert(tables(ROW, "A B") | {table: None})


def test_the_command_writes_a_valid_scenario_and_spares_the_feed(write, tmp_path):
    feed = edited(edited(tables(ROW, "A B C"), "stops", "B,B", "B,null"), "stops", "C,C", 'C,"=1+1: #{x},\x07 y"')
    folder, out = write(feed), tmp_path / "day.yaml"
    command = ["import", "gtfs", str(folder), "--date", WEDNESDAY, "--json", "--out"]
    summary = json.loads(CliRunner().invoke(main, [*command, str(out)]).stdout)
    checked = json.loads(CliRunner().invoke(main, ["validate", str(out), "--json"]).stdout)
    assert summary["stations"] == checked["stations"] == ["A", "null", "=1+1: #{x}, y"]
    assert all(note in out.read_text() for note in summary["notes"])
    assert CliRunner().invoke(main, [*command, str(folder / "stops.txt")]).exit_code == 2
    assert (folder / "stops.txt").read_text() == feed["stops"]
