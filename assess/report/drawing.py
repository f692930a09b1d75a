"""Write `report.html`, with a new result or from a stored one."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from assess.report.folder import Record, open_summary, read_record
from assess.report.views.contents import report_page
from multiscale.arguments import checked
from multiscale.errors import InputError
from multiscale.files.text import read_text
from multiscale.files.writing import write_file
from multiscale.results.columns import Sheet
from multiscale.results.result import REPORT, write_results


@checked
def write_report(folder: str | os.PathLike[str]) -> Path:
    """Draw the result in a folder as `report.html` there, and return that file's path. Raises `InputError`."""
    path, is_study = Path(folder, REPORT), "study" in open_summary(Path(folder)).data
    write_file(path, _stored_study_page(Path(folder)) if is_study else report_page(read_record(Path(folder))))
    return path


def _stored_study_page(folder: Path) -> str:
    from assess.report.studies.pages import study_page

    file = folder / "summary.json"
    try:
        return study_page(json.loads(read_text(file)))
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError(f"this is not a study as railscale wrote it: {error!r}", str(file)) from None


def write_with_report(
    folder: Path, summary: dict[str, Any], tables: Mapping[str, Sheet], files: dict[str, str]
) -> None:
    """Save a result's files and its report in one step, so that neither is there without the other."""
    write_results(folder, summary, files | {REPORT: report_page(Record.of(summary, tables))})
