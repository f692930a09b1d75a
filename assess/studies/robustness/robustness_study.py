"""How punctual is a timetable when trains enter late and stop too long?"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from assess.studies.draws import Delays, run_seeds
from assess.studies.estimates import EDGES, GROUPS, percentile, ratio
from assess.studies.robustness.disturbed_runs import Case, DisturbedRuns
from assess.studies.runner.journal import fingerprint
from assess.studies.runner.workers import JournalFile, Runs, Scheduler, Workers
from assess.studies.study import Failures, Row, Study, by_name, parse_period, sheet_of_cases, summarise
from multiscale.arguments import Count, Duration, Progress, checked
from multiscale.cores import Jobs
from multiscale.engine.model import Model
from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import Table
from multiscale.errors import InputError
from multiscale.results.plan import Plan, PlanOrFile, as_plan, number_plan
from multiscale.results.result import input_files
from multiscale.scenario.model import Scenario

PERCENTILES = (50, 75, 90, 95, 99)
MOST_BLAMED = 20  # in the summary; the tables have all
_HEADLINE = ("mean_knock_on_s", "mean_delay_s", "punctuality", "percentiles", "places", "trains_blamed")


@checked
def robustness(
    scenarios: Scenario | Sequence[Scenario],
    *,
    runs: Runs = 1000,
    entry_delay: str = "exponential:120",
    dwell_delay: str = "exponential:10",
    thresholds_s: Sequence[Duration] = (60, 180, 300),
    period: str | None = None,
    plan: PlanOrFile = None,
    seed: Count = 0,
    jobs: Jobs | None = None,
    scheduler: Scheduler | None = None,
    journal: JournalFile = None,
    progress: Progress = None,
) -> Study:
    """Run each scenario under the same random delays, first come, first served, and also under `plan`.

    The arguments are those of `railscale robustness`. Finished runs are kept in the file `journal`, from which a later
    call resumes; remove it once the study is saved. Raises `InputError`, or `StuckError` if no run gets through.
    """
    entry, dwell = Delays.parse(entry_delay, "entry_delay"), Delays.parse(dwell_delay, "dwell_delay")
    named, counted = by_name(scenarios), parse_period(period) if period else None
    plan, models = as_plan(plan), {name: Model(scenario) for name, scenario in named.items()}
    cases = [case for name, model in models.items() for case in _cases(name, model, counted, plan)]
    known = fingerprint(
        models.values(),
        "robustness",
        list(named),
        entry,
        dwell,
        period,
        plan and (plan.routes, plan.orders),
        runs,
        seed,
    )
    work, failures = DisturbedRuns(cases, entry, dwell, runs, seed, known), Failures()
    tallies = [_Tally(case, np.unique(thresholds_s)) for case in cases]
    for batch, outcomes in Workers(jobs, scheduler, Path(journal) if journal else None, progress).outcomes(work):
        numbers = work.runs_of(batch)
        is_through = np.ones((len(cases), len(numbers)), bool)
        for row, (case, outcome) in enumerate(zip(cases, outcomes, strict=True)):
            for run, cause in outcome["failures"]:
                failures.add(case.name, numbers[run], run_seeds(seed, numbers)[run], cause)
                is_through[row, run] = False
        first = np.array(outcomes[0]["knock_on"]).mean(axis=1)
        for tally, outcome, through in zip(tallies, outcomes, is_through, strict=True):
            tally.add(outcome, np.array(numbers) % GROUPS, through, np.where(is_through[0], first, np.nan))
    failures.require_fewer(runs * len(cases))
    rows = [tally.row() for tally in tallies]
    tables = {
        "punctuality": sheet_of_cases(rows, "punctuality", "threshold_s percent low high"),
        "percentiles": sheet_of_cases(rows, "percentiles", "of percentile seconds low high"),
        "blamed_places": sheet_of_cases(rows, "places", "place knock_on_s"),
        "blamed_trains": sheet_of_cases(rows, "trains_blamed", "train knock_on_s"),
    }
    rows = [row | {key: row[key][:MOST_BLAMED] for key in ("places", "trains_blamed")} for row in rows]
    settings = {"entry_delay": entry_delay, "dwell_delay": dwell_delay, "period": period, "runs": runs, "seed": seed}
    summary = summarise("robustness", named, settings, rows, _HEADLINE) | {"runs": runs} | failures.keys()
    return Study(summary, tables, input_files(named.values(), plan, entry.file, dwell.file))


def _cases(name: str, model: Model, period: tuple[float, float] | None, plan: Plan | None) -> list[Case]:
    scenario = model.scenario
    start, until = period or scenario.scored
    is_counted = np.array([start <= train.departure < until for train in scenario.trains])
    if not is_counted.any():
        raise InputError("no train is planned to enter in the period", name)
    planned = [Case(f"{name} (plan)", model, is_counted, number_plan(plan, Simulator(model)))] if plan else []
    return [Case(name, model, is_counted), *planned]


class _Tally:
    """Sums by group of runs. Its size does not depend on their number."""

    def __init__(self, case: Case, thresholds: Table) -> None:
        self._case, self._thresholds = case, thresholds
        self._runs, self._pairs, self._changes = np.zeros((3, GROUPS), np.int64)
        self._sums = {key: np.zeros(GROUPS, np.int64) for key in ("knock_on", "final")}
        self._histograms = {key: np.zeros((GROUPS, len(EDGES) + 1), np.int64) for key in self._sums}
        self._punctual = np.zeros((GROUPS, len(thresholds)), np.int64)
        self._places = np.zeros(len(case.scenario.network.places), np.int64)
        self._trains = np.zeros(len(case.scenario.trains), np.int64)

    def add(self, outcome: dict[str, Any], groups: Table, is_through: Table, first: Table) -> None:
        """`first` is each run's mean knock-on delay in the first case, or NaN."""
        groups, delays = groups[is_through], {key: np.array(outcome[key])[is_through] for key in self._sums}
        np.add.at(self._runs, groups, 1)
        for key, milliseconds in delays.items():
            np.add.at(self._sums[key], groups, milliseconds.sum(axis=1))
            np.add.at(self._histograms[key], (groups[:, None], np.searchsorted(EDGES, (milliseconds + 500) // 1000)), 1)
        np.add.at(self._punctual, groups, (delays["final"][:, :, None] <= 1000 * self._thresholds).sum(axis=1))
        changes = delays["knock_on"].mean(axis=1) - first[is_through]
        np.add.at(self._pairs, groups[~np.isnan(changes)], 1)
        np.add.at(self._changes, groups[~np.isnan(changes)], changes[~np.isnan(changes)].round().astype(np.int64))
        self._places += outcome["places"]
        self._trains += outcome["trains"]

    def row(self) -> Row:
        scenario, counted = self._case.scenario, int(self._case.is_counted.sum())
        trains, row = counted * self._runs, {"name": self._case.name, "runs": int(self._runs.sum())}
        means = {
            "mean_knock_on": ratio(self._sums["knock_on"] / 1000, trains, 0),
            "mean_delay": ratio(self._sums["final"] / 1000, trains, 0),
            "knock_on_change": ratio(self._changes / 1000, self._pairs),
        }
        for key, mean in means.items():
            row |= {f"{key}_s": mean["value"], f"{key}_interval_s": [mean["low"], mean["high"]]}
        below = self._histograms["final"].sum(axis=0).cumsum() / max(1, trains.sum())
        shown = np.unique(np.searchsorted(below[:-1], np.linspace(0, 0.995, 100)).clip(max=len(EDGES) - 1))
        return row | {
            "trains_counted": counted,
            "punctuality": [
                {"threshold_s": threshold} | _named("percent", ratio(100 * punctual, trains, 0, 100))
                for threshold, punctual in zip(self._thresholds.tolist(), self._punctual.T, strict=True)
            ],
            "percentiles": [
                {"of": name, "percentile": percent}
                | _named("seconds", percentile(self._histograms[key][:, :-1], percent))
                for name, key in (("delay", "final"), ("knock-on", "knock_on"))
                for percent in PERCENTILES
            ],
            "distribution": {"delay_s": EDGES[shown].tolist(), "percent": (100 * below[shown]).round(2).tolist()},
            "places": self._blamed("place", scenario.network.places, self._places),
            "trains_blamed": self._blamed("train", scenario.trains, self._trains),
        }

    def _blamed(self, key: str, things: Sequence[Any], milliseconds: Table) -> list[Row]:
        seconds = (milliseconds / 1000 / max(1, self._runs.sum())).round(2)
        order = np.argsort(-seconds, kind="stable")[: np.count_nonzero(seconds > 0)]
        return [{key: things[number].name, "knock_on_s": float(seconds[number])} for number in order]


def _named(key: str, estimate: dict[str, float | None]) -> Row:
    return {key: estimate["value"], "low": estimate["low"], "high": estimate["high"]}
