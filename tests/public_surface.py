"""The public surface as lines of text, each of which a user's program may rely on.

At a release, `python -m tests.public_surface > tests/releases/COMMIT.txt` records it.
"""

import dataclasses
import importlib
import inspect
import json
import tempfile
from pathlib import Path

import click
from click.testing import CliRunner

import cli

PACKAGES = ("multiscale", "assess", "optimiser", "reference_cases")
MEMBERS_OF_SCENARIO = ("name", "description")  # its docstring makes the others private
SAMPLES = Path(__file__).parent / "samples" / "format-1"
JOBS = {
    "simulate": "simulate {samples}/signalled.yaml",
    "simulate --control": "simulate {samples}/signalled.yaml --control --iterations 2",
    "optimise": "optimise {samples}/scenario.yaml --iterations 2 --plan {samples}/result/plan.json",
    "optimise --advise": "optimise {samples}/signalled.yaml --iterations 2 --advise",
    "optimise --solver greedy": "optimise starter --iterations 2 --solver greedy",
    "optimise PROBLEM": "optimise {scratch}/problem.json --iterations 2",
    "assess": "assess starter",
    "warn": "warn {samples}/signalled.yaml --iterations 0 --observed {samples}/observed.csv",
    "capacity compress": "capacity compress {samples}/scenario.yaml",
    "capacity curve": "capacity curve starter --solver fcfs --runs 2 --jobs 1",
    "robustness": "robustness starter --runs 5 --jobs 1",
}


def names_and_arguments():
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            yield from _describe(f"{package.__name__}.{name}", getattr(package, name))


def _describe(name, thing):
    yield name
    if not inspect.isclass(thing):
        yield from _arguments(name, thing)
        return
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    members = [member for member in dict.fromkeys([*fields, *vars(thing)]) if not member.startswith("_")]
    for member in (member for member in members if thing.__name__ != "Scenario" or member in MEMBERS_OF_SCENARIO):
        yield f"{name}.{member}"
        if member not in fields and callable(getattr(thing, member)):
            yield from _arguments(f"{name}.{member}", getattr(thing, member))
    if issubclass(thing, Exception):
        yield from (f"{name} is a {base.__name__}" for base in thing.__mro__[1:-1])
    if thing.__name__ in ("Plan", "InputError"):  # users make these themselves
        yield from _arguments(name, thing)


def _arguments(name, function):
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.name.startswith("_"):
            continue
        if argument.kind != argument.KEYWORD_ONLY:
            yield f"{name} takes {argument.name} at position {position}"
        if argument.kind != argument.POSITIONAL_ONLY:
            yield f"{name} takes {argument.name} by name"
        if argument.default is argument.empty:
            yield f"{name} requires {argument.name}"
        else:
            yield f"{name} has the default {argument.name}={argument.default!r}"


def commands_and_flags(command=cli.main, name="railscale"):
    yield name
    for position, argument in enumerate(item for item in command.params if isinstance(item, click.Argument)):
        yield f"{name} takes {'many values' if argument.nargs < 0 else 'a value'} at position {position}"
        yield from (f"{name} at position {position}: {choice}" for choice in getattr(argument.type, "choices", ()))
        if argument.required:
            yield f"{name} requires position {position}"
    for option in (item for item in command.params if isinstance(item, click.Option)):
        for flag in option.opts:
            yield f"{name} {flag} takes {0 if option.is_flag else option.nargs}"
            yield from (f"{name} {flag}: {choice}" for choice in getattr(option.type, "choices", ()))
            if option.multiple:
                yield f"{name} {flag} may be repeated"
            if option.required:
                yield f"{name} requires {flag}"
            if isinstance(option.default, str | int | float) and not option.is_flag:
                yield f"{name} {flag} has the default {option.default}"
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from commands_and_flags(subcommand, f"{name} {word}")


def built_in_cases():
    return [f"case {case['name']}" for case in json.loads(_run("cases --json"))["cases"]]


def keys_and_columns(job):
    with tempfile.TemporaryDirectory() as scratch:
        if "PROBLEM" in job:
            _run("export displib starter --out {scratch}/problem.json", scratch)
        summary = json.loads(_run(JOBS[job] + " --json --out {scratch}/result", scratch))
        yield from dict.fromkeys(f"{job} gives summary{key}" for key in _keys(summary))
        for path in sorted(Path(scratch, "result").glob("[!.]*")):
            yield f"{job} gives {path.name}"
            header = path.read_text("utf-8-sig").partition("\n")[0].split(",") if path.suffix == ".csv" else []
            yield from (f"{job} gives {path.name} column {number}: {column}" for number, column in enumerate(header))


def _keys(value):
    for item in value if isinstance(value, list) else ():
        yield from (f"[]{key}" for key in _keys(item))
    for key, item in value.items() if isinstance(value, dict) else ():
        yield f".{key}"
        yield from (f".{key}{inner}" for inner in _keys(item))


def _run(command, scratch=None):
    outcome = CliRunner().invoke(cli.main, [word.format(samples=SAMPLES, scratch=scratch) for word in command.split()])
    assert outcome.exit_code == 0, outcome.output
    return outcome.stdout


if __name__ == "__main__":
    results = [line for job in JOBS for line in keys_and_columns(job)]
    print(*names_and_arguments(), *commands_and_flags(), *built_in_cases(), *results, sep="\n")
