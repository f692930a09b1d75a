"""What every study yields, and the arguments that all share."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from assess.report.studies.pages import study_page
from multiscale.arguments import checked
from multiscale.clock import parse_clock
from multiscale.errors import InputError, StuckError
from multiscale.results.columns import Sheet, sheet_of
from multiscale.results.contents import REPORT
from multiscale.results.result import csv_files, summary_head, write_results
from multiscale.scenario.model import Scenario
from multiscale.scenario.network.model import UniqueNames

MOST_FAILURES = 100

Row = dict[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """`summary` is `summary.json`. `tables` has the columns of each CSV file, by its name without the suffix."""

    summary: dict[str, Any]
    tables: dict[str, Sheet]
    _inputs: tuple[Path, ...] = ()

    @checked
    def write(self, folder: str | os.PathLike[str]) -> None:
        """Save the summary, the tables and the report, whole or not at all. Raises `InputError`."""
        files = csv_files(self.tables) | {REPORT: study_page(self.summary)}
        write_results(Path(folder), self.summary, files, self._inputs)

    def __repr__(self) -> str:
        return f"<Study of {self.summary['scenario']}: {self.summary['study']}>"


def by_name(scenarios: Scenario | Sequence[Scenario]) -> dict[str, Scenario]:
    listed, unique = [scenarios] if isinstance(scenarios, Scenario) else scenarios, UniqueNames()
    if not listed:
        raise InputError("scenarios should list at least one Scenario, not be empty")
    for scenario in listed:
        if not scenario.trains:
            raise InputError("a study needs trains, and this scenario has none", scenario.name)
    return {unique(scenario.name): scenario for scenario in listed}


def parse_period(text: str) -> tuple[float, float]:
    """08:00-09:00"""
    first, dash, second = text.replace("\N{EN DASH}", "-").partition("-")
    try:
        start, until = parse_clock(first), parse_clock(second)
    except ValueError as error:
        detail = f": {error}" if dash else ""
        raise InputError(f"the period should look like 08:00-09:00, not '{text[:60]}'{detail}") from None
    if until <= start:
        raise InputError(f"the period {text} must end after it starts; after midnight write 25:00 and so on")
    return start, until


def summarise(
    study: str, scenarios: dict[str, Scenario], settings: Row, cases: list[Row], headline: Sequence[str]
) -> dict[str, Any]:
    """The `headline` figures of the first case also stand at the top."""
    descriptions = dict.fromkeys(filter(None, (scenario.description for scenario in scenarios.values())))
    settings = settings | {"signalling": next(iter(scenarios.values())).signalling}
    head = summary_head(", ".join(scenarios), "; ".join(descriptions), settings)
    return head | {"study": study} | {key: cases[0][key] for key in headline} | {"cases": cases}


def sheet_of_cases(cases: list[Row], key: str, columns: str) -> Sheet:
    """One list of each case, as a table with the case in its first column."""
    rows = [[case["name"], *(row[column] for column in columns.split())] for case in cases for row in case[key]]
    return sheet_of(["case", *columns.split()], rows)


class Failures:
    """Runs that did not get through. All are counted, and the earliest are kept."""

    def __init__(self) -> None:
        self._count = 0
        self._first: list[tuple[int, str, int, str]] = []

    def add(self, case: str, run: int, seed: int, cause: str) -> None:
        self._count += 1
        self._first = sorted([*self._first, (run, case, seed, cause)])[:MOST_FAILURES]

    def require_fewer(self, runs: int) -> None:
        if self._count >= runs:
            raise StuckError(f"no run got through. With seed {self._first[0][2]}: {self._first[0][3]}")

    def keys(self) -> Row:
        listed = [{"case": case, "seed": seed, "cause": cause} for _, case, seed, cause in self._first]
        return {"runs_failed": self._count, "failures": listed}
