"""The report as a file: when it is written, what it is drawn from, and what is refused."""

import errno
import json
import random
import shutil
from pathlib import Path

import networkx as nx
import pytest
from click.testing import CliRunner
from random_networks import random_levels, random_scenario
from report_pages import OVERTAKING, PROBLEM, content, drawn, page_text, sections
from small_railways import Run, line, railway, train

import cli
from assess import significance, write_report
from assess.report.views import traffic
from assess.report.views.lanes import lay_out
from multiscale import InputError, load, simulate
from multiscale.clock import format_duration

RUN_VIEWS = ["time-distance", "tracks", "speed", "propagation"]


@pytest.fixture
def folder(overtaking, tmp_path):
    return shutil.copytree(overtaking, tmp_path / "result")


def railscale(*arguments, status=0):
    result = CliRunner().invoke(cli.main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def assert_is_drawn_again_the_same(folder):
    first = page_text(folder)
    (folder / "report.html").unlink()
    assert write_report(folder) == folder / "report.html"
    is_same = page_text(folder) == first  # not in the assertion, which would compare megabytes line by line
    assert is_same


def test_a_search_gets_every_view_with_before_and_after_on_top(overtaking):
    assert sections(overtaking) == ["outcome", "decisions", *RUN_VIEWS, "trains", "convergence", "network"]
    summary = json.loads((overtaking / "summary.json").read_text())
    before, after = (format_duration(summary[key]) for key in ("knock_on_initial_s", "knock_on_s"))
    top = page_text(overtaking)[:20_000]
    assert f"{before} →</span> <b>{after}</b>" in top
    assert "Slow waits" in top
    assert "Significance" in dict(content(overtaking)["figures"]["network"])


def test_the_folder_alone_gives_the_same_report(folder, hostile, tmp_path):
    assert_is_drawn_again_the_same(folder)
    assert_is_drawn_again_the_same(shutil.copytree(hostile, tmp_path / "hostile"))


@pytest.mark.parametrize("seed", range(3, 6))
def test_so_it_does_for_any_network_at_any_levels(seed, tmp_path):
    scenario = load(random_scenario(seed))
    assert_is_drawn_again_the_same(drawn(simulate(scenario, level=random_levels(scenario, seed)), tmp_path))


def test_the_commands_write_it(tmp_path):
    (tmp_path / "line.json").write_text(json.dumps(OVERTAKING))
    railscale("simulate", tmp_path / "line.json", "--level", "auto", "--out", tmp_path / "run")
    assert sections(tmp_path / "run") == ["outcome", *RUN_VIEWS, "trains", "network"]
    assert "Significance" in dict(content(tmp_path / "run")["figures"]["network"])
    (tmp_path / "problem.json").write_text(json.dumps(PROBLEM))
    railscale("optimise", tmp_path / "problem.json", "--iterations", 50, "--jobs", 1, "--out", tmp_path / "run")
    assert sections(tmp_path / "run")[:4] == ["outcome", "resources", "propagation", "trains"]
    assert not (tmp_path / "run" / "significance.csv").exists()
    assert_is_drawn_again_the_same(tmp_path / "run")
    assert json.loads(railscale("report", tmp_path / "run", "--json").stdout)["file"].endswith("report.html")
    assert "no summary.json" in railscale("report", tmp_path, status=2).stderr


@pytest.mark.parametrize("data", [line("AB"), railway()], ids=["no trains", "nothing"])
def test_an_empty_scenario_has_a_report(data, tmp_path):
    assert_is_drawn_again_the_same(drawn(simulate(load(data)), tmp_path))
    assert "time-distance" not in sections(tmp_path)


def test_a_report_never_stays_beside_a_newer_result(folder):
    Run(line("AB", train("T"))).result.write(folder)
    assert not [*folder.glob("report.html"), *folder.glob("initial_*")]


def test_without_room_for_the_report_the_earlier_result_stays_whole(folder, monkeypatch):
    before, path_open = {path.name: path.read_bytes() for path in folder.iterdir()}, Path.open

    def fail_at_the_report(path, *arguments, **options):
        if path.name == "report.html" and arguments == ("wb",):
            raise OSError(errno.ENOSPC, "No space left on device")
        return path_open(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", fail_at_the_report)
    with pytest.raises(InputError, match="the disk is full"):
        drawn(Run(line("AB", train("T"))).result, folder)
    is_same = {path.name: path.read_bytes() for path in folder.iterdir()} == before
    assert is_same


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("summary.json", "railscale-result/1", "other/2", "summary.json, line 2: .*its format is 'other/2'"),
        ("summary.json", '"trains": 3', '"trains": "many"', r"summary.json, line \d+: trains should be a whole number"),
        ("summary.json", '"trains": 3', '"trains": 4', "trains.csv: there should be one row for each of the .* 4"),
        ("summary.json", '"settings": {', '"settings": [', r"summary.json, line \d+: broken JSON"),
        ("timetable.csv", "arrival_s", "arrives", "timetable.csv, line 1: the column 'arrival_s' is missing"),
        ("trajectories.csv", "Fast,28920.0", "Fast,nan", "trajectories.csv, line 2: time_s should be a number"),
        ("occupations.csv", "Fast,", "Other,", "occupations.csv, line 2: train 'Other' is not in trains.csv"),
        ("occupations.csv", "Fast,", "Later,", r"occupations.csv, line \d+: the rows of train 'Later' should stand"),
        ("links.csv", "A,", "", "links.csv, line .: the row has 1 cells, not 2"),
        ("levels.csv", "micro", "nano", "levels.csv, line 2: level 'nano' is not micro, meso or macro"),
    ],
)
def test_a_damaged_file_is_named_with_line_and_cause_and_the_report_stays(folder, file, old, new, message):
    (folder / file).write_text((folder / file).read_text(encoding="utf-8").replace(old, new, 1), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        write_report(folder)
    assert sections(folder)


def test_a_missing_or_shortened_file_is_named(folder):
    rows = (folder / "trajectories.csv").read_bytes().splitlines(keepends=True)
    (folder / "trajectories.csv").write_bytes(b"".join(rows[:-2]))
    with pytest.raises(InputError, match=r"trajectories.csv: train 'Later' ends at \d+ m, and its course at 9500 m"):
        write_report(folder)
    (folder / "planned.csv").unlink()
    with pytest.raises(InputError, match=r"planned\.csv: cannot read the file"):
        write_report(folder)


@pytest.mark.parametrize("seed", range(15))
def test_any_damage_gives_a_report_or_a_message(folder, seed):
    rng = random.Random(seed)
    path = rng.choice(sorted(folder.glob("*.csv")))
    rows = [row.split(",") for row in path.read_text(encoding="utf-8").splitlines()]
    row = rng.choice(rows)
    rng.choice(
        [
            lambda: rows.remove(row),
            lambda: rows.append(row),
            lambda: rows.__delitem__(slice(1, None)),
            lambda: row.__setitem__(rng.randrange(len(row)), rng.choice(["", "-1", "0", "1e14", "A", "0.5"])),
        ]
    )()
    path.write_text("".join(",".join(cells) + "\n" for cells in rows), encoding="utf-8")
    try:
        assert write_report(folder).exists()
    except InputError as error:
        assert Path(error.file).parent == folder


def test_other_things_than_a_run_are_refused(tmp_path):
    significance(load(OVERTAKING)).write(tmp_path)
    for path, message in ((tmp_path, "no run of trains"), (tmp_path / "summary.json", "a file"), ("?", "no such")):
        with pytest.raises(InputError, match=message):
            write_report(path)


def test_a_clock_face_timetable_is_stored_once(tmp_path):
    sizes = [
        len(content(drawn(Run(line("AB", train("T", every_min=30, count=count))).result, tmp_path))["data"]["series"])
        for count in (2, 20)
    ]
    assert sizes[0] == sizes[1]


def test_beyond_its_budget_the_page_thins_the_least_delayed_trains_and_says_so(folder, monkeypatch):
    whole = content(folder)["data"]
    monkeypatch.setattr(traffic, "MOST_NUMBERS", sum(len(column) for own in whole["series"] for column in own) // 2)
    write_report(folder)
    thinned = {name for name, _, is_thinned, *_ in content(folder)["data"]["trains"] if is_thinned}
    assert "Later" in thinned
    assert "Fast" not in thinned
    assert f"{len(thinned)} of the least delayed trains" in page_text(folder)[:50_000]


@pytest.mark.parametrize("seed", range(0, 30, 3))
def test_no_two_nodes_of_a_schematic_share_a_spot(seed):
    graph = nx.gnm_random_graph(25, 10 + seed, seed, directed=True)
    assert len(set(lay_out(graph).values())) == 25


def test_the_line_that_closes_a_triangle_lies_between_its_ends():
    spots = lay_out(nx.DiGraph([(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 0)]))
    assert spots[0][0] < spots[5][0] < spots[4][0]


def test_a_main_line_is_straight_and_a_branch_lies_on_the_side_from_which_it_joins():
    spots = lay_out(nx.DiGraph([(0, 1), (1, 2), (2, 3), (3, 4), (5, 3), (1, 6)]))
    assert [spots[node] for node in range(7)] == [(0, 1), (1, 1), (2, 1), (3, 1), (4, 1), (2, 2), (2, 0)]
