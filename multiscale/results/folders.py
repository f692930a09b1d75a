"""Where results go, whether they may, and how a new one takes the place of an earlier one."""

from __future__ import annotations

import os
import re
import shutil
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from multiscale.files.ownership import MANIFEST, Manifest, is_among, require_ours
from multiscale.files.placing import LEAST_BYTES, check_sum, check_writable, encoded, explained, holding, place
from multiscale.results.contents import PARTS, PLAN, SOLUTION, SUMMARY, unlisted_result

if TYPE_CHECKING:
    from multiscale.scenario.model import Scenario

_LEAST_BYTES_A_CALL = 400  # in the plan, the timetable, the occupations and the trajectory
_REPORT_BYTES = 3_000_000  # its plotting library
_GIVEN = {PLAN: "given_plan.json", SOLUTION: "given_solution.json"}  # where an input stays if it has a successor


def file_name(case: str, suffix: str) -> str:
    return re.sub(r"[^\w.]+", "-", f"{case[:60]}-{suffix}").lstrip(".-")


def results_folder(
    out: Path | None,
    case: str,
    command: str,
    parts: Iterable[str],
    inputs: Iterable[Path | None] = (),
    least_bytes: int = LEAST_BYTES,
) -> Path:
    """Raises `InputError` now, not after a long search, if a result with these `PARTS` cannot go there."""
    folder = out or Path("results", file_name(case, command))
    check_writable(folder, least_bytes)
    with explained(folder):
        if Path(os.path.realpath(folder)).exists():  # also by way of a folder that is yet to be made
            with holding(folder):
                names = [*(name for part in parts for name in PARTS[part]), SUMMARY]
                _inputs_to_keep(folder, _manifest(folder).result or {}, names, list(filter(None, inputs)))
    return folder


def run_parts(scenario: Scenario, **others: bool) -> list[str]:
    """The `PARTS` of a run, with those of the `others` that hold."""
    others["aspects"] = any(signal.system.aspects for signal in scenario.network.signals.values())
    return ["run", *(part for part, holds in others.items() if holds)]


def least_result_bytes(scenario: Scenario) -> int:
    """Of a microscopic result."""
    return _REPORT_BYTES + _LEAST_BYTES_A_CALL * sum(len(train.route) for train in scenario.trains)


def replace_result(folder: Path, files: Mapping[str, str | bytes], inputs: Sequence[Path] = ()) -> None:
    """All of the earlier result goes, so that a folder never mixes two. Other files stay. The summary comes last."""
    check_writable(folder)
    contents = {name: encoded(text) for name, text in files.items()}
    with explained(folder), holding(folder):
        manifest = _manifest(folder)
        earlier = manifest.result or {}
        for name, kept_as in _inputs_to_keep(folder, earlier, contents, inputs).items():
            if (given := (folder / name).read_bytes()) != contents.get(name):
                contents = {kept_as: given} | contents
        manifest.result = {name: check_sum(content) for name, content in contents.items()}
        place(folder, {MANIFEST: manifest.content()} | contents, earlier)
        _clear_old_staging(folder)


def add_to_result(folder: Path, name: str, make: Callable[[], str]) -> None:
    """Add a file that is made from the others. No other result takes their place meanwhile."""
    with explained(folder / name), holding(folder):
        content, manifest = encoded(make()), _manifest(folder)
        listed = manifest.result or {}
        require_ours(folder / name, listed.get(name))
        manifest.result = listed | {name: check_sum(content)}
        place(folder, {MANIFEST: manifest.content(), name: content})


def _manifest(folder: Path) -> Manifest:
    manifest = Manifest.of(folder)
    if not manifest.result:
        manifest.result = unlisted_result(folder)
    return manifest


def _inputs_to_keep(
    folder: Path, earlier: Mapping[str, str], names: Collection[str], inputs: Sequence[Path]
) -> dict[str, str]:
    """The earlier result's plans that are inputs, with the names to keep them under. Refuses any other loss."""
    kept = {}
    for name, given in _GIVEN.items():
        if is_among(folder / given, inputs) and given in earlier:
            kept[given] = given
        elif is_among(folder / name, inputs) and name in earlier and name in names:
            kept[name] = given
    affected = dict.fromkeys([*names, *earlier, *kept.values()])
    for name in sorted(affected, key=lambda name: not is_among(folder / name, inputs)):  # an input is the worst loss
        require_ours(folder / name, earlier.get(name), () if name in kept else inputs)
    return kept


def _clear_old_staging(folder: Path) -> None:
    """If the first release was killed, it left folders with random names."""
    known = {"trial", "new", SUMMARY, *(name for part in PARTS.values() for name in part)}
    for path in folder.glob(".railscale-*"):
        with suppress(OSError):
            if all(file.name in known and file.is_file() for file in path.iterdir()):
                shutil.rmtree(path)
