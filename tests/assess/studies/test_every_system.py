"""Every command with every signalling system."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

import cli
from multiscale.scenario.network.signalling import BUILT_IN_SYSTEMS

MANUAL = (Path(__file__).parents[3] / "docs/signalling.md").read_text(encoding="utf-8")
LINE = """\
format: railscale/1
stations: [{name: Aston}, {name: Brook}, {name: Carr}]
lines:
  - {from: Aston, to: Brook, length_km: 6, tracks: 2}
  - {from: Brook, to: Carr, length_km: 5, tracks: 2}
trains:
  - {name: GV 7, type: freight, route: [Aston, Carr], departure: "08:00", every_min: 20, count: 2}
  - {name: IC 1, type: express, route: [Aston, Carr], departure: "08:01", every_min: 20, count: 2}
"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("line.yaml").write_text(LINE)


def railscale(command, status=0):
    result = CliRunner().invoke(cli.main, command.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def summary(command, system):
    found = json.loads(railscale(f"{command} line.yaml --signalling {system} --json").stdout)
    assert found["settings"]["signalling"] == system
    return found


@pytest.mark.parametrize("system", BUILT_IN_SYSTEMS)
def test_the_levels_and_the_studies_work_with(system):
    micro, meso, macro = (summary(f"simulate --level {level}", system) for level in ("micro", "meso", "macro"))
    assert min(run["knock_on_s"] for run in (micro, meso, macro)) > 0
    assert any(node["in_scope"] for node in summary("assess", system)["nodes"])
    assert summary("optimise --level auto --iterations 5 --jobs 1", system)["objective"] < micro["objective"]
    undisturbed = summary("robustness --runs 2 --jobs 1 --entry-delay none --dwell-delay none", system)
    assert 4 * undisturbed["mean_knock_on_s"] == pytest.approx(micro["knock_on_s"], abs=0.1)


def test_the_studies_find_more_room_with_each_finer_system():
    systems = ["three-aspect", "etcs-l2", "virtual-block", "moving-block"]
    occupancy = [summary("capacity compress", system)["occupancy_percent"] for system in systems]
    assert occupancy == sorted(set(occupancy), reverse=True)
    curves = [summary("capacity curve --solver fcfs --runs 2 --jobs 1 --load 20", system) for system in systems]
    waiting = [curve["cases"][0]["points"][0]["waiting_s"] for curve in curves]
    assert waiting == sorted(set(waiting), reverse=True)


@pytest.mark.parametrize("command", ["validate", "simulate", "optimise", "assess", "capacity compress", "robustness"])
def test_a_train_that_is_not_equipped_for_a_line_is_refused_by_name(command):
    Path("line.yaml").write_text(LINE.replace("type: freight", "type: freight, equipment: [lineside, radio]"))
    message = railscale(f"{command} line.yaml --signalling moving-block", status=2).stderr
    assert all(part in message for part in ("line.yaml, line 7", "GV 7", "moving-block", "Aston", "lacks integrity"))


def test_the_refusal_names_the_line_that_has_the_system():
    text = LINE.replace("length_km: 5", "length_km: 5, signalling: etcs-l2")
    Path("line.yaml").write_text(text.replace("type: express", "type: express, equipment: lineside"))
    message = railscale("simulate line.yaml", status=2).stderr
    assert message.removeprefix("railscale: ").strip() in MANUAL
    assert "'IC 1': it is not equipped for etcs-l2 on line Brook-Carr" in message
    railscale("simulate line.yaml --signalling three-aspect")


def test_the_manuals_mixed_line_runs():
    Path("line.yaml").write_text(MANUAL.split("```yaml")[1].split("```")[0])
    assert json.loads(railscale("simulate line.yaml --json").stdout)["aspects"]["yellow"] > 0
