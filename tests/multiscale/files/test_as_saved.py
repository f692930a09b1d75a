"""However a file was saved, it gives the same as the clean file, or a message with the line and the cause."""

import json
import re
import unicodedata
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from multiscale import InputError, Plan, load
from multiscale.files.source import Document
from multiscale.files.text import decode_text
from multiscale.files.writing import write_scenario

NETWORK = """\
format: railscale/1
stations:
  - {name: Mühle, tracks: 3}
  - {name: NO}
  - name: Ford
lines:
  - {from: Mühle, to: NO, length_km: 8.5}
  - {from: NO, to: Ford, length_km: 11}
"""
TRAINS = """\
trains:
  - {name: 0712, route: [Mühle, Ford], departure: 08:05, stops: {NO: 40.5}, weight: 1.125, delay_s: 1200.5}
  - {name: Zug É, route: [Ford, Mühle], departure: 20:05, max_speed_kmh: 90}
  - {name: Owl, route: [Mühle, NO], departure: 25:10}
"""
DATA = {
    "format": "railscale/1",
    "stations": [{"name": "Mühle", "tracks": 3}, {"name": "NO"}, {"name": "Ford"}],
    "lines": [{"from": "Mühle", "to": "NO", "length_km": 8.5}, {"from": "NO", "to": "Ford", "length_km": 11}],
    "trains": [
        {"name": "0712", "route": ["Mühle", "Ford"], "departure": "08:05", "stops": {"NO": 40.5}}
        | {"weight": 1.125, "delay_s": 1200.5},
        {"name": "Zug É", "route": ["Ford", "Mühle"], "departure": "20:05", "max_speed_kmh": 90},
        {"name": "Owl", "route": ["Mühle", "NO"], "departure": "25:10"},
    ],
}
# Each file, and the scenario that it completes.
CLEAN = {
    "s.yaml": (NETWORK + TRAINS, None),
    "s.json": (json.dumps(DATA, indent=2, ensure_ascii=False) + "\n", None),
    "trains.csv": (
        "train,route,departure,stops,weight,delay_s,max_speed_kmh\n"
        "0712,Mühle > Ford,08:05,NO=40.5,1.125,1200.5,\nZug É,Ford > Mühle,20:05,,,,90\nOwl,Mühle > NO,25:10,,,,\n",
        NETWORK + "timetable: trains.csv\n",
    ),
    "calls.csv": (
        "train,station,departure,dwell_s,weight,delay_s,max_speed_kmh\n"
        "0712,Mühle,08:05,,1.125,1200.5,\n0712,NO,,40.5,,,\n0712,Ford,,,,,\n"
        "Zug É,Ford,20:05,,,,90\nZug É,Mühle,,,,,90\nOwl,Mühle,25:10,,,,\n,NO,,,,,\n",
        NETWORK + "timetable: calls.csv\n",
    ),
    "delays.csv": (
        "train,delay_s,station\n0712,1200.5,Mühle\nZug É,0,\n",
        NETWORK + TRAINS.replace(", delay_s: 1200.5", "") + "delays: delays.csv\n",
    ),
}
SHEETS = [name for name in CLEAN if name.endswith(".csv")]


def decomposed(text):
    return unicodedata.normalize("NFD", text)


def german(text, separator=";"):
    return text.replace(",", separator).replace(".", ",")


def header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


def each_cell(change):
    return lambda text: "".join(",".join(map(change, row.split(","))) + "\n" for row in text.splitlines())


