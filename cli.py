"""The railscale command. Each command parses, calls one function and prints; heavy modules load only when needed."""

from __future__ import annotations

import os
import sys


def _end_if_interrupted(error: BaseException | None) -> bool:
    """This comes before the other imports, since Ctrl-C may come during them. It also serves while Python exits."""
    if error and KeyboardInterrupt in (type(error), type(error.__cause__)):
        os.write(2, b"railscale: interrupted\n")
        os._exit(130)
    return False


_uncaught, _unraisable = sys.excepthook, sys.unraisablehook
sys.excepthook = lambda kind, error, trace: _end_if_interrupted(error) or _uncaught(kind, error, trace)
sys.unraisablehook = lambda report: _end_if_interrupted(report.exc_value) or _unraisable(report)

import atexit
import gc
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from assess.report.console import fail, progress_bar, show, show_notices, without_notices
from multiscale.errors import InputError, StuckError
from multiscale.files.ownership import check_file
from multiscale.files.writing import looks_imported
from multiscale.interruption import INTERRUPTED, UNSAVED, quiet_ctrl_c
from multiscale.results.folders import file_name, least_result_bytes, results_folder, run_parts
from optimiser.graph.displib import files as displib

BAD_INPUT, STUCK = 2, 3
LEVELS = ("auto", "micro", "meso", "macro")
SOLVERS = ("tabu", "liang", "descent", "greedy", "exact")
EXPERIMENTS = ("liang", "luan", "versluis", "metro", "combine", "melton")
OBJECTIVES = ("knock-on", "liang", "total-delay", "max-delay", "stop-delay")
NOT_FOR_PROBLEMS = "is for scenarios; a DISPLIB problem has its own model and objective"

Command = Callable[..., Any]
_PATH = click.Path(path_type=Path)
_POSITIVE = click.FloatRange(0, min_open=True)
_PERCENT = click.FloatRange(0, 100)


