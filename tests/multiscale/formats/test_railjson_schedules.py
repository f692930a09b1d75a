"""Train schedules on a line whose running times have a closed form."""

import json
import random

import pytest

from multiscale import InputError, load, simulate
from multiscale.clock import parse_clock
from multiscale.formats.railjson.conversion import import_railjson
from multiscale.results.checker import check

# 0.5 m/s² both ways and 20 m/s at most: from rest to rest takes 40 s more than at full speed throughout.
STOCK = {
    "name": "railcar 7", "length": 50, "mass": 100_000, "max_speed": 20, "inertia_coefficient": 1, "const_gamma": 0.5,
    "rolling_resistance": {"A": 0, "B": 0, "C": 0},
    "effort_curves": {"default_mode": "d", "modes": {"d": {"default_curve": {"speeds": [0], "max_efforts": [50_000]}}}},
}  # fmt: skip
EIGHT = 8 * 3600
A, B, C = ({"uic": number} for number in (1, 2, 3))


def point(name, uic, code, *parts):
    extensions = {"identifier": {"name": name, "uic": uic}, "sncf": {"trigram": name * 3, "ch": code}}
    places = [{"track": track, "position": position} for track, position in parts]
    return {"id": f"{name}.{code}", "extensions": extensions, "parts": places}


def fork(name, trunk, end):
    ends = {"A": (trunk, "END" if end == "BEGIN" else "BEGIN"), "B1": ("one", end), "B2": ("two", end)}
    ports = {port: {"track": track, "endpoint": endpoint} for port, (track, endpoint) in ends.items()}
    return {"id": name, "switch_type": "point_switch", "ports": ports}


# A at km 1, B at km 11 with two tracks, B's yard at km 15, C at km 21, and D on a track of its own.
LENGTHS = {"west": 10_500, "one": 1000, "two": 1000, "east": 10_500, "island": 500}
INFRA = {
    "version": "3.4.13",
    "track_sections": [
        {"id": name, "length": length, "extensions": {"sncf": {"track_name": f"V {name}"}}}
        for name, length in LENGTHS.items()
    ],
    "switches": [fork("W1", "west", "BEGIN"), fork("W2", "east", "END")],
    "detectors": [
        *({"track": track, "position": at} for track in ("west", "east") for at in range(250, 10_500, 2000)),
        *({"track": track, "position": at} for track in ("one", "two") for at in (40, 960)),
    ],
    "operational_points": [
        point("A", 1, "BV", ("west", 1000)),
        point("B", 2, "YD", ("east", 3500)),
        point("B", 2, "BV", ("one", 500), ("two", 500)),
        point("C", 3, "BV", ("east", 9500)),
        point("D", 4, "BV", ("island", 200)),
    ],
}
B_PROPER = B | {"secondary_code": "BV"}


def offset(track, metres):
    return {"track": track, "offset": 1000 * metres}


def path(*places):
    return [{"id": f"p{number}"} | place for number, place in enumerate(places)]


def train(*places, **keys):
    usual = {"train_name": "T", "rolling_stock_name": "railcar 7", "start_time": "2025-03-15T08:00:00Z"}
    return usual | {"path": path(*(places or (A, C)))} | keys


def departures(imported):
    return {run.name: run.departure for run in load(imported.scenario).trains}


def calls(imported):
    """Track, arrival and departure since 08:00, and delay, by station."""
    sheet = simulate(load(imported.scenario)).tables["timetable"]
    columns = zip(*(sheet[key] for key in ("station", "track", "arrival_s", "departure_s", "delay_s")), strict=True)
    return {name: (track, comes - EIGHT, leaves - EIGHT, late) for name, track, comes, leaves, late in columns}


def arrivals(imported):
    stops = imported.scenario["trains"][0]["stops"]
    return {station: parse_clock(stop["arrival"]) - EIGHT for station, stop in stops.items()}


@pytest.fixture
def convert(tmp_path):
    def write_and_import(schedules, infra=INFRA, stock=(STOCK,)):
        contents = [schedules, *stock, *([infra] if infra else [])]
        paths = [tmp_path / f"{number}.json" for number in range(len(contents))]
        for file, content in zip(paths, contents, strict=True):
            file.write_text(json.dumps(content, indent=1))
        imported = import_railjson(paths)
        imported.save(tmp_path / "out.json", paths)
        return imported

    return write_and_import


