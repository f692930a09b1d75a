"""Run a study into a results folder, in which it keeps its finished runs until it is done."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from assess.report.console import progress_bar
from assess.studies.runner.journal import require_journal
from assess.studies.study import Study


def run_resumably(job: Callable[..., Study], folder: Path, restart: bool, **settings: Any) -> Study:
    journal = folder / "unfinished-runs.txt"
    require_journal(journal)
    if restart:
        journal.unlink(missing_ok=True)
    try:
        with progress_bar() as progress:
            study = job(journal=journal, progress=progress, **settings)
    except KeyboardInterrupt:
        raise KeyboardInterrupt("run it again to resume" if journal.exists() else "") from None
    study.write(folder)
    journal.unlink(missing_ok=True)
    return study
