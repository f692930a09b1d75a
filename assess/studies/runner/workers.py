"""Run a study's batches on this machine's cores or on a cluster, and lose none of them."""

from __future__ import annotations

import json
import logging
import os
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Annotated, Any, Protocol

import cloudpickle
import joblib
from pydantic import BeforeValidator, Field

from assess.studies.runner.cluster import run_on_cluster
from assess.studies.runner.journal import Journal
from multiscale.arguments import Called, FalseIsNone
from multiscale.cores import usable_jobs
from multiscale.errors import InputError
from multiscale.interruption import shielding_workers

MOST_LOSSES = 5  # of workers in a row, without a batch getting done

Runs = Annotated[int, Field(ge=1, le=10_000_000)]
# A Dask cluster stands for its address.
Scheduler = Annotated[str, BeforeValidator(lambda it: getattr(it, "scheduler_address", it)), Called("an address")]
JournalFile = Annotated[str | os.PathLike[str] | None, FalseIsNone]


class Work(Protocol):
    """Threads share it, and processes get a copy. An outcome is JSON, and depends only on the batch's number."""

    batches: int
    fingerprint: str
    needs_processes: bool  # because much of it runs in the interpreter

    def run(self, batch: int) -> Any: ...


@dataclass(frozen=True)
class Workers:
    jobs: int | None
    scheduler: str | None
    journal: Path | None
    progress: Callable[[float], None] | None

    def outcomes(self, work: Work) -> Iterator[tuple[int, Any]]:
        """Of every batch once, in any order. Those in the journal are not run again."""
        journal = Journal(self.journal, work.fingerprint, partial(_comes_out_alike, work))
        is_done, count = bytearray(work.batches), 0
        for batch, outcome in journal.read():
            if batch < work.batches and not is_done[batch]:
                is_done[batch], count = True, count + 1
                yield batch, outcome
        if count:
            logging.getLogger("railscale").info("Resuming a study that is %d %% done", 100 * count // work.batches)
        losses = 0
        while count < work.batches:
            try:
                for batch, outcome in self._run(work, (n for n in range(work.batches) if not is_done[n])):
                    journal.add(batch, outcome)
                    is_done[batch], count, losses = True, count + 1, 0
                    if self.progress:
                        self.progress(count / work.batches)
                    yield batch, outcome
            except (BrokenExecutor, CancelledError, ConnectionError) as error:
                if (losses := losses + 1) == MOST_LOSSES:
                    raise InputError(
                        f"the workers keep getting lost ({type(error).__name__}); run it again to resume"
                    ) from None

    def _run(self, work: Work, batches: Iterator[int]) -> Iterator[tuple[int, Any]]:
        if self.scheduler is not None:
            return run_on_cluster(self.scheduler, _run_batch, cloudpickle.dumps(work), batches)
        jobs = min(work.batches, usable_jobs(self.jobs))
        is_apart = work.needs_processes and jobs > 1
        shared = cloudpickle.dumps(work) if is_apart else work
        parallel = joblib.Parallel(
            jobs, "loky" if is_apart else "threading", "generator_unordered", batch_size=1, pre_dispatch="4*n_jobs"
        )
        tasks = (joblib.delayed(_run_batch)(shared, batch) for batch in batches)
        return _in_processes(parallel, tasks) if is_apart else parallel(tasks)


def _comes_out_alike(work: Work, batch: int, outcome: Any) -> bool:
    return batch < work.batches and json.loads(json.dumps(work.run(batch))) == outcome


def _in_processes(parallel: joblib.Parallel, tasks: Iterator[Any]) -> Iterator[tuple[int, Any]]:
    with parallel:  # this starts joblib's tracker of resources, which would lift the shield
        with shielding_workers():
            outcomes = parallel(tasks)
        yield from outcomes


def _run_batch(work: Work | bytes, batch: int) -> tuple[int, Any]:
    return batch, (_unpickled(work) if isinstance(work, bytes) else work).run(batch)


@lru_cache(maxsize=1)
def _unpickled(work: bytes) -> Any:
    return pickle.loads(work)