@pytest.mark.parametrize(
    ("place", "station", "track"),
    [
        (B, "B", "one"),
        (B | {"secondary_code": "YD"}, "B YD", "east"),
        ({"trigram": "BBB", "secondary_code": "YD"}, "B YD", "east"),
        ({"operational_point": "B.YD"}, "B YD", "east"),
        (B | {"track_reference": {"track_id": "two"}}, "B", "two"),
        (B | {"secondary_code": None, "track_reference": {"track_name": "V two"}}, "B", "two"),
        ({"location": {"operational_point": {"type": "uic"} | B, "local_track_name": "V two"}}, "B", "two"),
        ({"location": {"type": "track_offset"} | offset("two", 700)}, "B", "two"),
        (offset("east", 5000), "east at 5000 m", "east"),
    ],
)
def test_each_kind_of_path_item_finds_its_place(convert, place, station, track):
    last, (used, *_) = list(calls(convert([train(A, place)])).items())[-1]
    assert (last, used) == (station, track)


def test_of_two_points_with_one_code_the_nearer_is_taken(convert):
    assert convert([train(C, B)]).scenario["trains"][0]["route"] == ["C", "B YD"]


def test_offsets_are_millimetres_and_the_head_stops_there(convert):
    found = calls(convert([train(offset("west", 3000), offset("west", 2200 + 7000))]))
    assert found["west at 9200 m"][1] == pytest.approx(6200 / 20 + 40, abs=0.1)


def test_an_offset_that_is_only_passed_fixes_the_way_and_adds_no_section(convert):
    plain, via = convert([train()]), convert([train(A, offset("west", 5000), offset("two", 10), C)])
    assert calls(via)["B"][0] == "two"
    assert len(load(via.scenario).network.sections) == len(load(plain.scenario).network.sections)


@pytest.mark.parametrize(("text", "seconds"), [("PT90S", 90), ("PT1H2M3S", 3723), ("P1DT1M", 86_460), ("P0D", 1)])
def test_a_stop_lasts_its_duration(convert, text, seconds):
    found = calls(convert([train(A, B_PROPER, C, schedule=[{"at": "p1", "stop_for": text, "arrival": None}])]))
    assert found["B"][1] == pytest.approx(540, abs=0.1)
    assert found["C"][1] == pytest.approx(540 + seconds + 540, abs=1)


def test_a_stop_at_the_first_point_puts_off_the_departure_but_not_the_arrivals(convert):
    schedule = [{"at": "p0", "stop_for": "PT5M"}, {"at": "p1", "arrival": "PT20M", "stop_for": "PT1M"}]
    found = calls(convert([train(A, B_PROPER, C, schedule=schedule)]))
    assert (found["A"][2], found["B"][2]) == (300, 1260)


def test_an_arrival_without_a_stop_is_a_passing_time_and_may_be_out_of_reach(convert):
    imported = convert([train(A, B_PROPER, C, schedule=[{"at": "p1", "arrival": "PT500S"}])])
    assert calls(imported)["B"][1:] == pytest.approx((520, 520, 20), abs=0.1)
    assert "Late even when alone, since an arrival time is too early: T." in imported.notes


def test_one_percentage_is_a_supplement(convert):
    imported = convert([train(margins={"boundaries": [], "values": ["7.5%"]})])
    assert calls(imported)["C"][3] == pytest.approx(-0.075 * 1040, abs=0.1)
    assert imported.scenario["trains"][0]["supplement_percent"] == 7.5


def test_margins_hold_between_their_boundaries_and_stretch_to_meet_an_arrival(convert):
    margins, stop = {"boundaries": ["p1"], "values": ["10%", "6min/100km"]}, {"at": "p1", "stop_for": "PT60S"}
    free = convert([train(A, B_PROPER, C, margins=margins, schedule=[stop])])
    assert arrivals(free) == {"B": 594, "C": 594 + 60 + 576}
    fixed = convert([train(A, B_PROPER, C, margins=margins, schedule=[stop, {"at": "p2", "arrival": "PT40M"}])])
    assert arrivals(fixed) == {"B": 2 * 594, "C": 2 * 594 + 60 + 2 * 576}
    assert not any("Late" in note for note in fixed.notes)


def test_a_train_that_turns_back_is_timed_with_its_turnaround(convert):
    imported = convert([train(A, B_PROPER, A, margins={"values": ["0.001min/100km"]})])
    assert calls(imported)["A"][3] == pytest.approx(0, abs=1)
    assert any(note.startswith("Reverses at B") for note in imported.notes)


