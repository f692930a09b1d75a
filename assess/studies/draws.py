"""Random delays. A draw depends only on the run's seed and on what it is for, so all scenarios get the same ones."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from multiscale.clock import LATEST_S
from multiscale.engine.tables import Table
from multiscale.errors import InputError
from multiscale.files.table import Table as CsvTable

LONGEST_DELAY_S = 86_400
_GOLDEN = 0x9E3779B97F4A7C15
_TOTALS = {"total", "grand total", "sum", "mean", "average"}
_FORMS = {"exponential": "MEAN", "weibull": "SCALE,SHAPE", "uniform": "LOW,HIGH", "observed": "FILE"}


def run_seeds(seed: int, runs: range) -> list[int]:
    """The first run has the study's seed, so a study of one run with any run's seed repeats that run."""
    return [(seed + run * _GOLDEN) % 2**48 for run in runs]


def keys_of(purposes: Iterable[str]) -> Table:
    digests = (hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest() for text in purposes)
    return np.frombuffer(b"".join(digests), "<u8")


def uniform_draws(seeds: list[int], keys: Table) -> Table:
    """[seed, key], from 0 to below 1. This is the generator SplitMix64, which needs no state."""
    return (_mixed(_mixed(np.array(seeds, np.uint64))[:, None] ^ keys) >> np.uint64(11)) / 2.0**53


def _mixed(values: Table) -> Table:
    values = values + np.uint64(_GOLDEN)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        values = (values ^ (values >> np.uint64(shift))) * np.uint64(factor)
    return values ^ (values >> np.uint64(31))


@dataclass(frozen=True)
class Delays:
    """A distribution in seconds, which holds for a `share` of the draws. The others are no delay."""

    form: str
    numbers: tuple[float, ...]
    share: float
    file: Path | None = field(default=None, repr=False, compare=False)  # of observed delays

    @classmethod
    def parse(cls, text: str, argument: str = "delay") -> Delays:
        """Such as `exponential:120`, `weibull:200,1.5,30%`, `uniform:0,300`, `observed:delays.csv` or `none`."""
        if text.strip().lower() == "none":
            return cls("uniform", (0.0, 0.0), 1.0)
        form, _, rest = text.partition(":")
        form, percent = form.strip().lower(), "100%"
        if rest.rstrip().endswith("%"):
            rest, _, percent = rest.rpartition(",")
        try:
            share = float(percent.rstrip()[:-1]) / 100
            numbers = _observed(Path(rest)) if form == "observed" and rest else tuple(map(float, rest.split(",")))
        except ValueError:
            numbers, share = (), math.nan
        if not (form in _FORMS and 0 < share <= 1 and _are_sound(form, numbers)):
            forms = ", ".join(f"{name}:{arguments}" for name, arguments in _FORMS.items())
            raise InputError(
                f"{argument} '{text}' is no distribution; write none, {forms}, in seconds, and perhaps a share as ,30%"
            )
        return cls(form, numbers, share, Path(rest) if form == "observed" else None)

    def at(self, draws: Table) -> Table:
        """By the inverse of the distribution function."""
        quantiles = np.maximum(0, 1 - (1 - draws) / self.share)
        if self.form == "observed":
            seconds = np.array(self.numbers)[(quantiles * len(self.numbers)).astype(int)]
        elif self.form == "uniform":
            seconds = self.numbers[0] + (self.numbers[1] - self.numbers[0]) * quantiles
        else:
            seconds = self.numbers[0] * (-np.log1p(-quantiles)) ** (1 / (*self.numbers, 1.0)[1])
        return np.where(draws >= 1 - self.share, seconds.clip(max=LONGEST_DELAY_S).round(3), 0.0)


def _are_sound(form: str, numbers: tuple[float, ...]) -> bool:
    if form == "observed":
        return bool(numbers)
    if len(numbers) != len(_FORMS[form].split(",")) or not all(0 <= number <= LATEST_S for number in numbers):
        return False
    return numbers[0] <= numbers[1] if form == "uniform" else form == "exponential" or numbers[1] >= 0.01


def _observed(path: Path) -> tuple[float, ...]:
    """An early train counts as on time."""
    table, delays = CsvTable(path, ("delay_s",), ("delay_s",), takes_others=True), []
    for row in table.rows:
        if _TOTALS & {text.lower().rstrip(":") for text in row.cells.values()}:
            raise table.error_in(row, "this row sums up the others, and would count as a delay; remove it")
        if cell := table.values(row).get("delay_s"):
            try:
                delays.append(float(cell))
            except ValueError:
                delays.append(math.nan)
            if not abs(delays[-1]) <= LONGEST_DELAY_S:
                raise table.error_in(row, f"delay_s should be a number of seconds up to a day, not '{cell[:60]}'")
    if not delays:
        raise InputError("there are no delays in the column delay_s", str(path))
    return tuple(sorted(max(0.0, delay) for delay in delays))