def _options(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def add(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return add


json_option = click.option("--json", "as_json", is_flag=True, help="Print only the summary, as JSON.")
out_option = click.option("--out", type=_PATH, metavar="DIR", help="Results folder.  [default: results/CASE-COMMAND]")
signalling_option = click.option("--signalling", metavar="NAME", help="Use this signalling system everywhere.")
green_wave_option = click.option(
    "--green-wave", is_flag=True, help="Hold trains at stops, so that they meet only green."
)
seed_option = click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="Seed.  [default: 0]")
jobs_option = click.option("--jobs", type=click.IntRange(1), metavar="N", help="Cores to use.  [default: all]")
period_option = click.option("--period", metavar="08:00-09:00", help="[default: the scored period, or all]")
search_options = _options(
    click.option("--time-limit", type=click.FloatRange(0), metavar="S", help="Seconds to search.  [default: 10]"),
    click.option("--iterations", type=click.IntRange(0), metavar="N", help="Alone, it makes a run repeatable."),
    seed_option,
    jobs_option,
    click.option("--level", type=click.Choice(LEVELS), default="auto", help="Level to search at.  [default: auto]"),
)
assessment_options = _options(
    click.option("--horizon", "horizon_min", type=_POSITIVE, metavar="MIN", help="Prediction period.  [default: all]"),
    click.option("--micro-budget", type=_PERCENT, metavar="PERCENT", help="Most of the network to keep microscopic."),
    click.option("--meso-budget", type=_PERCENT, metavar="PERCENT", help="Most mesoscopic units, as a share of it."),
)
import_options = _options(
    click.option("--out", type=_PATH, required=True, metavar="SCENARIO", help="The file to write, YAML or JSON."),
    json_option,
)
study_options = _options(
    click.argument("scenarios", metavar="SCENARIO...", nargs=-1, required=True),
    _options(signalling_option, out_option, json_option),
)
run_options = _options(
    seed_option,
    jobs_option,
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
    click.option("--restart", is_flag=True, help="Discard an unfinished study in the results folder."),
)


class _Commands(click.Group):
    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return super().get_command(ctx, "optimise" if cmd_name == "optimize" else cmd_name)

    def main(self, *arguments: Any, **settings: Any) -> Any:
        with quiet_ctrl_c():
            return super().main(*arguments, **settings)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            fail(error, BAD_INPUT)
        except StuckError as error:
            fail(error, STUCK)
        except BrokenPipeError:
            raise  # click ends quietly
        except OSError as error:  # such as a name that is too long, or output that is sent to a full disk
            fail(InputError(error.strerror or str(error), error.filename), BAD_INPUT)
        except KeyboardInterrupt as interruption:
            fail(f"interrupted; {str(interruption) or UNSAVED}", INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="railscale")
def main() -> None:
    """Find which train should go first, and on which track, when trains are late.

    SCENARIO is a file or the name of a built-in case. The exit status is 0 when done, 2 for bad input, and 3 if
    trains are stuck.

    Example: railscale optimise starter
    """
    gc.set_threshold(100_000)  # a large network is millions of objects, and none of them is garbage
    atexit.register(gc.freeze)  # nor need Python look through them before it ends
    show_notices()


@main.command()
@click.argument("scenario", default="liang-1")
@search_options
@click.option("--solver", type=click.Choice(SOLVERS), default="tabu", help="[default: tabu]")
@click.option(
    "--objective", type=click.Choice(OBJECTIVES), help="[default: the plan's, else knock-on; liang for its solvers]"
)
@assessment_options
@click.option("--plan", type=_PATH, metavar="FILE", help="A plan.json, or a DISPLIB solution, to start from.")
@click.option("--advise", is_flag=True, help="Add speed advice that saves energy, and replay the plan with it.")
@_options(green_wave_option, signalling_option, out_option, json_option)
def optimise(
    scenario: str, plan: Path | None, signalling: str | None, out: Path | None, as_json: bool, **settings: Any
) -> None:
    """Search for the plan with the least delay. Ctrl-C keeps the best so far. SCENARIO may be a DISPLIB problem.

    Example: railscale optimise liang-1 --time-limit 5
    """
    if displib.is_problem(Path(scenario)):
        return _solve_problem(Path(scenario), plan, out, as_json, settings | {"signalling": signalling})
    loaded = _open(scenario, signalling)
    parts = run_parts(loaded, search=True, assess=settings["level"] == "auto", advice=settings["advise"])
    folder = results_folder(out, loaded.name, "optimise", parts, [*loaded.files, plan], least_result_bytes(loaded))
    import optimiser
    from assess.report.terminal import describe_search

    with progress_bar() as progress:
        result = optimiser.optimise(loaded, plan=plan, progress=progress, **settings)
    _save(result, folder)
    show(result.summary, describe_search(result), as_json, folder)


def _solve_problem(path: Path, start: Path | None, out: Path | None, as_json: bool, settings: dict[str, Any]) -> None:
    others = ("level", "objective", "horizon_min", "micro_budget", "meso_budget", "signalling", "green_wave", "advise")
    _refuse(settings, others, NOT_FOR_PROBLEMS, str(path))
    folder = results_folder(out, path.stem, "optimise", ["problem"], [path, start])
    from assess.report.drawing import write_with_report
    from assess.report.terminal import describe_solution
    from optimiser.problems import solve_problem

    with progress_bar() as progress:
        solution = solve_problem(path, start=start, progress=progress, **settings)
    write_with_report(folder, solution.summary, solution.tables, solution.files, solution.inputs)
    show(solution.summary, describe_solution(solution.summary), as_json, folder)


@main.command()
@click.argument("scenario")
@click.option("--plan", type=_PATH, metavar="FILE", help="Run under this plan.json.")
@click.option("--level", type=click.Choice(LEVELS), default="micro", help="auto is as assessed.  [default: micro]")
@click.option("--objective", type=click.Choice(OBJECTIVES), help="[default: the plan's, else knock-on]")
@click.option("--plain", is_flag=True, help="Step every train every second. It is slower, and gives the same result.")
@click.option(
    "--control", is_flag=True, help="Learn of disturbances only as they occur, and change the plan as needed."
)
@click.option("--horizon", "horizon_min", type=_POSITIVE, metavar="MIN", help="How far --control plans.  [default: 30]")
@click.option("--iterations", type=click.IntRange(0), metavar="N", help="Of each of its searches.  [default: 30]")
@click.option("--seed", type=click.IntRange(0), metavar="N", help="Of its searches.  [default: 0]")
@_options(green_wave_option, signalling_option, out_option, json_option)
def simulate(scenario: str, signalling: str | None, out: Path | None, as_json: bool, **settings: Any) -> None:
    """Run a scenario once: first come, first served, under a plan, or in a closed loop.

    Example: railscale simulate starter --level meso
    """
    loaded, is_closed = _open(scenario, signalling), settings.pop("control")
    parts = run_parts(loaded, assess=settings["level"] == "auto", control=is_closed)
    folder = results_folder(out, loaded.name, "simulate", parts, [*loaded.files, settings["plan"]])
    if is_closed:
        _refuse(settings, ("level", "plain", "green_wave"), "does not go with --control")
    else:
        _refuse(settings, ("horizon_min", "iterations", "seed"), "needs --control")
    result = (_run_closed_loop if is_closed else _run_once)(loaded, **_given(settings))
    from assess.report.terminal import describe_run

    _save(result, folder)
    show(result.summary, describe_run(result), as_json, folder)


def _run_once(scenario: Any, level: str, **settings: Any) -> Any:
    from assess.levels.assessment import simulate_as_assessed
    from multiscale import simulate

    return (
        simulate_as_assessed(scenario, **settings) if level == "auto" else simulate(scenario, level=level, **settings)
    )


def _run_closed_loop(scenario: Any, **settings: Any) -> Any:
    import optimiser

    with progress_bar() as progress:
        return optimiser.control(scenario, progress=progress, **settings)


@main.command()
@click.argument("scenario")
@_options(assessment_options, seed_option, signalling_option, out_option, json_option)
def assess(scenario: str, signalling: str | None, out: Path | None, as_json: bool, **settings: Any) -> None:
    """Show each node's significance value and the level that it gets.

    Example: railscale assess liang-1 --micro-budget 40
    """
    loaded = _open(scenario, signalling)
    folder = results_folder(out, loaded.name, "assess", ["assess"], loaded.files)
    from assess import significance
    from assess.report.terminal import describe_assessment

    assessment = significance(loaded, **settings)
    assessment.write(folder)
    show(assessment.summary, describe_assessment(assessment.summary), as_json, folder)


@main.command()
@click.argument("scenario")
@click.option("--plan", type=_PATH, metavar="FILE", help="The plan.json to test.  [default: first come, first served]")
@click.option("--observed", type=_PATH, metavar="FILE", help="A spreadsheet of values that trains have measured.")
@click.option("--green-wave", is_flag=True, help="Hold the warned trains at stops, so that they need not brake.")
@_options(search_options, signalling_option, out_option, json_option)
def warn(scenario: str, signalling: str | None, out: Path | None, as_json: bool, **settings: Any) -> None:
    """Warn of the conflicts that degraded positioning or radio adds to a plan, and propose a mended one.

    Example: railscale warn melton --time-limit 2
    """
    loaded = _open(scenario, signalling)
    inputs = [*loaded.files, settings["plan"], settings["observed"]]
    folder = results_folder(out, loaded.name, "warn", run_parts(loaded, warn=True), inputs, least_result_bytes(loaded))
    import optimiser
    from optimiser.warning.wording import describe_warnings

    with progress_bar() as progress:
        result = optimiser.warn(loaded, progress=progress, **settings)
    _save(result, folder)
    show(result.summary, describe_warnings(result), as_json, folder)


@main.group()
def capacity() -> None:
    """Find how full a line is, and how much it can take. Several scenarios are compared side by side.

    Example: railscale capacity compress starter
    """


@capacity.command()
@period_option
@click.option("--line-type", type=click.Choice(("mixed", "suburban", "high-speed")), help="[default: mixed]")
@click.option("--between", nargs=2, multiple=True, metavar="A B", help="A line section of your own; may be repeated.")
@study_options
def compress(**arguments: Any) -> None:
    """Compress the timetable on each line section, after UIC 406.

    Example: railscale capacity compress liang-1 --period 06:00-07:00
    """
    _study("compress", "compress", **arguments)


@capacity.command()
@click.option("--runs", type=click.IntRange(1), metavar="N", help="Timetables at each load.  [default: 20]")
@click.option("--hours", type=_POSITIVE, metavar="H", help="Measured in each timetable.  [default: 4]")
@click.option("--load", "loads", type=_POSITIVE, multiple=True, metavar="N", help="Trains an hour; may be repeated.")
@click.option(
    "--solver", type=click.Choice(("tabu", "liang", "fcfs")), default="tabu", help="Beside FCFS.  [default: tabu]"
)
@click.option("--iterations", type=click.IntRange(1), default=20, metavar="N", help="Of each search.  [default: 20]")
@_options(run_options, study_options)
def curve(solver: str, iterations: int, **arguments: Any) -> None:
    """Find the capacity and the recommended load, from random timetables of the scenario's train mix.

    Example: railscale capacity curve starter --solver fcfs
    """
    from optimiser import optimise

    search = partial(optimise, solver=solver, iterations=iterations, objective="knock-on", level="micro", jobs=1)
    _study("capacity_curve", "curve", dispatcher=None if solver == "fcfs" else search, **arguments)


@main.command()
@click.option("--runs", type=click.IntRange(1), metavar="N", help="[default: 1000]")
@click.option("--entry-delay", metavar="DIST", help="[default: exponential:120]")
@click.option("--dwell-delay", metavar="DIST", help="At each stop on the way.  [default: exponential:10]")
@click.option("--threshold", "thresholds_s", type=float, multiple=True, metavar="S", help="[default: 60, 180 and 300]")
@click.option("--plan", type=_PATH, metavar="FILE", help="Also test this plan.json.")
@_options(period_option, run_options, study_options)
def robustness(**arguments: Any) -> None:
    """Find the punctuality under random delays. Several scenarios are compared on the same draws.

    DIST is none, exponential:MEAN, weibull:SCALE,SHAPE, uniform:LOW,HIGH or observed:FILE, in seconds. With ,30% at its
    end it holds for only that share of the trains or stops.

    Example: railscale robustness starter --runs 200 --entry-delay weibull:200,1.2,30%
    """
    _study("robustness", "robustness", **arguments)


def _study(
    function: str,
    command: str,
    scenarios: Sequence[str],
    signalling: str | None,
    out: Path | None,
    as_json: bool,
    **more: Any,
) -> None:
    loaded = [_open(scenario, signalling) for scenario in scenarios]
    from assess.studies.draws import Delays

    observed = [Delays.parse(more[key], key).file for key in ("entry_delay", "dwell_delay") if more.get(key)]
    inputs = [*(file for scenario in loaded for file in scenario.files), more.get("plan"), *observed]
    folder = results_folder(out, "-".join(scenario.name for scenario in loaded), command, [command], inputs)
    import assess
    from assess.report.studies.pages import describe_study
    from assess.studies.runner.resuming import run_resumably

    job, settings = partial(getattr(assess, function), loaded), _given(more)
    if "restart" in settings:
        study = run_resumably(job, folder, **settings)
    else:
        (study := job(**settings)).write(folder)
    show(study.summary, describe_study(study.summary), as_json, folder)


@main.command()
@click.argument("folder", metavar="DIR", type=_PATH)
@json_option
def report(folder: Path, as_json: bool) -> None:
    """Draw report.html again from a results folder of optimise, simulate or a study.

    Example: railscale report results/starter-optimise
    """
    from assess import write_report

    path = write_report(folder)
    show({"file": str(path)}, [f"Wrote {path}"], as_json)


@main.command()
@click.argument("name", type=click.Choice((*EXPERIMENTS, "all")))
@_options(search_options, out_option, json_option)
def reproduce(name: str, out: Path | None, as_json: bool, **settings: Any) -> None:
    """Repeat a paper's experiment, and show its figures beside ours. Limits hold for each search.

    Example: railscale reproduce liang --time-limit 2
    """
    folder = results_folder(out, name, "reproduce", [] if name == "all" else ["reproduce"])
    for each in EXPERIMENTS if name == "all" else ():
        results_folder(folder / each, each, "reproduce", ["reproduce"])
    from reference_cases.experiments.running import reproduce_all, reproduce_one

    with progress_bar() as progress:
        run = partial(reproduce_all, EXPERIMENTS) if name == "all" else partial(reproduce_one, name)
        comparison = run(folder, progress, settings)
    show(comparison.summary, comparison.lines, as_json, folder)


@main.command()
@click.argument("train", type=_PATH)
@click.argument("path", type=_PATH)
@json_option
def runtime(train: Path, path: Path, as_json: bool) -> None:
    """One train's shortest running time, from railtoolkit files.

    Example: railscale runtime freight.yaml realworld.yaml
    """
    from multiscale.overview import running_time

    summary = running_time(train, path)
    show(summary, [f"{summary['train']} on {summary['path']}: {summary['running_time_s']:.1f} s"], as_json)


@main.group("import")
def import_() -> None:
    """Convert another tool's files to a scenario file.

    Example: railscale import railjson infra.json --out network.yaml
    """


@import_.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=_PATH)
@import_options
def railjson(files: tuple[Path, ...], out: Path, as_json: bool) -> None:
    """Convert OSRD's infrastructure, rolling stock and train schedules.

    Example: railscale import railjson infra.json rolling_stock.json train_schedules.json --out study.yaml
    """
    from multiscale.formats.railjson.conversion import import_railjson

    _import(partial(import_railjson, files), files, out, as_json)


