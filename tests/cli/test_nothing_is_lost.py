"""A command replaces only what railscale wrote, and never an input. Otherwise it refuses before it does any work."""

import json
import os
import shutil
import time
from pathlib import Path

import pytest
from click.testing import CliRunner
from report_pages import PROBLEM
from small_railways import line, train

import cli
from assess import robustness
from multiscale import InputError, Plan, load, simulate
from multiscale.files.ownership import MANIFEST
from multiscale.results.contents import PARTS, unlisted_result

SAMPLES = Path(__file__).parents[1] / "samples" / "format-1"
MEETING = {"format": "railscale/1"} | line("ABC", train("Up", "AC"), train("Down", "CA"))
SHEET = "train,type,station,arrival,departure\nExtra,regional,A,,09:00\nExtra,regional,C,09:20,\n"
INFRA = {"version": "3.4.13", "track_sections": [{"id": "t", "length": 900, "slopes": [], "curves": []}]}
WORK = ("multiscale.simulate", "optimiser.optimise", "optimiser.warn", "optimiser.control", "assess.significance")
MORE_WORK = (
    *("assess.compress", "assess.robustness", "assess.capacity_curve"),
    *("optimiser.problems.solve_problem", "optimiser.problems.export_problem"),
    *("multiscale.formats.railjson.conversion.import_railjson", "reference_cases.experiments.running.reproduce_one"),
)


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, data in {"s.json": MEETING, "problem.json": PROBLEM, "infra.json": INFRA}.items():
        Path(name).write_text(json.dumps(data))


def contents(folder="."):
    return {
        path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")
    }


def run(command):
    result = CliRunner().invoke(cli.main, command.split())
    assert result.exit_code == 0, result.output


def refusal(command):
    """The message. The work is not begun, and no file is changed."""
    before = contents()
    with pytest.MonkeyPatch.context() as patch:
        for name in (*WORK, *MORE_WORK):
            patch.setattr(name, lambda *_, **__: pytest.fail("the work was begun"))
        result = CliRunner().invoke(cli.main, command.split())
    assert (result.exit_code, contents()) == (2, before), result.output
    return result.stderr


def put(name, text="mine"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("simulate s.json", "summary.json"),
        ("simulate s.json --level auto", "significance.csv"),
        ("simulate s.json --control", "replans.csv"),
        ("simulate s.json --signalling three-aspect", "aspects.csv"),
        ("optimise s.json", "decisions.csv"),
        ("optimise s.json --advise", "advice.csv"),
        ("optimise problem.json", "solution.json"),
        ("assess s.json", "significance.csv"),
        ("warn s.json", "warnings.csv"),
        ("capacity compress s.json", "sections.csv"),
        ("capacity curve s.json", "curve.csv"),
        ("robustness s.json", "report.html"),
        ("robustness s.json --restart", "unfinished-runs.txt"),
        ("reproduce liang", "comparison.csv"),
        ("reproduce all", "melton/comparison.csv"),
    ],
)
def test_a_users_file_is_not_replaced(command, name):
    put(f"out/{name}")
    assert f"{Path('out', name)}: railscale did not write this file" in refusal(f"{command} --out out")


@pytest.mark.parametrize("way", ["itself", "dots", "linked folder", "linked file", "hard link"])
def test_a_sheet_that_an_included_file_names_is_not_replaced(way):
    put("parts/timetable.csv", SHEET)
    put("parts/more.yaml", "timetable: timetable.csv")
    put("s.json", json.dumps(MEETING | {"include": ["parts/more.yaml"]}))
    if way == "linked folder":
        Path("out").symlink_to("parts")
    elif "link" in way:
        Path("out").mkdir()
        (os.link if way == "hard link" else os.symlink)(Path("parts/timetable.csv").absolute(), "out/timetable.csv")
    out = {"itself": "parts", "dots": "parts/new/.."}.get(way, "out")
    assert "timetable.csv: this file is an input" in refusal(f"simulate s.json --out {out}")
    with pytest.raises(InputError, match=r"timetable\.csv: this file is an input"):
        simulate(load("s.json")).write(out)
    assert Path("parts/timetable.csv").read_text() == SHEET


def test_a_users_files_stay_beside_one_result_after_another():
    put("out/decisions.csv")
    run("simulate s.json --out out")
    put("out/curve.csv")
    run("assess s.json --out out")
    assert set(contents("out")) == {MANIFEST, "summary.json", "significance.csv", "decisions.csv", "curve.csv"}
    assert Path("out/decisions.csv").read_text() == Path("out/curve.csv").read_text() == "mine"


def test_a_file_that_was_changed_is_neither_replaced_nor_deleted():
    simulate(load("s.json")).write("out")
    put("out/plan.json", Path("out/plan.json").read_text().replace('"1"', '"2"', 1))
    for command in ("simulate s.json", "assess s.json"):
        assert "plan.json: this file is not as railscale wrote it" in refusal(f"{command} --out out")
    put("out/report.html")
    assert "report.html: railscale did not write" in refusal("report out")
    Path("out/report.html").unlink()
    Path("out/plan.json").unlink()
    for command in ("report out", "report out", "assess s.json --out out"):
        run(command)
    assert set(contents("out")) == {MANIFEST, "summary.json", "significance.csv"}


