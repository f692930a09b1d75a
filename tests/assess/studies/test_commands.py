"""The studies from the command line, as the manual's walk-through runs them."""

import json
import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner
from report_pages import HOSTILE, page_text

import cli
from assess.studies.runner.journal import Journal

WALK = (Path(__file__).parents[3] / "docs/one-more-loop.md").read_text(encoding="utf-8")
QUICK = {
    "compress": ["capacity", "compress"],
    "curve": ["capacity", "curve", "--solver=fcfs", "--runs=2", "--jobs=1"],
    "robustness": ["robustness", "--runs=20"],
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def railscale(*arguments, status=0):
    result = CliRunner().invoke(cli.main, arguments, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


@pytest.mark.parametrize(
    ("command", "shown"), re.findall(r"```\n\$ railscale ((?:capacity compress|robust).*)\n([^`]*)```", WALK)
)
def test_the_walk_through_shows_what_the_commands_print(command, shown):
    today = re.search(r"```yaml today.yaml\n(.*?)```", WALK, re.DOTALL)[1]
    Path("today.yaml").write_text(today)
    Path("loop.yaml").write_text(today.replace("Moor, tracks: 1", "Moor, tracks: 2"))
    printed = [line.split() for line in railscale(*shlex.split(command)).stdout.splitlines()]
    assert [line for line in shown.splitlines() if line.split() not in printed] == []


@pytest.mark.parametrize("study", QUICK)
def test_names_stay_text_and_the_report_can_be_drawn_again(study):
    Path("line.json").write_text(json.dumps(HOSTILE))
    summary = json.loads(railscale(*QUICK[study], "line.json", "starter", "--json", "--out=out").stdout)
    assert [case["name"] for case in summary["cases"]] == [HOSTILE["name"], "starter"]
    page = page_text(Path("out"))
    assert not any(text in page for text in (HOSTILE["name"], HOSTILE["description"], "</script><script>"))
    assert not any(re.search(r'(^|,)"?=1', path.read_text(), re.MULTILINE) for path in Path("out").glob("*.csv"))
    railscale("report", "out")
    assert page_text(Path("out")) == page
    Path("out/summary.json").write_text(json.dumps(summary | {"cases": [{}]}))
    assert "summary.json: this is not a study" in railscale("report", "out", status=2).stderr


def test_a_foreign_unfinished_study_is_kept_until_a_restart():
    Journal(Path("out/unfinished-runs.txt"), "of another study").add(0, [])
    assert "--restart" in railscale(*QUICK["robustness"], "starter", "--out=out", status=2).stderr
    railscale(*QUICK["robustness"], "starter", "--out=out", "--restart")
    assert not Path("out/unfinished-runs.txt").exists()