@import_.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=_PATH)
@import_options
def railtoolkit(files: tuple[Path, ...], out: Path, as_json: bool) -> None:
    """Convert railtoolkit's trains and vehicles to train types.

    Example: railscale import railtoolkit freight.yaml local.yaml --out types.yaml
    """
    from multiscale.formats.railtoolkit.train_types import import_railtoolkit

    _import(partial(import_railtoolkit, files), files, out, as_json)


@import_.command()
@click.argument("file", type=_PATH)
@import_options
def railml(file: Path, out: Path, as_json: bool) -> None:
    """Convert the infrastructure of a railML 2 file.

    Example: railscale import railml station.railml --out network.yaml
    """
    from multiscale.formats.railml.conversion import import_railml

    _import(partial(import_railml, file), [file], out, as_json)


@import_.command()
@click.argument("file", type=_PATH)
@click.option("--date", metavar="DATE", help="The service day, as 2026-06-17. Without it, the feed's range is shown.")
@click.option("--route", "routes", multiple=True, metavar="NAME", help="A route's name or id; may be repeated.")
@click.option("--line-tracks", type=click.IntRange(1, 2), default=2, metavar="N", help="1 or 2.  [default: 2]")
@click.option("--station-tracks", type=click.IntRange(1, 100), metavar="N", help="[default: 2, or as needed]")
@click.option("--speed", "speed_kmh", type=click.IntRange(1, 1000), metavar="KMH", help="[default: 120, or as needed]")
@click.option("--block", "block_m", type=click.IntRange(50, 10**6), metavar="M", help="Longest block.  [default: 1500]")
@click.option("--dwell", "dwell_s", type=click.IntRange(0, 3600), metavar="S", help="Least dwell.  [default: 30]")
@click.option("--train-type", metavar="NAME", help="A built-in type for all trains.  [default: by route and speed]")
@import_options
def gtfs(file: Path, out: Path, as_json: bool, **settings: Any) -> None:
    """Convert one day of a GTFS feed, a folder or a zip. The defaults shown are a railway's; a metro has its own.

    Example: railscale import gtfs caltrain.zip --date 2026-06-17 --out weekday.yaml
    """
    from multiscale.formats.gtfs.conversion import import_gtfs

    _import(partial(import_gtfs, file, **settings), [file], out, as_json)