def test_start_times_share_the_clock_of_the_first_train(convert):
    starts = {
        "next day": "2025-03-16T00:30:00.4+01:00",
        "first": "2025-03-15T23:50:00+01:00",
        "west": "2025-03-15T21:00:00-05:00",
        "no zone": "2025-03-17T07:00:00",
        "epoch": 1_742_083_200_000,  # 2025-03-16T00:00:00Z
        "stray": "2024-01-01T12:00:00Z",
    }
    imported = convert([train(train_name=name, start_time=start) for name, start in starts.items()])
    expected = {"first": "23:50", "next day": "24:30", "epoch": "25:00", "west": "27:00", "no zone": "56:00"}
    assert departures(imported) == {name: parse_clock(time) for name, time in expected.items()}
    assert "Times count from midnight on 2025-03-15, UTC+01:00." in imported.notes
    assert "Train 'stray' is left out: it runs outside the 14 days from 2025-03-15." in imported.notes


@pytest.mark.parametrize(("window", "count"), [("PT2H", 4), ("PT2H1S", 5), ("PT31M", 2)])
def test_a_paced_train_repeats_within_its_window(convert, window, count):
    paced = train(paced={"time_window": window, "interval": "PT30M"}, exceptions=[])
    imported = convert({"train_schedules": [], "paced_trains": [paced]})
    assert departures(imported) == {f"T/{number + 1}": EIGHT + 1800 * number for number in range(count)}


@pytest.mark.parametrize("is_nested", [False, True])
def test_exceptions_change_drop_and_add_occurrences(convert, is_nested):
    exceptions = [
        {"occurrence_index": 1, "disabled": True},
        {"occurrence_index": 2, "path_and_schedule": {"path": path(C, A), "schedule": []}},
        {"occurrence_index": 3, "change_groups": {"rolling_stock": {"rolling_stock_name": "long"}}},
        {"occurrence_index": 4, "start_time": {"value": "2025-03-15T12:10:00Z"}, "train_name": {"value": "Late"}},
        {"key": "extra", "start_time": {"value": "2025-03-15T07:00:00Z"}},
    ]
    pace, listed = {"time_window": "PT5H", "interval": "PT1H"}, {"exceptions": exceptions}
    keys = {"paced": pace | listed} if is_nested else {"paced": pace} | listed
    imported = convert(train(**keys), stock=(STOCK, STOCK | {"name": "long", "length": 90}))
    runs = {run.name: (run.departure / 60, run.route[0].station, run.length) for run in load(imported.scenario).trains}
    assert runs == {
        "T/1": (480, "A", 50), "T/3": (600, "C", 50), "T/4": (660, "A", 90), "Late": (730, "A", 50),
        "T/6": (420, "A", 50),
    }  # fmt: skip
    assert "Train 'T/2' is left out: an exception disables it." in imported.notes


def test_trains_of_one_name_are_all_kept(convert):
    paced = train(paced={"time_window": "PT2H", "interval": "PT1H"})
    imported = convert({"results": [train(), train(), train(train_name="T/2"), paced, train(train_name="")]})
    assert set(departures(imported)) == {"T", "T #2", "T/2", "T #3/1", "T #3/2", "unnamed"}


def test_what_is_assumed_for_a_train_is_said(convert):
    imported = convert([train(rolling_stock_name="RAILCAR_7_test", initial_speed=10)])
    assert calls(imported)["C"][1] == pytest.approx(1040, abs=0.1)
    assert "The initial speed is taken as 0: T." in imported.notes
    assert any("'railcar 7' stands in" in note for note in imported.notes)


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (train(rolling_stock_name=""), "it names no rolling stock"),
        (train(rolling_stock_name="railcar 8"), "no file has its rolling stock 'railcar 8'"),
        (train(rolling_stock_name="regional"), "no file has its rolling stock 'regional'"),
        (train(offset("west", 5000), C, rolling_stock_name="weak"), "it stalls"),
        (train(A, B_PROPER, C, rolling_stock_name="long", schedule=[{"at": "p1", "stop_for": "P0D"}]), "cannot stop"),
        (train(A), "fewer than two items"),
        (train(A, offset("west", 1100)), "whole path lies within A"),
        (train(A, {"uic": 4}), "no route from A to D"),
        (train(A, {"uic": 9}), "no operational point has the UIC code '9'"),
        (train(A, C | {"secondary_code": "YD"}), "and secondary code 'YD'"),
        (train(A, C | {"track_reference": {"track_name": "V9"}}), "has no track 'V9'"),
        (train(A, C | {"deleted": True}), "'p1' is marked as deleted"),
        (train(A, offset("north", 5)), "unknown track 'north'"),
        (train(A, offset("two", 1001)), "beyond the end of track 'two'"),
        (train(schedule=[{"at": "p7"}]), "'p7', which is not in its path"),
        (train(schedule=[{"at": "p0", "stop_for": "PT9M"}, {"at": "p1", "arrival": "PT8M"}]), "times run backwards"),
    ],
)
def test_a_train_that_cannot_run_is_named_and_leaves_no_trace(convert, bad, reason):
    weak = STOCK | {"name": "weak", "rolling_resistance": {"A": 60_000, "B": 0, "C": 0}}
    stock = (STOCK, weak, STOCK | {"name": "long", "length": 950})
    imported = convert([bad | {"train_name": "Bad"}, train()], stock=stock)
    assert imported.scenario == convert([train()], stock=stock).scenario
    assert [reason in note for note in imported.notes if note.startswith("Train 'Bad' is left out: ")] == [True]


