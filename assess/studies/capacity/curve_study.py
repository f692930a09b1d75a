"""How many trains an hour can a network take, and how many should it?"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from assess.studies.capacity.hertel import fit_waiting, recommended_area, throughput_capacity
from assess.studies.capacity.random_timetables import Case, Dispatcher, Mix, RandomTimetables
from assess.studies.estimates import GROUPS, ratio
from assess.studies.runner.journal import fingerprint
from assess.studies.runner.workers import JournalFile, Runs, Scheduler, Workers
from assess.studies.study import Failures, Row, Study, by_name, sheet_of_cases, summarise
from multiscale.arguments import Count, FalseIsNone, Progress, checked, plain
from multiscale.cores import Jobs
from multiscale.engine.model import Model
from multiscale.engine.tables import Table
from multiscale.errors import InputError
from multiscale.scenario.model import Scenario

MOST_TRAINS = 20_000
SHARES = (0.1, 0.2, 0.3, 0.39, 0.47, 0.54, 0.61, 0.68, 0.78, 0.9, 1.05, 1.25)  # of the load that the pilot finds
PILOT_RUNS, PILOT_BEHIND = 8, 0.12  # the pilot looks for the load at which this share of the trains stays behind
FEWEST_BEHIND = 10  # trains at the highest load, in all its runs; fewer may be chance
_HEADLINE = ("capacity_trains_per_hour", "fit", "recommended_trains_per_hour")

Hours = Annotated[float, Field(gt=0, le=200)]
Load = Annotated[float, Field(gt=0, le=5000)]


@checked
def capacity_curve(
    scenarios: Scenario | Sequence[Scenario],
    *,
    dispatcher: Annotated[Dispatcher | None, FalseIsNone] = None,
    runs: Runs = 20,
    hours: Hours = 4,
    loads: Sequence[Load] = (),
    seed: Count = 0,
    jobs: Jobs | None = None,
    scheduler: Scheduler | None = None,
    journal: JournalFile = None,
    progress: Progress = None,
) -> Study:
    """Run random timetables at rising loads: first come, first served, and also under a `dispatcher`.

    A dispatcher turns a scenario into a result, as `partial(optimise, iterations=50, jobs=1)` does. `runs` is the
    number of timetables at each load. The other arguments are as for `robustness` and `railscale capacity curve`.
    Raises `InputError`, or `StuckError` if no run gets through.
    """
    named = by_name(scenarios)
    mixes = {name: Mix(scenario) for name, scenario in named.items()}
    margin = max(mix.margin_s for mix in mixes.values())
    overloads = [] if len(loads) else [_overload(mix, margin) for mix in mixes.values()]
    chosen = sorted(set(map(float, loads))) or _usual_loads(overloads)
    # Overloaded runs take longest and vary least.
    repeats = [
        min(runs, max(3, runs // 4)) if load > 0.85 * max(overloads, default=np.inf) else runs for load in chosen
    ]
    if chosen[-1] * (hours + margin / 1800) > MOST_TRAINS:
        raise InputError(f"a timetable would have over {MOST_TRAINS:,} trains; choose lower loads or fewer hours")
    ways = {"": None} | ({" (optimised)": dispatcher} if dispatcher else {})
    cases = [Case(name + suffix, mix, how) for name, mix in mixes.items() for suffix, how in ways.items()]
    settings = {"dispatcher": _describe(dispatcher), "runs": runs, "hours": hours, "warm_up_s": margin, "seed": seed}
    known = fingerprint(map(Model, named.values()), "curve", list(named), settings, chosen, repeats)
    work, failures = RandomTimetables(cases, chosen, hours, margin, repeats, seed, known), Failures()
    sums = np.zeros((len(cases), len(chosen), GROUPS, 4), np.int64)  # runs, and their counts
    for batch, outcomes in Workers(jobs, scheduler, Path(journal) if journal else None, progress).outcomes(work):
        load, run, run_seed = work.place_of(batch)
        for number, (*counts, failure) in enumerate(outcomes):
            if failure:
                name = f"{cases[number].name} at {chosen[load]:g} trains an hour"
                failures.add(name, run, run_seed, failure)
            else:
                sums[number, load, run % GROUPS] += (1, *counts)
    failures.require_fewer(work.batches * len(cases))
    rows = [_case(case, np.array(chosen), hours, found) for case, found in zip(cases, sums, strict=True)]
    tables = {"curve": sheet_of_cases(rows, "points", "load runs entering leaving waiting_s low high")}
    return Study(summarise("curve", named, settings, rows, _HEADLINE) | {"runs": runs} | failures.keys(), tables)


def _describe(dispatcher: Callable[..., object] | None) -> str | None:
    """The same in every process, as far as a function can be told by its name and arguments."""
    if isinstance(dispatcher, partial):
        keywords = (f"{key}={value!r}" for key, value in plain(dispatcher.keywords).items())
        arguments = [*map(repr, plain(dispatcher.args)), *keywords]
        return f"{_describe(dispatcher.func)}({', '.join(arguments)})"
    return str(getattr(dispatcher, "__qualname__", type(dispatcher).__name__)) if dispatcher else None


def _overload(mix: Mix, margin: float) -> float:
    """By doubling, and then halving the step."""
    low, high = 0.0, 1.0

    def is_overloaded(load: float) -> bool:
        counts = np.array([mix.run(load, 2, margin, seed, None)[:2] for seed in range(PILOT_RUNS)]).sum(axis=0)
        return bool(counts[0] >= 40 and counts[1] < (1 - PILOT_BEHIND) * counts[0])

    while 2 * high * (2 + margin / 1800) < MOST_TRAINS / 4 and not is_overloaded(high):
        low, high = high, 2 * high
    for _ in range(3):
        middle = (low + high) / 2
        low, high = (low, middle) if is_overloaded(middle) else (middle, high)
    return high


def _usual_loads(overloads: list[float]) -> list[float]:
    """Those of the weakest scenario, and then steps of a sixth until the strongest is overloaded too."""
    loads = [share * min(overloads) for share in SHARES]
    while loads[-1] < 0.95 * SHARES[-1] * max(overloads):
        loads.append(loads[-1] * 7 / 6)
    return [float(f"{load:.3g}") for load in loads]


def _case(case: Case, loads: Table, hours: float, sums: Table) -> Row:
    runs, entering, leaving, _ = sums.sum(axis=1).T
    waits = [ratio(groups[:, 3] / 1000, groups[:, 1], 0) for groups in sums]
    points = [
        {"load": float(loads[n]), "runs": int(runs[n])}
        | {
            key: round(float(counts[n] / runs[n] / hours), 3)
            for key, counts in (("entering", entering), ("leaving", leaving))
        }
        | {"waiting_s": wait["value"], "low": wait["low"], "high": wait["high"]}
        for n, wait in enumerate(waits)
        if entering[n]
    ]
    # By chance a load brings more or fewer trains than were asked for, so those that came count.
    entered, left, waited = (np.array([point[key] for point in points]) for key in ("entering", "leaving", "waiting_s"))
    capacity = throughput_capacity(entered, left) if entering[-1] - leaving[-1] >= FEWEST_BEHIND else None
    fit = capacity and fit_waiting(entered / capacity, waited)
    area = fit and recommended_area(*fit, case.mix.journey_s)
    return {
        "name": case.name,
        "capacity_trains_per_hour": capacity and round(capacity, 2),
        "journey_s": round(case.mix.journey_s, 1),
        "fit": {"a_s": round(fit[0], 3), "b": round(fit[1], 4)} if fit else None,
        "recommended_trains_per_hour": [round(x * capacity, 2) for x in area] if area and capacity else None,
        "points": points,
    }
