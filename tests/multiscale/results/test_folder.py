"""The results folder."""

import csv
import errno
import json
from pathlib import Path

import pytest
from small_railways import Run, line, train

from multiscale import InputError, Plan

MEETING = line("ABC", train("Up", "AC"), train("Down", "CA"))


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def test_the_files_hold_the_summary_and_the_tables_of_the_result(tmp_path):
    run = Run(MEETING)
    run.result.write(tmp_path / "new" / "folder")
    folder = tmp_path / "new" / "folder"
    assert json.loads((folder / "summary.json").read_text()) == run.summary
    assert set(contents(folder)) == {
        ".railscale.json",
        "summary.json",
        "plan.json",
        *(f"{name}.csv" for name in run.result.tables),
    }
    for name, table in run.result.tables.items():
        rows = [[str(cell) for cell in vars(row).values()] for row in run.rows(name)]
        assert read_csv(folder / f"{name}.csv") == [list(table), *rows]


def test_the_timetable_has_a_row_for_each_station_in_seconds_from_midnight(tmp_path):
    Run(line("ABC", train("T", "AC", stops={"B": 30}, delay_s=10))).result.write(tmp_path)
    header, *rows = read_csv(tmp_path / "timetable.csv")
    assert header == ["train", "station", "track", "arrival_s", "departure_s", "delay_s"]
    assert [[*row[:3], *map(float, row[3:])] for row in rows] == [
        ["T", "A", "1", 28810, 28810, 10],
        ["T", "B", "1", 29087.5, 29117.5, 10],
        ["T", "C", "1", 29395, 29395, 10],
    ]
    assert read_csv(tmp_path / "occupations.csv")[0] == ["train", "section", "start_s", "end_s"]


@pytest.mark.parametrize("name", ["=1+1", "+49", "-RB", "@home", "'quoted"])
def test_a_name_that_a_spreadsheet_would_take_for_a_formula_has_an_apostrophe_in_csv_only(tmp_path, name):
    Run(line(["A", name], train(name, ["A", name]), train("Other", [name, "A"], 10))).result.write(tmp_path)
    for path in tmp_path.glob("*.csv"):
        cells = [cell for row in read_csv(path) for cell in row]
        assert not any(cell.startswith(name) for cell in cells), path.name
    assert [f"'{name}", f"'{name}"] in [row[:2] for row in read_csv(tmp_path / "timetable.csv")]
    assert name in Plan.read(tmp_path / "plan.json").routes


def test_a_negative_number_has_no_apostrophe(tmp_path):
    Run(line("AB", train("T", supplement_percent=20))).result.write(tmp_path)
    assert read_csv(tmp_path / "timetable.csv")[-1][-1] == "-55.5"


def test_names_with_commas_quotes_and_accents_survive(tmp_path):
    name = 'Zürich, "HB"'
    Run(line("AB", train(name))).result.write(tmp_path)
    assert read_csv(tmp_path / "trains.csv")[1][0] == name
    assert list(Plan.read(tmp_path / "plan.json").routes) == [name]


def test_a_new_result_replaces_all_of_an_earlier_one_and_leaves_other_files(tmp_path):
    earlier = Run(MEETING).result
    earlier.tables["search"] = earlier.tables["trains"]
    earlier.write(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    Run(line("AB", train("T"))).result.write(tmp_path)
    assert not (tmp_path / "search.csv").exists()
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert not any(b"Down" in text for text in contents(tmp_path).values())


def test_a_file_with_a_results_name_stays_in_a_folder_that_held_no_result(tmp_path):
    (tmp_path / "search.csv").write_text("mine")
    Run(MEETING).result.write(tmp_path)
    assert (tmp_path / "search.csv").read_text() == "mine"


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_an_earlier_result_stays_whole_if_the_new_one_cannot_be_finished(tmp_path, monkeypatch, failure):
    Run(MEETING).result.write(tmp_path)
    before, result, path_open = contents(tmp_path), Run(line("AB", train("T"))).result, Path.open

    def fail_at_the_plan(path, *arguments, **options):
        if path.name == "plan.json" and arguments == ("wb",):
            raise failure
        return path_open(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", fail_at_the_plan)
    with pytest.raises(InputError if isinstance(failure, OSError) else KeyboardInterrupt):
        result.write(tmp_path)
    assert contents(tmp_path) == before


def test_results_are_not_written_over_a_file(tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(InputError, match="out: this is a file; results need a folder"):
        Run(MEETING).result.write(tmp_path / "out")
    assert (tmp_path / "out").read_text() == "mine"
