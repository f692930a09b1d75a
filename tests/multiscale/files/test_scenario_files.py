import json

import pytest

from multiscale import InputError, load
from multiscale.clock import format_clock, format_duration, parse_clock
from multiscale.files.writing import write_scenario

NETWORK = """\
format: railscale/1
stations:
  - {name: Mühle, tracks: 3}
  - {name: Heath, tracks: 2, track_length_m: 400}
  - {name: Ford}
  - {name: Island}
lines:
  - {from: Mühle, to: Heath, length_km: 8.5}
  - {from: Heath, to: Ford, length_km: 11}
"""
TRAINS = """\
trains:
  - {name: RB 1, route: [Mühle, Ford], departure: "07:00", stops: {Heath: 40}}
"""


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("[Mühle, Ford]", "[Mühle, Fjord]", 11, "unknown station 'Fjord'; did you mean 'Ford'?"),
        ("[Mühle, Ford]", "[Mühle, Island]", 11, "no route from Mühle to Island"),
        ("length_km: 11", "length_km: -11", 9, "length_km should be greater than"),
        ("name: RB 1", "name: RB 1, length_m: 500", 11, "cannot stop at Heath"),
        ("length_km: 11", "lenght_km: 11", 9, "unknown key 'lenght_km'; did you mean 'length_km'?"),
        ("{name: Ford}", "{name: Ford", 6, "broken YAML"),
        ("{name: Island}", "{name: Ford}", 6, "there are two stations or junctions named 'Ford'"),
        ("tracks: 3", "tracks: 3, tracks: 4", 3, "the key 'tracks' is given twice"),
        ('"07:00"', '"7 o\'clock"', 11, "is not a time of day"),
        ("railscale/1", "railscale/9", 1, "its format is 'railscale/9'"),
        ("name: RB 1", "name: RB 1, type: regionl", 11, "did you mean 'regional'?"),
    ],
)
def test_a_wrong_scenario_is_refused_with_file_line_and_cause(write, old, new, line, cause):
    path = write("wrong.yaml", (NETWORK + TRAINS).replace(old, new))
    with pytest.raises(InputError) as caught:
        load(path)
    assert (caught.value.file, caught.value.line) == (str(path), line)
    assert cause in str(caught.value)


def test_an_error_in_json_has_its_line(write):
    lines = [{"from": "A", "to": "B", "length_km": 3}, {"from": "A", "to": "B", "length_km": 0}]
    text = json.dumps({"format": "railscale/1", "stations": [{"name": "A"}, {"name": "B"}], "lines": lines}, indent=1)
    with pytest.raises(InputError) as caught:
        load(write("wrong.json", text))
    assert text.splitlines()[caught.value.line - 1].strip() == '"length_km": 0'


def test_an_error_in_an_included_file_names_that_file(write):
    network = write("network.yaml", NETWORK.replace("to: Ford", "to: Fort"))
    with pytest.raises(InputError) as caught:
        load(write("day.yaml", "format: railscale/1\ninclude: [network.yaml]\n" + TRAINS))
    assert (caught.value.file, caught.value.line) == (str(network), 9)


def test_a_file_cannot_include_itself(write):
    write("b.yaml", "include: a.yaml\n")
    with pytest.raises(InputError, match="includes itself"):
        load(write("a.yaml", "format: railscale/1\ninclude: b.yaml\n"))


def test_includes_and_spreadsheets_give_the_same_as_one_file(write, essence):
    whole = load(write("whole.yaml", NETWORK + TRAINS.replace("name: RB 1", "name: RB 1, delay_s: 90.5")))
    write("network.yaml", NETWORK)
    write("delays.csv", "Train;Delay S;Remarks\r\nRB 1;90,5;late crew\r\n", "utf-16")
    write("trains.csv", "Monday\n\ntrain,route,departure,stops\nRB 1,Mühle > Ford,7:00 AM,Heath=40\n", "cp1252")
    parts = "format: railscale/1\ninclude: network.yaml\ntimetable: trains.csv\ndelays: delays.csv\n"
    assert essence(load(write("parts.yaml", parts))) == essence(whole)


def test_a_timetable_may_have_a_row_for_each_call(write):
    write("t.csv", "train,station,arrival,departure,track\nRB 1,Mühle,,23:55,\n,Heath,24:02,24:03,2\n,Ford,,,\n")
    scenario = load(write("s.yaml", NETWORK + "timetable: t.csv\n"))
    (train,) = scenario.trains
    assert (train.timings[1].arrival, train.timings[1].dwell) == (86_520, 60)
    assert [scenario.network.station_tracks[berth.track].name for berth in train.route[1].berths] == ["2"]


@pytest.mark.parametrize("sheet", ["train;delay_s\nRB 1;1.200\n", 'train,delay_s\nRB 1,"1,200"\n'])
def test_a_number_that_could_be_read_two_ways_is_refused(write, sheet):
    write("d.csv", sheet)
    with pytest.raises(InputError, match=r"line 2: .* thousands or decimals"):
        load(write("s.yaml", NETWORK + TRAINS + "delays: d.csv\n"))


@pytest.mark.parametrize("raw", [NETWORK.encode() + b"# \xff\n", NETWORK.replace("Mühle", "北京南站").encode("gbk")])
def test_an_encoding_that_would_be_misread_is_refused(tmp_path, raw):
    (tmp_path / "s.yaml").write_bytes(raw)
    with pytest.raises(InputError, match=r"line 3: .* save it as UTF-8"):
        load(tmp_path / "s.yaml")


def test_yaml_does_not_mangle_names_and_times(write):
    text = NETWORK.replace("Ford", "NO") + "trains:\n  - {name: 0712, route: [Mühle, NO], departure: 18:30}\n"
    (train,) = load(write("s.yaml", text)).trains
    assert (train.name, train.route[-1].station, train.departure) == ("0712", "NO", 66_600)


def test_repeats_are_numbered_and_spaced(write):
    trains = load(write("s.yaml", NETWORK + TRAINS.replace("name: RB 1", "name: RB 1, every_min: 20, count: 3"))).trains
    assert [(train.name, train.departure) for train in trains] == [
        ("RB 1/1", 25_200),
        ("RB 1/2", 26_400),
        ("RB 1/3", 27_600),
    ]


@pytest.mark.parametrize("name", ["s.yaml", "s.json"])
def test_a_written_scenario_reads_back(tmp_path, name, essence):
    data = {
        "format": "railscale/1",
        "stations": [{"name": "null"}, {"name": "a: b, {c}"}],
        "lines": [{"from": "null", "to": "a: b, {c}", "length_km": 2}],
        "trains": [{"name": "007", "route": ["null", "a: b, {c}"], "departure": "08:00"}],
    }
    write_scenario(tmp_path / name, data, ["two\nlines"])
    assert essence(load(tmp_path / name)) == essence(load(data))


@pytest.mark.parametrize(("text", "seconds"), [("8:05", 29_100), ("8:05:30 PM", 72_330), ("25:10", 90_600)])
def test_times_of_day(text, seconds):
    assert parse_clock(text) == parse_clock(format_clock(seconds)) == seconds


def test_durations():
    assert [format_duration(seconds) for seconds in (190, -59.6, 0.2)] == ["3:10", "-1:00", "0:00"]