def test_a_train_that_meets_its_own_tail_is_left_out(convert):
    ports = {"A": {"track": "ring", "endpoint": "END"}, "B": {"track": "ring", "endpoint": "BEGIN"}}
    ring = {
        "version": "3.4.13",
        "track_sections": [{"id": "ring", "length": 900}],
        "switches": [{"id": "W", "switch_type": "link", "ports": ports}],
        "operational_points": [point(name, n + 1, "BV", ("ring", 150 + 300 * n)) for n, name in enumerate("ABC")],
    }
    trains = [train(A, B, C, A), train(A, B, C, A, train_name="Bad", rolling_stock_name="long")]
    imported = convert(trains, ring, (STOCK, STOCK | {"name": "long", "length": 800}))
    assert list(departures(imported)) == ["T"]
    assert any("'Bad' is left out" in note and "blocks its own way" in note for note in imported.notes)


@pytest.mark.parametrize(
    ("keys", "cause", "on_line"),
    [
        ({"start_time": "15.3.2025"}, "not a start time", "15.3.2025"),
        ({"schedule": [{"at": "p1", "stop_for": "5 min"}]}, "not an ISO 8601 duration", "5 min"),
        ({"schedule": [{"at": "p1", "arrival": "P1M"}]}, "longer than 14 days", "P1M"),
        ({"margins": {"values": ["5"]}}, "not a margin", '"5"'),
        ({"margins": {"values": ["5%", "3%"]}}, "one value more", "margins"),
        ({"path": path(A, {"track": "east"})}, "needs track and offset", "{"),
        ({"paced": {"time_window": "PT1H", "interval": "PT0S"}}, "an interval of at least", "paced"),
        ({"paced": {"time_window": "P14D", "interval": "PT1S"}}, "at most 200,000 trains", "paced"),
    ],
)
def test_an_unreadable_value_is_reported_with_train_and_line(convert, tmp_path, keys, cause, on_line):
    with pytest.raises(InputError, match=f"train 'Bad': .*{cause}") as caught:
        convert({"train_schedules": [train(), train(train_name="Bad", **keys)]})
    lines = (tmp_path / "0.json").read_text().splitlines()
    assert on_line in lines[caught.value.line - 1]
    assert "Bad" in "".join(lines[: caught.value.line])


def test_schedules_need_their_infrastructure(convert):
    with pytest.raises(InputError, match="need their infrastructure"):
        convert([train()], infra=None)


@pytest.mark.parametrize("seed", range(8))
def test_random_trains_run_soundly_or_are_named(convert, seed):
    rng = random.Random(seed)

    def place():
        track = rng.choice(["west", "one", "two", "east"])
        return rng.choice([A, B, C, *(offset(track, share * LENGTHS[track]) for share in (0, 1, rng.random()))])

    def item(number):
        arrival = rng.choice([None, f"PT{20 * number}M"])
        return {"at": f"p{number}", "arrival": arrival, "stop_for": rng.choice([None, "PT1M"])}

    trains = [
        train(place(), place(), place(), train_name=f"T{n}", schedule=[item(0), item(1), item(2)]) for n in range(10)
    ]
    imported = convert(trains)
    scenario = load(imported.scenario)
    named = [note.split("'")[1] for note in imported.notes if " is left out: " in note]
    assert sorted([*named, *(run.name for run in scenario.trains)]) == [f"T{n}" for n in range(10)]
    assert scenario.trains
    assert check(scenario, simulate(scenario)) == []
