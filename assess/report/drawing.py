"""Write `report.html`, with a new result or from a stored one."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from assess.report.folder import Record, open_summary, read_record
from assess.report.views.contents import report_page
from multiscale.arguments import checked
from multiscale.errors import InputError
from multiscale.files.text import read_text
from multiscale.results.columns import Sheet
from multiscale.results.contents import REPORT
from multiscale.results.folders import add_to_result
from multiscale.results.result import Files, write_results


@checked
def write_report(folder: str | os.PathLike[str]) -> Path:
    """Draw the result in a folder as `report.html` there, and return that file's path. Raises `InputError`."""
    if not Path(folder).is_dir():
        open_summary(Path(folder))  # it words the complaint
    add_to_result(Path(folder), REPORT, lambda: _stored_page(Path(folder)))
    return Path(folder, REPORT)


def _stored_page(folder: Path) -> str:
    return _stored_study_page(folder) if "study" in open_summary(folder).data else report_page(read_record(folder))


def _stored_study_page(folder: Path) -> str:
    from assess.report.studies.pages import study_page

    file = folder / "summary.json"
    try:
        return study_page(json.loads(read_text(file)))
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError(f"this is not a study as railscale wrote it: {error!r}", str(file)) from None


def write_with_report(
    folder: Path,
    summary: dict[str, Any],
    tables: Mapping[str, Sheet],
    files: Files,
    inputs: Sequence[Path] = (),
) -> None:
    """Save a result's files and its report in one step, so that neither is there without the other."""
    write_results(folder, summary, files | {REPORT: report_page(Record.of(summary, tables))}, inputs)
