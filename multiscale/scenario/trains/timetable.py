"""From the trains of a file to train runs: repeated, on their fixed tracks, and with their disturbances."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from multiscale.clock import LATEST_S
from multiscale.errors import unknown
from multiscale.files.entries import named_twice
from multiscale.files.limits import MAX_TRAINS
from multiscale.scenario.network.model import Network
from multiscale.scenario.network.routing import Router
from multiscale.scenario.schema.file import ScenarioFile
from multiscale.scenario.schema.trains import Disturbance, Train
from multiscale.scenario.trains.first_run import first_run_of
from multiscale.scenario.trains.fixed_tracks import fixed_tracks, on_fixed_tracks
from multiscale.scenario.trains.options import Options
from multiscale.scenario.trains.profiles import check_running_times
from multiscale.scenario.trains.reach import Reach
from multiscale.scenario.trains.rolling_stock import resolve_types
from multiscale.scenario.trains.runs import TrainRun, train_error


def check_repeats(file: ScenarioFile) -> None:
    """Needs no network, so it can come before the work of building one."""
    trains = 0
    for entry in file.trains:
        if (trains := trains + entry.count) > MAX_TRAINS:
            raise entry.error(f"a scenario may have at most {MAX_TRAINS:,} trains", "count")
        if entry.departure + _span(entry) > LATEST_S:
            raise train_error(entry, f"its repeats run on for more than {LATEST_S // 86_400} days", "count")


def _span(entry: Train) -> float:
    """From the first of its repeats to the last."""
    return 60 * (entry.every_min or 0) * (entry.count - 1)


def plan_runs(file: ScenarioFile, network: Network, router: Router) -> list[TrainRun]:
    """All train runs, by rank."""
    first_run = partial(first_run_of, resolve_types(file.train_types), network, router, Options(network, router.legs))
    reach, firsts = Reach(network, router.legs), []
    for entry in file.trains:
        firsts.append(first := first_run(entry))
        reach.check_end(first, entry, _span(entry))
        reach.count_passages(first)
    check_running_times(((run.profiles, run.route) for run in firsts), network)
    runs: dict[str, TrainRun] = {}
    for run in (run for first in firsts for run in _repeated(first)):
        if run.name in runs:
            raise named_twice("trains", run.name, run.entry, runs[run.name].entry)
        runs[run.name] = run
    for name, decisions in fixed_tracks(file, runs, network).items():
        runs[name] = on_fixed_tracks(runs[name], decisions, first_run)
    for item in file.disturbances:
        if item.train:
            if item.train not in runs:
                raise item.error(unknown("train", item.train, runs), "train")
            runs[item.train] = disturbed(runs[item.train], item)
            reach.check_end(runs[item.train], item)
    return sorted(runs.values(), key=lambda run: run.rank)


def _repeated(run: TrainRun) -> list[TrainRun]:
    entry = run.entry
    if entry.every_min is None:
        return [run]
    return [run.shifted(f"{run.name}/{n + 1}", 60 * entry.every_min * n) for n in range(entry.count)]


def disturbed(run: TrainRun, item: Disturbance) -> TrainRun:
    """A delay at a stop is a longer dwell, and a longer dwell at the first point is a late start."""
    seconds = item.delay_s or item.extra_dwell_s or 0.0
    if item.station in (None, run.route[0].station):
        return replace(run, delay=run.delay + seconds)
    for number, (call, timing) in enumerate(zip(run.route, run.timings, strict=True)):
        if call.station == item.station and timing.stops:
            longer = replace(timing, extra_dwell=timing.extra_dwell + seconds)
            return replace(run, timings=(*run.timings[:number], longer, *run.timings[number + 1 :]))
    raise item.error(f"train '{run.name}' does not stop at '{item.station}'", "station")