@main.group()
def export() -> None:
    """Convert a scenario to another tool's format.

    Example: railscale export displib starter
    """


@export.command("displib")
@click.argument("scenario")
@click.option("--out", type=_PATH, metavar="FILE", help="The file to write.  [default: CASE-displib.json]")
@click.option(
    "--objective",
    type=click.Choice([name for name in OBJECTIVES if name != "max-delay"]),
    default="knock-on",
    help="[default: knock-on]",
)
@_options(signalling_option, json_option)
def export_displib(scenario: str, out: Path | None, objective: str, signalling: str | None, as_json: bool) -> None:
    """Write a scenario's operation graph as a DISPLIB problem.

    Example: railscale export displib starter --out problem.json
    """
    loaded = _open(scenario, signalling)
    out = out or Path(f"{file_name(loaded.name, 'displib')}.json")
    check_file(out, loaded.files, displib.looks_exported)
    from assess.report.terminal import problem_size
    from optimiser.problems import export_problem

    summary = export_problem(loaded, out, objective)
    show(summary, [f"Wrote {summary['file']}: {problem_size(summary)}"], as_json)


@main.command()
@click.argument("file", type=_PATH)
@click.option("--from", "case", default="starter", metavar="CASE", help="A built-in case.  [default: starter]")
@json_option
def init(file: Path, case: str, as_json: bool) -> None:
    """Write a scenario file to start from.

    Example: railscale init my-line.yaml
    """
    from reference_cases.catalogue import write_case

    write_case(case, file)
    show({"file": str(file), "from": case}, [f"Wrote {file}. Try: railscale optimise {file}"], as_json)


