"""What goes beyond a limit is refused before the work that it would cause, and real sizes stay well inside."""

import json
import os
import re
from pathlib import Path

import pytest

from multiscale import InputError, Plan, load
from multiscale.files import limits
from multiscale.files.source import Document
from multiscale.files.writing import write_scenario
from reference_cases.region import region_case

HEAD = "format: railscale/1\n"
NETWORK = HEAD + "stations: [{name: A}, {name: B}]\nlines:\n  - {from: A, to: B, length_km: 10}\n"
needs_pipes = pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")


def scenario(*trains, length_km=10, **line):
    return {
        "format": "railscale/1",
        "stations": [{"name": "A"}, {"name": "B"}],
        "lines": [{"from": "A", "to": "B", "length_km": length_km} | line],
        "trains": [{"name": f"T{n}", "route": ["A", "B"], "departure": "0:00"} | keys for n, keys in enumerate(trains)],
    }


@pytest.mark.parametrize(("name", "megabytes"), [("s.yaml", 20), ("s.json", 200), ("t.csv", 50)])
def test_a_file_that_is_too_large_is_not_read(name, megabytes, write, refusal):
    os.truncate(path := write(name, ""), megabytes * 10**6 + 1)
    main = write("main.yaml", NETWORK + "timetable: t.csv\n") if name == "t.csv" else path
    assert refusal(main) == (name, None, f"the file is larger than {megabytes} MB, the limit for its kind")


def test_no_scenario_is_written_that_is_too_large_to_read(tmp_path, monkeypatch):
    monkeypatch.setattr("multiscale.files.writing.MAX_YAML_BYTES", 100)
    with pytest.raises(InputError, match=r"name a \.json file instead"):
        write_scenario(tmp_path / "s.yaml", scenario({}))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["s.yaml", "s.json"])
@pytest.mark.parametrize(("opening", "closing"), [("[", "]"), ('{"a": ', "}")])
def test_nesting(name, opening, closing, write, refusal):
    def nested(depth):
        return write(name, "\n" + opening * depth + "1" + closing * depth)

    assert Document(nested(40)).data
    for depth in (41, 100_000):
        assert refusal(nested(depth), Plan.read) == (name, 2, "values are nested more than 40 deep")


def test_aliases_cannot_multiply_nest_or_contain_themselves(write, refusal):
    def levels(count, width):
        return "a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * width}]\n" for n in range(count))

    assert len(Document(write("s.yaml", levels(5, 10))).data["a5"][9][9][9][9]) == 10
    assert refusal(write("s.yaml", levels(30, 10)))[1:] == (7, "aliases expand to more than 1,000,000 values")
    assert refusal(write("s.yaml", levels(50, 1)))[1:] == (41, "values are nested more than 40 deep")
    assert "names no value that ends before it" in refusal(write("s.yaml", "a: &a [*a]"))[2]
    merges = "a0: &a0 {x: 1}\n" + "".join(f"a{n + 1}: &a{n + 1} {{<<: [{f'*a{n}, ' * 9}]}}\n" for n in range(15))
    assert "aliases expand" in refusal(write("s.yaml", merges))[2]


def test_includes_have_a_greatest_depth(write, refusal):
    paths = [write(f"{n}.yaml", f"{HEAD}include: {n + 1}.yaml\n") for n in range(21)]
    write("21.yaml", NETWORK)
    assert list(load(paths[1]).network.stations) == ["A", "B"]
    assert refusal(paths[0]) == ("20.yaml", 2, "includes are nested more than 20 deep")


def test_includes_are_counted_before_they_are_read(write, refusal):
    names = [write(f"{n}.yaml", "[broken").name for n in range(501)]
    main = write("s.yaml", HEAD + "include:\n" + "".join(f"- {name}\n" for name in names))
    assert refusal(main) == ("s.yaml", 503, "a scenario may include at most 500 files")


def test_a_circle_of_includes_is_shown_even_through_a_link(write, refusal, tmp_path):
    main = write("a.yaml", HEAD + "include: b.yaml\n")
    write("b.yaml", "\ninclude: link.yaml\n")
    (tmp_path / "link.yaml").symlink_to(main)
    assert refusal(main) == ("b.yaml", 2, "'link.yaml' includes itself: a.yaml > b.yaml > a.yaml")


@needs_pipes
@pytest.mark.parametrize("key", ["include", "timetable", "delays"])
@pytest.mark.parametrize("make", ["mkfifo", "mkdir"])
def test_only_plain_files_are_opened(key, make, write, refusal, tmp_path):
    getattr(os, make)(tmp_path / "odd.json")
    _, line, cause = refusal(write("s.yaml", f"{HEAD}{key}: odd.json\n"))
    assert (line, cause.rpartition("' ")[2]) == (2, "is a folder, a pipe or a device, not a file")
    for read in (load, Plan.read):
        assert re.search("it is a (pipe or a device|folder)", refusal(tmp_path / "odd.json", read)[2])


