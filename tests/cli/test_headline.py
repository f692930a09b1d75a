"""The headline shows how late the trains are, whatever the objective counts."""

import json

import pytest
from click.testing import CliRunner
from small_railways import closed, line, near, train

import cli

CLOSED_S, LATE_S = 3000, 100


def run(tmp_path, command, *options, **keys):
    """One train waits at a closure, and a late one on another line loses nothing."""
    data = line("ABC", train("Shut in", "AB"), train("Late", "BC", delay_s=LATE_S, weight=5))
    data |= {"disturbances": [closed(CLOSED_S, line="A-B")]} | keys
    (tmp_path / "day.json").write_text(json.dumps(data))
    out = tmp_path / "out"
    outcome = CliRunner().invoke(cli.main, [command, str(tmp_path / "day.json"), "--out", str(out), *options])
    assert outcome.exit_code == 0, outcome.output
    return outcome.output, json.loads((out / "summary.json").read_text()), (out / "report.html").read_text()


@pytest.mark.parametrize("command", ["simulate", "optimise", "warn"])
def test_delay_that_the_objective_leaves_out_is_shown_and_named(tmp_path, command):
    text, summary, report = run(tmp_path, command)
    assert summary["objective"] == 0
    assert (summary["total_delay_s"], summary["max_delay_s"]) == (near(CLOSED_S + LATE_S), near(CLOSED_S))
    assert "Delay against the timetable: 51:40 (3,100 s) in all, 50:00 (3,000 s) at worst" in text
    for shown in (text, report):
        assert "The objective does not count any of the delay against the timetable: 51:40 that trains would" in shown


def test_an_objective_that_counts_the_delay_needs_no_remark(tmp_path):
    text, summary, _ = run(tmp_path, "simulate", "--objective", "total-delay")
    assert (summary["uncounted_delay_s"], "does not count" in text) == ({"own": 0, "unscored": 0}, False)


def test_trains_that_do_not_count_are_in_the_total(tmp_path):
    trains = [train("Shut in", "AB", 600), train("Late", "BC", delay_s=LATE_S)]
    text, summary, _ = run(tmp_path, "optimise", "--objective", "total-delay", "--horizon", "5", trains=trains)
    assert (summary["total_delay_s"], summary["uncounted_delay_s"]["unscored"]) == (near(2500), near(2400))
    assert "most of the delay against the timetable: 40:00 that belongs to trains that do not count" in text


CONFLICT = {"trains": [train("Slow", "AC", max_speed_kmh=36), train("Fast", "AC", 60, weight=5)], "disturbances": []}


def test_a_search_shows_the_delay_before_and_after(tmp_path):
    _, before, _ = run(tmp_path, "simulate", **CONFLICT)
    text, summary, _ = run(tmp_path, "optimise", "--iterations", "10", **CONFLICT)
    for name in ("total", "max"):
        assert summary[f"{name}_delay_s"] < summary[f"{name}_delay_initial_s"] == before[f"{name}_delay_s"]
    assert summary["searched"]
    assert "Total delay, s" in text
    assert "Worst delay, s" in text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--time-limit", "0.000001"], "Time ran out before any plan was tried"),
        (["--time-limit", "0.000001", "--solver", "greedy"], "Time ran out before any plan was tried"),
        (["--iterations", "0"], "With no iterations, no plan was tried"),
    ],
)
def test_a_search_that_never_began_says_so(tmp_path, options, words):
    text, summary, report = run(tmp_path, "optimise", *options, **CONFLICT)
    assert not summary["searched"]
    for shown in (text, report):
        assert words in shown
        assert "No better plan" not in shown