def test_a_plan_that_gets_a_successor_in_its_own_folder_is_kept():
    run("simulate s.json --out out")
    first = Path("out/plan.json").read_bytes()
    run("simulate s.json --plan out/plan.json --out out")
    assert (Path("out/plan.json").read_bytes(), Path("out/given_plan.json").exists()) == (first, False)
    simulate(load("s.json"), plan=Plan.read("out/plan.json"), objective="max-delay").write("out")
    assert Path("out/given_plan.json").read_bytes() == first != Path("out/plan.json").read_bytes()
    run("simulate s.json --plan out/given_plan.json --out out")
    assert Path("out/given_plan.json").read_bytes() == first


def test_a_study_does_not_delete_the_result_that_it_reads():
    simulate(load("s.json")).write("out")
    assert "plan.json: this file is an input" in refusal("robustness s.json --plan out/plan.json --out out")
    observed = "observed:out/trains.csv,50%"
    assert "trains.csv: this file is an input" in refusal(f"robustness s.json --entry-delay {observed} --out out")
    with pytest.raises(InputError, match=r"trains\.csv: this file is an input"):
        robustness(load("s.json"), runs=2, dwell_delay=observed, jobs=1).write("out")


@pytest.mark.parametrize("sample", sorted(path.parent.name for path in SAMPLES.glob("*/summary.json")))
def test_a_result_of_the_first_release_is_replaced_and_the_users_files_in_it_stay(sample):
    shutil.copytree(SAMPLES / sample, "out", copy_function=shutil.copyfile)
    for path in Path("out").iterdir():
        os.utime(path, (1e9, 1e9))
    mine = {name for name in ("curve.csv", "decisions.csv", "advice.csv") if not Path("out", name).exists()}
    for name in mine:
        put(f"out/{name}")
    put("out/.railscale-k3j_x9ab/trains.csv")  # of a run that was killed
    run("assess s.json --out out")
    assert set(contents("out")) == {MANIFEST, "summary.json", "significance.csv", *mine}


@pytest.mark.parametrize(
    ("name", "change", "later_s"),
    [
        ("timetable.csv", lambda text: SHEET, 0),
        ("trains.csv", lambda text: text.replace("\n", ",note\n"), 0),
        ("trains.csv", lambda text: text + "checked on Monday\n", 0),
        ("trains.csv", lambda text: text.replace("1", "2"), 60),
        ("plan.json", lambda text: json.dumps(json.loads(text)), 0),
    ],
)
def test_a_change_in_a_result_of_the_first_release_is_seen(name, change, later_s):
    shutil.copytree(SAMPLES / "result", "out", copy_function=shutil.copyfile)
    put(f"out/{name}", change(Path("out", name).read_text()))
    for path in Path("out").iterdir():
        os.utime(path, (time.time(), 1e9 + later_s * (path.name == name)))
    assert f"{name}: this file is not as railscale wrote it" in refusal("simulate s.json --out out")


@pytest.mark.parametrize(
    ("command", "parts"),
    [
        ("optimise s.json --iterations 1 --jobs 1 --signalling three-aspect", "run search assess aspects"),
        ("optimise problem.json --iterations 1 --jobs 1", "problem"),
        ("warn s.json --iterations 0", "run warn"),
        ("capacity compress s.json", "compress"),
        ("robustness s.json --runs 2 --jobs 1", "robustness"),
    ],
)
def test_the_files_that_are_checked_beforehand_are_those_that_are_written(command, parts):
    run(f"{command} --out out")
    names = {"summary.json", *(name for part in parts.split() for name in PARTS[part])}
    assert set(contents("out")) - {MANIFEST} == names == set(unlisted_result(Path("out")))


@pytest.mark.parametrize(
    "command",
    [
        "import railjson infra.json --out a.yaml",
        "import railjson infra.json --out a.json",
        "export displib s.json --out a.json",
    ],
)
def test_a_single_file_replaces_only_its_like(command):
    path = Path(command.split()[-1])
    put(path, json.dumps(MEETING, indent=2))
    assert f"{path}: railscale did not write this file" in refusal(command)
    path.unlink()
    run(command)
    run(command)
    put(path, changed := path.read_text().replace("0", "1", 1))
    assert f"{path}: this file is not as railscale wrote it" in refusal(command)
    Path(MANIFEST).unlink()  # as the first release left it
    run(command)
    assert Path(f"a.earlier-1{path.suffix}").read_text() == changed != path.read_text()


def test_an_export_does_not_replace_an_import_that_the_scenario_includes():
    run("import railjson infra.json --out net.yaml")
    put("s.json", json.dumps(MEETING | {"include": ["net.yaml"]}))
    assert "net.yaml: this file is an input" in refusal("export displib s.json --out net.yaml")
    assert "infra.json: this file is an input" in refusal("import railjson infra.json --out infra.json")