@pytest.mark.parametrize("name", ["x" * 5000, "a\0b", "loop"], ids=["long", "nul", "loop"])
def test_a_name_that_leads_to_no_file(name, write, refusal, tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    assert "there is no file" in refusal(write("s.json", json.dumps({"format": "railscale/1", "include": name})))[2]
    assert "cannot read the file" in refusal(tmp_path / name)[2]


MANY = {"every_min": 0.1, "count": 100_000}
LONG_LINE = {"from": "A", "to": "B", "length_km": 100, "block_m": 50}


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (scenario(MANY | {"count": 100_001}), "count should be less than or equal to 100000"),
        (scenario(MANY, MANY, {}), "at most 200,000 trains"),
        (scenario({"every_min": 60, "count": 338}), "its repeats run on for more than 14 days"),
        (scenario({"departure": "336:01"}), "more than 14 days after the first midnight"),
        (scenario({"route": ["A", "B"] * 1001}), "route should have at most 2000 items"),
        (scenario(length_km=5000, block_m=10), "into 500,000 blocks; a line may have at most 2,000"),
        (scenario() | {"lines": [LONG_LINE] * 126}, "at most 250,000 blocks in all"),
        (scenario() | {"stations": [{"name": "A", "tracks": 101}]}, "tracks should be less than or equal to 100"),
        (scenario() | {"stations": [{"name": n, "tracks": 100} for n in range(1001)]}, "100,000 station tracks"),
        (scenario() | {"lines": [LONG_LINE] * 101}, "at most 100 lines may meet at one end of 'A'"),
        (
            scenario() | {"tracks": [{"name": "t", "length_m": 9}], "detectors": [{"track": "t", "at_m": 1}] * 10_001},
            "track 't' has more than 10,000 signals",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_size_beyond_its_limit_is_refused_before_the_network_is_built(data, cause, write, refusal, monkeypatch):
    monkeypatch.setattr("multiscale.scenario.building.lay_out", None)
    _, line, found = refusal(write("s.json", json.dumps(data)))
    assert line == 1
    assert cause in found


def test_a_sheet_with_too_many_trains_is_refused_before_they_are_checked(write, refusal, monkeypatch):
    monkeypatch.setattr("multiscale.formats.spreadsheets.MAX_TRAINS", 2)
    write("t.csv", "train,route\na,x\nb,x\nc,x\n")
    main = write("s.yaml", NETWORK + "timetable: t.csv\n")
    assert refusal(main) == ("t.csv", 4, "a scenario may have at most 2 trains")


def test_too_many_passages_are_refused_before_trains_are_repeated(monkeypatch):
    monkeypatch.setattr("multiscale.scenario.trains.timetable._repeated", None)
    with pytest.raises(InputError, match="'T1': the trains up to this one pass more than 30,000,000 pieces of track"):
        load(scenario(MANY, MANY, length_km=120))


@pytest.mark.parametrize(
    "data",
    [
        scenario({"max_speed_kmh": 1}, length_km=340, block_m=50_000),
        scenario({"departure": "300:00", "delay_s": 36 * 3600}),
        scenario({"departure": "300:00", "route": ["A", "B", "A"], "stops": {"B": 36 * 3600}}),
        scenario({"every_min": 60, "count": 337}),
        scenario({}) | {"disturbances": [{"train": "T0", "delay_s": 8 * 86_400}] * 2},
    ],
    ids=["slow", "late", "dwelling", "repeated", "disturbed"],
)
def test_a_train_that_cannot_finish_within_the_longest_run_is_refused(data):
    with pytest.raises(InputError, match=r"'T0' cannot finish before 3\d\d:.*a run may last 14 days"):
        load(data)


def test_a_train_that_just_can_finish_is_accepted():
    assert len(load(scenario({"max_speed_kmh": 1}, length_km=334, block_m=50_000)).trains) == 1
    assert len(load(scenario({"every_min": 60, "count": 336})).trains) == 336


def test_the_region_needs_less_than_a_fiftieth_of_each_limit_that_grows_with_it(tmp_path, monkeypatch):
    for name in (
        "network.short_form.MAX_STATION_TRACKS", "network.short_form.MAX_BLOCKS", "trains.timetable.MAX_TRAINS",
        "trains.reach.MAX_PASSAGES",
    ):  # fmt: skip
        monkeypatch.setattr(f"multiscale.scenario.{name}", getattr(limits, name.rpartition(".")[2]) // 50)
    write_scenario(tmp_path / "s.json", region_case())
    assert len(load(tmp_path / "s.json").trains) > 1000
    assert 50 * (tmp_path / "s.json").stat().st_size < limits.MAX_YAML_BYTES


def test_the_manual_states_every_limit():
    page = (Path(__file__).parents[3] / "docs/files.md").read_text("utf-8")
    for name, value in vars(limits).items():
        if name.startswith("MAX_"):
            assert (f"| {value // 10**6} MB |" if name.endswith("BYTES") else f"| {value:,} |") in page, name