@main.command()
@click.argument("scenario")
@click.argument("solution", type=_PATH, required=False)
@_options(signalling_option, json_option)
def validate(scenario: str, solution: Path | None, signalling: str | None, as_json: bool) -> None:
    """Check a scenario; or a DISPLIB problem, and a solution of it.

    Example: railscale validate starter
    """
    if solution or displib.is_problem(Path(scenario)):
        return _validate_problem(Path(scenario), solution, signalling, as_json)
    with without_notices():
        loaded = _open(scenario, signalling)
    from assess.report.terminal import describe_scenario
    from multiscale import overview

    summary = overview.validate(loaded)
    show(summary, describe_scenario(scenario, summary), as_json)


def _validate_problem(path: Path, solution: Path | None, signalling: str | None, as_json: bool) -> None:
    _refuse({"signalling": signalling}, ["signalling"], NOT_FOR_PROBLEMS, str(path))
    from assess.report.terminal import problem_size
    from optimiser.problems import validate_problem

    summary = validate_problem(path, solution)
    solved = [f"{solution} solves it at {summary['objective']:,}"] if solution else []
    show(summary, [f"{path} is valid: {problem_size(summary)}", *solved], as_json)


@main.command()
@json_option
def cases(as_json: bool) -> None:
    """List the built-in cases.

    Example: railscale cases
    """
    from reference_cases.catalogue import describe_cases

    listed = describe_cases()
    show({"cases": listed}, [f"{case['name']:19}{case['description']}" for case in listed], as_json)


