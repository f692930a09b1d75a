"""How long a short optimisation takes from the command line, against the release: the first time, and after that."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import ROOT, Figure, median_seconds

RELEASE = "3e08758"
FIRST, WARM = "optimise --iterations 1 against the release: empty cache", "  warm cache"


def against_release() -> Iterator[Figure]:
    with TemporaryDirectory() as folder:
        released = Path(folder, "released")
        if not _unpack_release(released):
            yield Figure(FIRST, "<= 0.5", f"not measured: it needs git, tar and a checkout with the commit {RELEASE}")
            return
        ours, theirs = (partial(_optimise, code, Path(folder, name)) for code, name in ((ROOT, "a"), (released, "b")))
        (wall, cpu), (old_wall, old_cpu) = ours(), theirs()
        yield _ratio(FIRST, "<= 0.5", wall, old_wall)
        yield _ratio("  in CPU time, of all processes", "", cpu, old_cpu)
        yield _ratio(WARM, "<= 0.5", *median_seconds(ours, theirs))


def _unpack_release(folder: Path) -> bool:
    folder.mkdir()
    try:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    except (OSError, subprocess.CalledProcessError):
        return False
    return True


def _optimise(code: Path, folder: Path) -> tuple[float, float]:
    """The wall and CPU seconds. Python keeps its byte code, as it does for an installed package."""
    settings = {"PYTHONPATH": str(code), "PYTHONDONTWRITEBYTECODE": "", "RAILSCALE_CACHE": str(folder / "cache")}
    command = [sys.executable, "-c", "import cli; cli.main()", "optimise", "--iterations", "1", f"--out={folder}/o"]
    started, before = time.perf_counter(), _children_seconds()
    subprocess.run(command, cwd=code, env=os.environ | settings, capture_output=True, check=True)
    return time.perf_counter() - started, _children_seconds() - before


def _children_seconds() -> float:
    return os.times().children_user + os.times().children_system


def _ratio(measure: str, target: str, *seconds: float) -> Figure:
    ours, theirs = seconds
    return Figure(measure, target, f"{ours / theirs:.2f} ({ours:.1f} s against {theirs:.1f})")
