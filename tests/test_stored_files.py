"""Files that earlier releases stored must open, whole, for ever. The samples are never rewritten."""

import csv
import json
import shutil
from functools import partial
from pathlib import Path

import pytest
from report_pages import sections

from assess import robustness, write_report
from multiscale import InputError, Plan, load, simulate
from optimiser import warn

SAMPLES = sorted((Path(__file__).parent / "samples").iterdir())


@pytest.mark.parametrize("folder", SAMPLES, ids=lambda folder: folder.name)
def test_a_stored_scenario_runs_under_its_stored_plan_and_gives_every_stored_key_and_column(folder, tmp_path):
    plan = Plan.read(folder / "result/plan.json")
    result = simulate(load(folder / "scenario.yaml"), plan=plan)
    result.write(tmp_path)
    stored = json.loads((folder / "result/summary.json").read_text())
    assert result.plan == plan
    assert stored.keys() <= result.summary.keys()
    assert result.objective == pytest.approx(stored["objective"], rel=0.01)
    for path in (folder / "result").glob("*.csv"):
        old, new = (next(csv.reader(file.read_text("utf-8-sig").splitlines())) for file in (path, tmp_path / path.name))
        assert new[: len(old)] == old


@pytest.mark.parametrize("summary", [path for folder in SAMPLES for path in sorted(folder.glob("*/summary.json"))])
def test_a_stored_result_is_drawn(summary, tmp_path):
    write_report(shutil.copytree(summary.parent, tmp_path / "result"))
    wanted = {"answer"} if "study" in json.loads(summary.read_text()) else {"outcome", "time-distance", "network"}
    assert wanted <= set(sections(tmp_path / "result"))


@pytest.mark.parametrize("folder", SAMPLES, ids=lambda folder: folder.name)
def test_stored_decisions_are_kept(folder):
    rows = simulate(load(folder / "decisions.yaml")).tables["timetable"]
    feeder, waiting = ((rows["train"] == name) & (rows["station"] == "Heath") for name in ("RB 10/1", "IC 3"))
    assert rows["departure_s"][waiting] == pytest.approx(rows["arrival_s"][feeder] + 400, abs=0.02)


@pytest.mark.parametrize("folder", SAMPLES, ids=lambda folder: folder.name)
def test_a_stored_plan_with_profiles_and_a_green_wave_and_stored_observations_give_the_stored_warnings(folder):
    scenario, plan = load(folder / "signalled.yaml"), Plan.read(folder / "advice/plan.json")
    stored = {name: json.loads((folder / name / "summary.json").read_text()) for name in ("advice", "warn")}
    assert simulate(scenario, plan=plan).objective == pytest.approx(stored["advice"]["objective_unadvised"], abs=1)
    found = warn(scenario, plan=plan, observed=folder / "observed.csv", iterations=0).summary["warnings"]
    assert [row["train"] for row in found] == [row["train"] for row in stored["warn"]["warnings"]] != []


@pytest.mark.parametrize("folder", SAMPLES, ids=lambda folder: folder.name)
def test_an_unfinished_study_is_resumed_unless_its_runs_come_out_differently(folder, tmp_path):
    study = partial(robustness, load(folder / "scenario.yaml"), runs=300, jobs=1)
    journal, shares = Path(shutil.copy(folder / "unfinished-runs.txt", tmp_path)), []
    with pytest.raises(InputError, match="come out differently"):
        study(journal=journal, seed=1000)
    assert journal.read_bytes() == (folder / journal.name).read_bytes()
    assert study(journal=journal, progress=shares.append).summary["cases"] == study().summary["cases"]
    assert shares == [1]  # of the two batches, only the second was left
