"""What all benchmarks share."""

from __future__ import annotations

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"

# Runs commands in turn, and gives the clock and the peak memory after each. It needs Linux.
_COMMANDS = """
import json, re, sys, time
import cli

def run(arguments):
    if status := cli.main(arguments, standalone_mode=False):
        sys.exit(status)
    return time.perf_counter(), int(re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1]) / 1024

print(json.dumps([run(arguments) for arguments in json.loads(sys.argv[1])]))
"""


class Figure(NamedTuple):
    measure: str
    target: str
    measured: str


class Usage(NamedTuple):
    seconds: float
    peak_mb: float


def median_seconds(*jobs: Callable[[], object], rounds: int = 9) -> list[float]:
    """The jobs take turns, so that a slow spell of the machine hits all alike. The first round only warms up."""
    seconds: list[list[float]] = [[] for _ in jobs]
    for _ in range(rounds + 1):
        for job, taken in zip(jobs, seconds, strict=True):
            started = time.perf_counter()
            job()
            taken.append(time.perf_counter() - started)
    return [median(taken[1:]) for taken in seconds]


def command_usage(*arguments: str | Path) -> Usage:
    """Of a whole command in a process of its own, with its start-up."""
    started = time.perf_counter()
    (usage,) = _run(arguments)
    return Usage(time.perf_counter() - started, usage.peak_mb)


def growth_figures(case: str, files: Sequence[Path], command: str, *options: str) -> Iterator[Figure]:
    """Start-up is the same at any size and would flatter the ratios, so it is taken out: a tiny case is run first."""
    runs = [_run((command, "starter", *options), (command, file, *options)) for file in files]
    small, large = (Usage(end.seconds - start.seconds, end.peak_mb - start.peak_mb) for start, end in runs)
    seconds = f"{large.seconds / small.seconds:.1f} ({large.seconds:.0f} s against {small.seconds:.1f})"
    yield Figure(f"ten times {case}: time", "<= 13", seconds)
    memory = f"{large.peak_mb / small.peak_mb:.1f}, {runs[1][1].peak_mb:.0f}"
    yield Figure("  memory, and its peak in MB", "<= 13, < 2000", memory)


def _run(*commands: Sequence[str | Path]) -> list[Usage]:
    script = [sys.executable, "-c", _COMMANDS, json.dumps(commands, default=str)]
    done = subprocess.run(script, cwd=ROOT, stdout=subprocess.PIPE, check=True)
    return [Usage(*usage) for usage in json.loads(done.stdout.splitlines()[-1])]