@main.command()
@json_option
def schema(as_json: bool) -> None:
    """Print the scenario file's JSON Schema, with which editors complete and check it.

    Example: railscale schema > scenario.schema.json
    """
    from multiscale.formats.json_schema import scenario_schema

    show(scenario_schema(), [], as_json=True)


def _refuse(settings: dict[str, Any], keys: Sequence[str], reason: str, file: str | None = None) -> None:
    """Take these out of the settings. They must be left at their defaults."""
    context = click.get_current_context()
    for option in (option for option in context.command.params if option.name in keys):
        is_typed = context.get_parameter_source(str(option.name)) != click.core.ParameterSource.DEFAULT
        if settings.pop(str(option.name)) != option.default and is_typed:
            raise InputError(f"{option.opts[0]} {reason}", file)


def _given(settings: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if value not in (None, ())}


def _open(scenario: str, signalling: str | None) -> Any:
    from reference_cases.catalogue import open_scenario

    if displib.is_problem(Path(scenario)) or displib.is_solution(Path(scenario)):
        raise InputError("this is a DISPLIB file; use `optimise PROBLEM` or `validate PROBLEM SOLUTION`", scenario)
    gc.disable()  # a scenario lives as long as the command, so the collector need never look through it
    try:
        return open_scenario(scenario, signalling)
    finally:
        gc.freeze()
        gc.enable()


def _import(convert: Callable[[], Any], files: Sequence[Path], out: Path, as_json: bool) -> None:
    check_file(out, files, looks_imported)
    imported = convert()
    imported.save(out, files)
    show(imported.summary(out), imported.describe(out), as_json)


def _save(result: Any, folder: Path) -> None:
    from assess.report.drawing import write_with_report
    from multiscale.results.result import checked_files

    write_with_report(folder, result.summary, result.tables, checked_files(result), result._inputs)


if __name__ == "__main__":
    main()