ANY_FILE = {
    "clean": str,
    **{
        encoding: lambda text, encoding=encoding: text.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "utf-16-be with a mark": lambda text: f"\ufeff{text}".encode("utf-16-be"),
    "two marks": lambda text: f"\ufeff\ufeff{text}",
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "empty lines": lambda text: "\n" + text.replace("\n", "\n\n  \n"),
    "blanks at line ends": lambda text: text.replace("\n", " \t\n"),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0"),
    "decomposed": decomposed,
    "decomposed once": lambda text: text.replace("ü", decomposed("ü"), 1).replace("É", decomposed("É"), 1),
    "unseen characters": lambda text: text.replace("Mühle", "\u200eMüh\u00adle\u200b", 1),
}
TIMES = {
    "8:05": lambda text: text.replace("08:05", "8:05"),
    "08:05:00": lambda text: re.sub(r"\d\d:\d\d", r"\g<0>:00", text),
    "8:05 PM": lambda text: text.replace("08:05", "8:05 AM").replace("20:05", "8:05 PM"),
    "8:05:00 p. m.": lambda text: text.replace("08:05", "8:05am").replace("20:05", "8:05:00\u202fp. m."),
    "full width": lambda text: text.replace("08:05", "\uff18\uff1a\uff10\uff15"),
}
SHEET = {
    "semicolons": lambda text: text.replace(",", ";"),
    "semicolons and decimal commas": german,
    "tabs and decimal commas": lambda text: german(text, "\t"),
    "Unicode text from Excel": lambda text: german(text, "\t").replace("\n", "\r\n").encode("utf-16"),
    "quoted decimal commas": lambda text: each_cell(lambda cell: f'"{cell.replace(".", ",")}"')(
        text.replace("1.125", "1.1250")
    ),
    "thousands points": lambda text: german(text).replace("1200,5", "1.200,5"),
    "thousands commas": lambda text: text.replace("1200.5", '"1,200.5"'),
    "thousands spaces": lambda text: german(text).replace("1200,5", "1\u202f200,5"),
    "units in cells": lambda text: text.replace("1200.5", "1200.5 s").replace(",90", ",90 km/h"),
    "spaces around cells": each_cell(lambda cell: f" {cell} "),
    "capitals": header(str.upper),
    "words": header(lambda text: text.replace("_", " ").title().replace(",", " ,  ")),
    "units in brackets": header(lambda text: text.replace("_kmh", " [km/h]").replace("delay_s", "Delay (s)")),
    "title": lambda text: "Winter timetable\n\n" + text,
    "title like a header": lambda text: "Name,Winter\nTrain;plan\n" + text,
    "title with a quote": lambda text: '"Owl" and others; 2 May\n' + text,
    "title in another script": lambda text: ("冬季時刻表\n" + text).encode("utf-16-le"),
    "separator line": lambda text: "sep=;\n" + german(text),
    "rows of separators": lambda text: text.replace("\n", "\n,,,\n"),
    "empty columns": lambda text: "".join(f",{row},,\n" for row in text.splitlines()),
    "columns reversed": lambda text: "".join(",".join(row.split(",")[::-1]) + "\n" for row in text.splitlines()),
    "remarks": lambda text: text.replace("\n", ',"two\nlines, ""quoted"""\n').replace(
        'two\nlines, ""quoted""', "Notes", 1
    ),
    "two exports joined": lambda text: text.replace("\nZug", "\n\ufeff" + text.partition("\n")[0] + "\nZug", 1),
    "text marked by an apostrophe": lambda text: text.replace("0712", "'0712"),
    "text marked as a formula": lambda text: text.replace("0712", '="0712"'),
}
CASES = [
    *((name, way) for name in CLEAN for way in ANY_FILE),
    *((name, way) for name in CLEAN if name != "delays.csv" for way in TIMES),
    *((name, way) for name in SHEETS for way in SHEET),
]


@pytest.fixture
def saved(write):
    """The scenario to load when this file has that content."""

    def saved(name, content):
        path = write(name, content)
        return write("main.yaml", CLEAN[name][1]) if name in SHEETS else path

    return saved


@pytest.mark.parametrize(("name", "way"), CASES)
def test_a_file_gives_the_same_however_it_was_saved(name, way, saved, essence):
    clean = CLEAN[name][0]
    content = (ANY_FILE | TIMES | SHEET)[way](clean)
    assert content != clean or way == "clean"
    assert essence(load(saved(name, content))) == essence(load(DATA))


def test_the_clean_file_holds_what_was_typed(saved):
    trains = {train.name: train for train in load(saved("s.yaml", NETWORK + TRAINS)).trains}
    assert {name: train.departure for name, train in trains.items()} == {"0712": 29_100, "Zug É": 72_300, "Owl": 90_600}
    assert (trains["0712"].delay, trains["0712"].weight, trains["0712"].timings[1].dwell) == (1200.5, 1.125, 40.5)
    assert [call.station for call in trains["0712"].route] == ["Mühle", "NO", "Ford"]


@pytest.mark.parametrize("way", ANY_FILE)
def test_a_plan_is_the_same_however_it_was_saved(way, write):
    data = {"format": "railscale-plan/1", "orders": {"Mühle 1": ["Zug É", "0712"]}}
    text = json.dumps(data, indent=1, ensure_ascii=False) + "\n"
    assert Plan.read(write("plan.json", ANY_FILE[way](text))) == Plan({}, data["orders"])


@pytest.mark.parametrize(
    "station",
    ["Йошкар-Ола", "がっこう前", "서울역", "Łódź", "Hà Nội", "می\u200cدن", "'s-Gravenhage", "<script>", "=1+1"],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_a_station_is_found_in_any_script_composed_or_not(station, encoding, write):
    write(
        "t.csv",
        decomposed(f"train,route,departure,stops\n{station},Mühle > {station} > Ford,8:05,{station}=9\n"),
        encoding,
    )
    (train,) = load(write("s.yaml", NETWORK.replace("NO", f'"{station}"') + "timetable: t.csv\n", encoding)).trains
    assert (train.name, train.route[1].station, train.timings[1].dwell) == (station, station, 9)


@pytest.mark.parametrize("name", ["NO", "yes", "Off", "0712", "1e3", "1.10", "0x1F", "18:30", "2024-05-01", ".inf"])
def test_yaml_leaves_a_bare_name_as_it_is(name, write):
    scenario = load(
        write("s.yaml", NETWORK + TRAINS.replace("Owl", name).replace("0712, route: [Mühle, F", "A, route: [Mühle, F"))
    )
    assert name in [train.name for train in scenario.trains]


def test_yaml_may_share_values_and_have_tabs_between_them(write, essence):
    text = TRAINS.replace("route: [Mühle, Ford]", "route:\t[&mill Mühle,\tFord]").replace(
        "{name: Zug", "&day {name: Zug"
    )
    text = text.replace("Owl, route: [Mühle", "Owl, <<: *day, max_speed_kmh: ~, route: [*mill")
    assert essence(load(write("s.yaml", f"---\n{NETWORK}\t# the trains\n{text}---\n"))) == essence(load(DATA))


@pytest.mark.parametrize(
    "text", ["„Fuß“ \u2013 Größe", "« Café\u00a0»", "Estações", "Þórshöfn", "¿Dónde?", "Pääjärvi", "5 m³"]
)
def test_western_text_is_not_taken_for_another_encoding(text):
    assert decode_text(text.encode("cp1252"), "f") == text.replace("\u00a0", " ")


@pytest.mark.parametrize(
    "raw",
    [
        "a\rŁódź".encode("cp1250"),
        "a\r\nWrocław".encode("cp1250"),
        "a\nШуя".encode("cp1251"),  # noqa: RUF001
        "a\n東京".encode("cp932"),
        "a\nA \u2013 B".encode() + b" \xfc",
        "\ufeffa\nM".encode() + b"\xfchle",
        "a\nb".encode("utf-16")[:-1],
    ],
)
def test_an_encoding_that_would_be_misread_is_refused_at_its_line(raw):
    with pytest.raises(InputError, match=r"line 2: .* save it as UTF-8"):
        decode_text(raw, "f")


@pytest.mark.parametrize(
    ("name", "old", "new", "line", "cause"),
    [
        ("s.yaml", "name: Owl", "name: 0712", 12, "two trains named '0712'; the other is in .*s.yaml, line 10"),
        ("s.yaml", "name: Ford", decomposed("name: Mühle"), 5, "two stations .* 'Mühle'; the other is in .*, line 3"),
        ("s.yaml", "length_km", "name: Main, length_km", 8, "two lines named 'Main'; the other is in .*, line 7"),
        ("s.yaml", "trains:", "lines: []\ntrains:", 9, "the key 'lines' is given twice, first on line 6"),
        ("s.yaml", "NO: 40.5", decomposed("Mühle: 1,") + " Mühle: 2", 10, "the key 'Mühle' is given twice"),
        ("s.yaml", "8.5", "8,5", 7, "a comma splits a number before '5'; write decimals with a point"),
        ("s.yaml", "8.5", '"8,5"', 7, "not '8,5'; write decimals with a point"),
        ("s.yaml", "20:05", "20.05", 11, "'20.05' is not a time of day"),
        ("s.yaml", "20:05", "20:05 PM", 11, "'20:05 PM' is not a time of day"),
        ("s.yaml", "trains:", "---\ntrains:", 9, "a second document starts here"),
        ("s.yaml", "  - {name: NO}", "\t- {name: NO}", 4, "indent with spaces, not tabs"),
        ("s.yaml", "Owl", "!include Owl", 12, "the tag '!include' has no meaning"),
        ("s.yaml", "Owl", "*Owl", 12, r"the alias '\*Owl' names no value"),
        ("s.yaml", "Owl", "O\x1bwl", 12, r"control character U\+001B"),
        ("s.yaml", "Owl", "O\0wl", 12, "NUL character"),
        ("s.yaml", "Owl", "\u200b", 12, "only invisible characters"),
        ("s.json", '"tracks": 3', '"tracks": 3,\n"tr\\u0061cks": 4', 7, "'tracks' is given twice, first on line 6"),
        ("s.json", '"NO": 40.5', '"NO": 40.5,\n"NO ": 4', 37, "'NO' is given twice, first on line 36"),
        ("s.json", '"tracks": 3', '"tracks": true', 6, "tracks should be a number, not 'true'"),
        ("s.json", '"NO": 40.5', '"NO": true', 36, "dwell_s should be a number, not 'true'"),
        ("s.json", '"tracks": 3', '"tracks": 3,}', 6, "no comma may follow the last item"),
        ("s.json", '"tracks": 3', '"tracks": 3 // more', 6, "it cannot have comments"),
        ("s.json", '"0712"', "0712", 29, "a name with a leading zero, needs quotes"),
        ("s.json", '"08:05"', "18:30", 34, "a time, .* needs quotes"),
        ("s.json", '"Ford"', "\u201cFord\u201d", 12, "straight double quotes"),
        ("s.json", "8.5", "8,5", 19, "write decimals with a point"),
        ("s.json", '"Owl"', '"\\ud83d"', 51, "halves of Unicode characters"),
        ("trains.csv", "Owl", "0712", 4, "two trains named '0712', the first on line 2"),
        ("trains.csv", "Owl", "", 4, "the row names no train"),
        ("trains.csv", "Owl", '"Owl', 4, "a quote opens in this row and is never closed"),
        ("trains.csv", "NO=40.5", "NO=40.5 | NO=9", 2, "the stop at 'NO' is given twice"),
        ("trains.csv", "weight", "Delay (s)", 1, "the column 'delay_s' is given twice"),
        ("trains.csv", "delay_s", "Delay (min)", 1, "unknown column 'delay_min'; did you mean 'delay_s'"),
        ("trains.csv", "1200.5", "20 min", 2, "delay_s should be a number, not '20 min'"),
        ("trains.csv", "1200.5", '"1,200"', 2, "'1,200' could mean thousands or decimals"),
        ("trains.csv", "1200.5", "1200,5", 2, "if 1200,5 is one number, write a point"),
        ("trains.csv", "25:10", "1.04861", 4, "'1.04861' is not a time of day"),
        ("trains.csv", "weight", "track", 2, "track belongs in a row with a station"),
        ("calls.csv", "Owl", "0712", 7, "the first on line 2; the calls of one train must stand together"),
        ("calls.csv", "0712,Ford,,,,,", "0712,Ford,,,2,,", 4, "weight differs from line 2"),
        ("calls.csv", "Mühle,,,,,90", "Mühle,,,x,,90", 6, "weight should be a number, not 'x'"),
        ("calls.csv", "0712,Ford,,,,,", "0712,Ford,,,,,\n,NO,9:00,,,,", 5, "calls at NO on line 3 too"),
        ("calls.csv", "\n,NO,,,,,", "", 7, "'Owl' has only this call"),
        ("calls.csv", "0712,NO,,", "0712,NO,0:05,", 3, "after midnight write 24:05"),
        ("delays.csv", "Zug É,0,", "0712,5,Mühle", 3, "delay_s of train '0712' is given twice, first on line 2"),
        ("delays.csv", "0712", "712", 2, "unknown train '712'; did you mean '0712'"),
        ("delays.csv", "Zug É,0,", "Zug É,,", 3, "a row needs the train, and delay_s or extra_dwell_s"),
    ],
)
def test_what_is_ambiguous_or_given_twice_names_line_and_cause(name, old, new, line, cause, saved, refusal):
    found = refusal(saved(name, CLEAN[name][0].replace(old, new)))
    assert found[:2] == (name, line)
    assert re.search(cause, found[2])


@pytest.mark.parametrize(
    ("cell", "other", "seconds"),
    [("1,200", "0,5", 1.2), ("1.200", "0,5", 1200), ("1.200", "0.5", 1.2), ("1,200", "0.125", 1200)],
)
def test_other_numbers_in_the_sheet_show_its_decimal_mark(cell, other, seconds, saved):
    scenario = load(saved("delays.csv", f"train;delay_s\n0712;{cell}\nOwl;{other}\n"))
    assert {train.name: train.delay for train in scenario.trains}["0712"] == seconds


def test_a_call_is_not_taken_for_part_of_a_train_that_has_a_route(saved, refusal):
    sheet = "train,route,station,departure\nOwl,Mühle > NO,,8:05\n,,Ford,8:30\n"
    assert refusal(saved("trains.csv", sheet)) == ("trains.csv", 3, "the row names no train")


def test_a_train_may_come_back_to_where_it_started(saved):
    sheet = "train,station,arrival,departure\nOwl,Mühle,,8:00\n,NO,8:10,8:20\n,Mühle,8:30,\n"
    (train,) = load(saved("calls.csv", sheet)).trains
    assert [(timing.arrival, timing.departure) for timing in train.timings] == [
        (None, 28_800), (29_400, 30_000), (30_600, None),
    ]  # fmt: skip


def test_a_workbook_is_named_as_such(saved, refusal):
    assert "save a sheet as CSV" in refusal(saved("trains.csv", b"PK\x03\x04\x14\0\0\0"))[2]


def test_an_include_typed_on_another_system_is_found(write, essence):
    write(decomposed("netz/süd.yaml"), NETWORK)
    assert essence(load(write("s.yaml", f"format: railscale/1\ninclude: netz\\süd.yaml\n{TRAINS}"))) == essence(
        load(DATA)
    )


def test_a_file_that_two_others_name_counts_once(write, essence):
    write("base.yaml", CLEAN["delays.csv"][1])
    write("delays.csv", CLEAN["delays.csv"][0])
    write("other.yaml", "include: base.yaml\ndelays: delays.csv\n")
    assert essence(load(write("s.yaml", "format: railscale/1\ninclude: [other.yaml, base.yaml]\n"))) == essence(
        load(DATA)
    )


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(text=st.text("aü北 \t\n:#-?*&!|>'\",[]{}%@`~=<\\\x1b\x85\u2028"), suffix=st.sampled_from([".yaml", ".json"]))
def test_any_text_that_is_written_reads_back(text, suffix, tmp_path_factory):
    path = Path(tmp_path_factory.getbasetemp(), "written").with_suffix(suffix)
    data = {"description": text, "trains": [{"name": text, "route": [text, text]}]}
    write_scenario(path, data, [text])
    assert Document(path).data == data


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(
    name=st.sampled_from(list(CLEAN)),
    at=st.integers(0, 900),
    cut=st.integers(0, 9),
    text=st.text('\n\t ",;:&*![]{}-?%<1\\'),
)
def test_a_damaged_file_loads_or_is_refused_with_its_line(name, at, cut, text, tmp_path_factory):
    folder, (clean, main) = tmp_path_factory.getbasetemp(), CLEAN[name]
    at %= len(clean)
    (folder / name).write_text(clean[:at] + text + clean[at + cut :], "utf-8")
    (folder / "main.yaml").write_text(main or "", "utf-8")
    try:
        assert load(folder / ("main.yaml" if main else name)).network.stations
    except InputError as error:
        assert error.file and error.line
